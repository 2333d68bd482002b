"""One value, or a column of them."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

from hopmark.core.errors import Code, HopmarkError

# The whole numbers up to which a float is exact, by the name of its type.
_EXACT_UP_TO = {"float16": 2**11, "halffloat": 2**11, "float32": 2**24, "float": 2**24}
_EXACT_IN_A_DOUBLE = 2**53


def invalid(detail: str) -> HopmarkError:
    return HopmarkError(Code.INVALID_REQUEST, detail)


def is_missing(value: Any) -> bool:
    """None, NaN, NaT, pandas' NA, and the nulls of Arrow and of masked arrays."""
    value = unwrapped(value)
    if value is None or is_many(value):
        return value is None
    try:
        return bool(value != value)
    except TypeError:  # pandas' NA is neither equal to itself nor unequal
        return True


def unwrapped(value: Any) -> Any:
    """An Arrow scalar, or an array or tensor with no dimension, as the value in it."""
    if hasattr(value, "as_py"):
        return value.as_py()
    is_boxed = getattr(value, "ndim", None) == 0 and hasattr(value, "__iter__")
    return value.tolist() if is_boxed else value


def is_many(value: Any) -> bool:
    """A tuple may well be a node, as in NetworkX's grids."""
    return isinstance(value, list | set | dict) or bool(getattr(value, "shape", ()))


def columns_of(table: Any) -> list[tuple[str, Any]] | None:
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
    if (columns := columns_of(given)) is not None:
        if len(columns) != 1:
            raise invalid(f"Give one column, rather than a table of {len(columns)}.")
        return items(columns[0][1])
    kind = str(getattr(given, "dtype", getattr(given, "type", ""))).lower()
    if kind.startswith(("int", "uint")) and hasattr(given, "tolist"):
        return list(given.tolist())
    exact = _EXACT_UP_TO.get(kind)
    return [_Narrow(own, exact) if exact and not is_many(own) else own for own in given]


class _Narrow(float):
    """From a column of short floats, which iterating widens."""

    exact_up_to: int

    def __new__(cls, value: Any, exact_up_to: int) -> "_Narrow":
        own = super().__new__(cls, math.nan if is_missing(value) else unwrapped(value))
        own.exact_up_to = exact_up_to
        return own


def number(value: Any, what: str) -> float:
    try:
        found = math.nan if is_missing(value) else float(unwrapped(value))
    except (TypeError, ValueError, OverflowError):
        found = math.nan
    if not math.isfinite(found):
        raise invalid(f"{what} must be a finite number, and {value!r} is not.")
    return found


def time(value: Any) -> str | float | None:
    """A datetime, a date, ISO 8601 or Unix seconds, as JSON can have it. A missing one is None."""
    if is_missing(value):
        return None
    value = unwrapped(value)
    if hasattr(value, "isoformat"):
        return str(value.isoformat())
    is_numpys = type(value).__name__ == "datetime64"
    if isinstance(value, str) or is_numpys:
        return str(value.astype("datetime64[s]") if is_numpys else value).strip() or None
    return number(value, "A time")


def options(given: Mapping[str, Any]) -> dict[str, Any]:
    """As JSON can have them. An infinite `max_distance` is none."""

    def plain(name: str, value: Any) -> Any:
        if value is None or type(value) in (str, int, bool):
            return value
        if isinstance(value, tuple) or is_many(value):
            return value if isinstance(value, dict) else [plain(name, own) for own in items(value)]
        if name in ("since", "until"):
            return number(value, name) if is_missing(value) else time(value)
        value = value.item() if hasattr(value, "item") else unwrapped(value)
        if name == "max_distance" and not is_missing(value) and value == math.inf:
            return None
        is_number = isinstance(value, numbers.Number) and not isinstance(value, int)
        return number(value, name) if is_number or is_missing(value) else value

    return {name: plain(name, value) for name, value in given.items()}


def text_of_a_float(value: Any, what: str) -> str:
    """pandas widens a column of whole numbers around a gap."""
    if not float(value).is_integer():
        return str(value)
    exact = _EXACT_UP_TO.get(str(getattr(value, "dtype", "")), _EXACT_IN_A_DOUBLE)
    if abs(float(value)) >= getattr(value, "exact_up_to", exact):
        raise invalid(
            f"{what} is the float {float(value)!r}, which is too large to have kept its last digits. "
            "Read its column as text or as integers."
        )
    return str(int(value))
