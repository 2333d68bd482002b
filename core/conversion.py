"""A Python caller's values as ids, rows and options, for `Client` and `Index` alike.

It knows NumPy, pandas, Polars and Arrow by what their objects can do, since a client imports none of them.
"""

import decimal
import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hopmark.core.errors import Code, HopmarkError

EDGE = "source", "target", "weight"
_SYNONYMS = {"src": "source", "from": "source", "dst": "target", "to": "target", "tag": "keyword"}

# The whole numbers up to which a float is exact, by the name of its type.
_EXACT_UP_TO = {"float16": 2**11, "halffloat": 2**11, "float32": 2**24, "float": 2**24}
_EXACT_IN_A_DOUBLE = 2**53


def _invalid(detail: str) -> HopmarkError:
    return HopmarkError(Code.INVALID_REQUEST, detail)


def is_missing(value: Any) -> bool:
    """None, NaN, NaT, pandas' NA, and the nulls of Arrow and of masked arrays."""
    value = _unwrapped(value)
    if value is None or _is_many(value):
        return value is None
    try:
        return bool(value != value)
    except TypeError:  # pandas' NA is neither equal to itself nor unequal
        return True


def _unwrapped(value: Any) -> Any:
    """An Arrow scalar, or an array or tensor with no dimension, as the value in it."""
    if hasattr(value, "as_py"):
        return value.as_py()
    is_boxed = getattr(value, "ndim", None) == 0 and hasattr(value, "__iter__")
    return value.tolist() if is_boxed else value


def _is_many(value: Any) -> bool:
    """A tuple may well be a node, as in NetworkX's grids."""
    return isinstance(value, list | set | dict) or bool(getattr(value, "shape", ()))


def _columns(table: Any) -> list[tuple[str, Any]] | None:
    """Those of a data frame, each with its name; None for anything else."""
    if hasattr(table, "iloc") and table.ndim == 2:
        return [(str(name), table.iloc[:, n]) for n, name in enumerate(table.columns)]
    if hasattr(table, "get_columns"):
        return list(zip(table.columns, table.get_columns(), strict=True))
    if hasattr(table, "column_names"):
        return list(zip(table.column_names, table.columns, strict=True))
    if hasattr(type(table), "columns") and not callable(type(table).columns):
        raise TypeError(f"Give a pandas, Polars or Arrow table, not a {type(table).__name__}.")
    return None


def items(given: Any) -> list[Any]:
    """Those of a list, an array, or a table's only column. A string is not taken for its characters."""
    if isinstance(given, str | bytes):
        raise TypeError(f"Give a list, such as [{given!r}], rather than one string.")
    if type(given) in (list, tuple):
        return list(given)
    if (columns := _columns(given)) is not None:
        if len(columns) != 1:
            raise _invalid(f"Give one column, rather than a table of {len(columns)}.")
        return items(columns[0][1])
    kind = str(getattr(given, "dtype", getattr(given, "type", ""))).lower()
    if kind.startswith(("int", "uint")) and hasattr(given, "tolist"):
        return list(given.tolist())
    exact = _EXACT_UP_TO.get(kind)
    return [_Narrow(own, exact) if exact and not _is_many(own) else own for own in given]


class _Narrow(float):
    """From a column of short floats, which iterating widens."""

    exact_up_to: int

    def __new__(cls, value: Any, exact_up_to: int) -> "_Narrow":
        own = super().__new__(cls, math.nan if is_missing(value) else _unwrapped(value))
        own.exact_up_to = exact_up_to
        return own


def rows(table: Any, fields: Sequence[str], least: int, may_swap: bool = False) -> list[list[Any]]:
    """Each with the first `least` of these fields, or more.

    A mapping goes by its keys, and a data frame by the order of its columns. One whose names say
    otherwise is refused, unless the caller `may_swap` the first two.
    """
    columns = _columns(table)
    if columns is None:
        return [_row(row, fields, least, number) for number, row in enumerate(items(table), 1)]
    require_columns(table, fields, least, may_swap)
    return list(map(list, zip(*(items(cells) for _, cells in columns), strict=True)))


def require_columns(table: Any, fields: Sequence[str], least: int, may_swap: bool = False) -> None:
    if (columns := _columns(table)) is not None:
        _require_names([name for name, _ in columns], fields, least, may_swap)


def _require_names(names: list[str], fields: Sequence[str], least: int, may_swap: bool) -> None:
    order = [*fields, *(own for own in EDGE if fields[0] == EDGE[0] and own not in fields)]
    meant = [_SYNONYMS.get(word := re.split("[_ ]", name.lower())[0], word) for name in names]
    places = [{place, order.index(name)} for place, name in enumerate(meant) if name in order]
    is_misplaced = any(len(own) > 1 and not (may_swap and own == {0, 1}) for own in places)
    if is_misplaced or not least <= len(names) <= len(fields):
        raise _invalid(
            f"Give the columns {_shape(fields, least)}, in that order and by any names that do not say "
            f"otherwise. These are {', '.join(names[:10])}."
        )


def _row(row: Any, fields: Sequence[str], least: int, number: int) -> list[Any]:
    if isinstance(row, Mapping):
        is_whole = set(row) == set(fields[: len(row)])
        cells = [row[field] for field in fields[: len(row)]] if is_whole else []
    else:
        if hasattr(row, "iloc"):
            _require_names(list(map(str, row.index)), fields, least, may_swap=False)
        cells = items(row) if isinstance(row, Iterable) or hasattr(row, "__len__") else [row]
    if not least <= len(cells) <= len(fields):
        shape = f"a pair, {_shape(fields, 2)}" if len(fields) == 2 else _shape(fields, least)
        raise _invalid(f"Each row must be {shape}, and row {number:,} is not.")
    return cells


def _shape(fields: Sequence[str], least: int) -> str:
    return " or ".join(f"({', '.join(fields[:n])})" for n in range(least, len(fields) + 1))


def number(value: Any, what: str) -> float:
    try:
        found = math.nan if is_missing(value) else float(_unwrapped(value))
    except (TypeError, ValueError, OverflowError):
        found = math.nan
    if not math.isfinite(found):
        raise _invalid(f"{what} must be a finite number, and {value!r} is not.")
    return found


def options(given: Mapping[str, Any]) -> dict[str, Any]:
    """As JSON can have them. An infinite `max_distance` is none."""

    def plain(name: str, value: Any) -> Any:
        if value is None or type(value) in (str, int, bool):
            return value
        if isinstance(value, tuple) or _is_many(value):
            return value if isinstance(value, dict) else [plain(name, own) for own in items(value)]
        value = value.item() if hasattr(value, "item") else _unwrapped(value)
        if name == "max_distance" and not is_missing(value) and value == math.inf:
            return None
        is_number = isinstance(value, numbers.Number) and not isinstance(value, int)
        return number(value, name) if is_number or is_missing(value) else value

    return {name: plain(name, value) for name, value in given.items()}


@dataclass(frozen=True)
class Ids:
    """Gives the text of ids and keywords, and the bodies of changes."""

    # Where the nodes are at hand, the float 1.0 still finds one that is called "1.0".
    is_node: Callable[[str], bool] = lambda _: False

    def one(self, value: Any, what: str = "An id") -> str:
        """Its `str`; but a whole float or decimal is its integer, and bytes are UTF-8."""
        if type(value) is str or type(value) is int:
            return str(value)
        value = _unwrapped(value)
        if is_missing(value):
            raise _invalid(
                f"{what} is missing: it is {value!r}. Drop such values, or fill them in."
            )
        if _is_many(value):
            raise _invalid(f"{what} must be one value, not a {type(value).__name__}.")
        literal = str(value)
        if isinstance(value, bytes):
            text = value.decode(errors="backslashreplace")
        elif isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational):
            text = _of_a_float(value, what)
        elif isinstance(value, decimal.Decimal) and value.is_finite() and value == int(value):
            text = str(int(value))
        else:
            return literal
        return literal if self.is_node(literal) and not self.is_node(text) else text

    def many(self, values: Any, what: str = "An id") -> list[str]:
        """They may be rows of one cell, as a database gives them."""
        given = items(values)
        if given and all(type(own).__name__ in ("bool", "bool_") for own in given):
            if not any(self.is_node(str(own)) for own in given):
                raise _invalid("Give the ids themselves, rather than a mask of booleans.")
        return [self.one(self._only_cell(value), what) for value in given]

    def _only_cell(self, value: Any) -> Any:
        if isinstance(value, str | int | bytes):
            return value
        is_a_row = isinstance(value, Sequence) and len(value) == 1
        return value[0] if is_a_row and not self.is_node(str(value)) else value

    def keywords(self, values: Any) -> list[str]:
        """One, or several."""
        is_one = isinstance(values, str | bytes)
        return [Ids().one(values, "A keyword")] if is_one else Ids().many(values, "A keyword")

    def pairs(self, table: Any) -> list[list[str]]:
        return [[self.one(source), self.one(target)] for source, target in rows(table, EDGE[:2], 2)]

    def edges(self, table: Any) -> list[list[Any]]:
        """With or without weights."""
        return [
            [self.one(source), self.one(target), *(number(own, "A weight") for own in weight)]
            for source, target, *weight in rows(table, EDGE, 2)
        ]

    def holdings(self, table: Any) -> list[list[str]]:
        """Pairs of node and keyword."""
        found = rows(table, ("id", "keyword"), 2)
        return [[self.one(id), Ids().one(keyword, "A keyword")] for id, keyword in found]

    def nodes(self, table: Any) -> list[Any]:
        """Each a mapping of id, name and keywords. A data frame's columns go by those names."""
        if (columns := _columns(table)) is not None:
            names, cells = zip(*((n, items(own)) for n, own in columns), strict=True)
            table = [dict(zip(names, row, strict=True)) for row in zip(*cells, strict=True)]
        return [self._node(own) if isinstance(own, Mapping) else own for own in items(table)]

    def _node(self, given: Mapping[str, Any]) -> dict[str, Any]:
        node = dict(given)
        if "id" in node:
            node["id"] = self.one(node["id"])
        if "name" in node:
            node["name"] = name(node["name"])
        if "keywords" in node:
            held = _unwrapped(node["keywords"])
            node["keywords"] = [] if is_missing(held) else self.keywords(held)
        return node


def name(value: Any) -> str | None:
    return None if is_missing(value) else Ids().one(value, "A name")


def _of_a_float(value: Any, what: str) -> str:
    """pandas widens a column of whole numbers around a gap."""
    if not float(value).is_integer():
        return str(value)
    exact = _EXACT_UP_TO.get(str(getattr(value, "dtype", "")), _EXACT_IN_A_DOUBLE)
    if abs(float(value)) >= getattr(value, "exact_up_to", exact):
        raise _invalid(
            f"{what} is the float {float(value)!r}, which is too large to have kept its last digits. "
            "Read its column as text or as integers."
        )
    return str(int(value))
