"""A Python caller's values as ids, rows and options, for `Client` and `Index` alike.

It knows NumPy, pandas, Polars and Arrow by what their objects can do, since a client imports none of them.
"""

from hopmark.core.conversion.ids import Ids, edge_type, name
from hopmark.core.conversion.tables import EDGE, require_columns, rows, split_columns
from hopmark.core.conversion.values import is_missing, items, number, options, time

__all__ = [
    "EDGE",
    "Ids",
    "edge_type",
    "is_missing",
    "items",
    "name",
    "number",
    "options",
    "require_columns",
    "rows",
    "split_columns",
    "time",
]
