"""Rows, from lists of them and from data frames."""

import decimal
import numbers
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hopmark.core.conversion.values import columns_of, invalid, items, unwrapped

EDGE = "source", "target", "weight"
TAGS = "type", "time"
_LEAST_UNIX_TIME = 1e8  # in 1973
_SYNONYMS = {"src": "source", "from": "source", "dst": "target", "to": "target", "tag": "keyword"}


def rows(table: Any, fields: Sequence[str], least: int, may_swap: bool = False) -> list[list[Any]]:
    """Each with the first `least` of these fields, or more.

    A mapping goes by its keys, and a data frame by the order of its columns. One whose names say
    otherwise is refused, unless the caller `may_swap` the first two.
    """
    columns = columns_of(table)
    if columns is None:
        return [_row(row, fields, least, number) for number, row in enumerate(items(table), 1)]
    require_columns(table, fields, least, may_swap)
    return list(map(list, zip(*(items(cells) for _, cells in columns), strict=True)))


def require_columns(table: Any, fields: Sequence[str], least: int, may_swap: bool = False) -> None:
    if (columns := columns_of(table)) is not None:
        _require_names([name for name, _ in columns], fields, least, may_swap)


def _require_names(names: list[str], fields: Sequence[str], least: int, may_swap: bool) -> None:
    order = [*fields, *(own for own in EDGE if fields[0] == EDGE[0] and own not in fields)]
    meant = [_SYNONYMS.get(word := re.split("[_ ]", name.lower())[0], word) for name in names]
    places = [{place, order.index(name)} for place, name in enumerate(meant) if name in order]
    is_misplaced = any(len(own) > 1 and not (may_swap and own == {0, 1}) for own in places)
    if is_misplaced or not least <= len(names) <= len(fields):
        raise invalid(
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
        raise invalid(f"Each row must be {shape}, and row {number:,} is not.")
    return cells


def _shape(fields: Sequence[str], least: int) -> str:
    return " or ".join(f"({', '.join(fields[:n])})" for n in range(least, len(fields) + 1))


def records(table: Any) -> list[Any]:
    """Its items; or the rows of a data frame, by the names of its columns."""
    if (columns := columns_of(table)) is None:
        return items(table)
    names, cells = zip(*((name, items(own)) for name, own in columns), strict=True)
    return [dict(zip(names, row, strict=True)) for row in zip(*cells, strict=True)]


def split_columns(table: Any, names: Collection[str]) -> tuple[Any, dict[str, Any]]:
    """A data frame without these columns; and those that it has, by name. Anything else has none."""
    columns = columns_of(table) or []
    named = {name: cells for name, cells in columns if name in names}
    rest = [(name, cells) for name, cells in columns if name not in names]
    return _Frame(*map(list, zip(*rest, strict=True))) if named and rest else table, named


@dataclass
class _Frame:
    column_names: list[str]
    columns: list[Any]


def _only_numbers(column: Any) -> list[float]:
    values = list(map(unwrapped, items(column)))
    return values if all(isinstance(own, numbers.Real | decimal.Decimal) for own in values) else []


def _as_mapping(row: Any) -> Any:
    """An edge as an answer shows it. Any other row stays as it is."""
    names = getattr(type(row), "_fields", None) or getattr(type(row), "model_fields", ())
    return {name: getattr(row, name) for name in names} if {*names} == {*EDGE, *TAGS} else row


def without_tags(table: Any) -> tuple[Any, list[dict[str, Any]]]:
    """The rest of its rows; and what each has of a type and a time, unless none can."""
    if (columns := columns_of(table)) is not None:
        rest, named = split_columns(table, {name for name, _ in columns[2:]}.intersection(TAGS))
        if named and len(columns) == 3 and (values := _only_numbers(columns[2][1])):
            rest = table  # by whatever name, as a travel time is, they are weights
            named = named if "time" in named and min(values) >= _LEAST_UNIX_TIME else {}
        return rest, records(_Frame(list(named), list(named.values()))) if named else []
    given = list(map(_as_mapping, items(table)))
    if not any(isinstance(row, Mapping) for row in given):
        return given, []
    tags = [
        {n: row[n] for n in TAGS if n in row} if isinstance(row, Mapping) else {} for row in given
    ]

    def bare(row: Mapping[str, Any]) -> dict[str, Any]:
        """As an answer shows an edge in hops, its weight is None."""
        return {
            n: own
            for n, own in row.items()
            if n not in TAGS and not (n == "weight" and own is None)
        }

    return [bare(row) if own else row for row, own in zip(given, tags, strict=True)], tags
