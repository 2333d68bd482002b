"""Which column of an edge table holds its weights. Where several could, that is put to the user."""

import re

from hopmark.core.errors import quoted
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import invalid
from hopmark.core.formats.tables import column_names as names
from hopmark.core.formats.tables.direction import names_a_direction
from hopmark.core.formats.text.grid import Table, is_number

_SURE_NAMES = {"weight", "weights", "edgeweight"}
_MOMENT = re.compile("timestamp|ts|date|year|created|updated|since|at")
_EPOCH = re.compile(r"([6-9]\d{8}|1\d{9})(\d{3}|\.\d+)?")


def weight_column(
    table: Table, options: EdgeOptions, ends: tuple[int, int], taken: set[int]
) -> tuple[int | None, bool]:
    """The column named by the option, or like a weight; or else, with False, the other one of numbers."""
    if options.weight_column is not None:
        column = table.find(options.weight_column, "weight_column")
        if column in ends:
            raise invalid("The option weight_column names a column of ids.")
        return column, True
    if not table.header:
        others = [c for c in _other_columns(table, ends) if c > min(ends) and c not in taken]
        return next(iter(others), None), True
    named = _named_like_weights(table.header, ends)
    others = [column for column in _other_columns(table, ends) if column not in taken]
    others = [c for c in others if c >= len(table.header) or _may_weigh(table.header[c])]
    candidates = named or others
    numeric = [column for column in candidates if any(map(is_number, _sample(table, column)))]
    measures = numeric if named else [c for c in numeric if not _holds_moments(table, c)]
    if len(measures) > 1 and options.wants_weights:
        listed = ", ".join(quoted(table.label(column)) for column in measures[:10])
        raise invalid(f"Any of {listed} could hold the weights. Set the option weight_column.")
    return next(iter(measures or numeric or candidates), None), bool(named)


def _named_like_weights(header: list[str], ends: tuple[int, int]) -> list[int]:
    """Also with a unit, as in distance_km. One that is called weight has no rival."""
    words = {c: names.words_of(name) for c, name in enumerate(header) if c not in ends}
    if sure := [column for column, own in words.items() if "".join(own) in _SURE_NAMES]:
        return sure[:1]
    long_names = {name for name in names.WEIGHTS if len(name) > 2}
    return [
        column
        for column, own in words.items()
        if ("".join(own) in names.WEIGHTS or long_names.intersection(own)) and own[-1:] != ["id"]
    ]


def _other_columns(table: Table, ends: tuple[int, int]) -> list[int]:
    """Those after the ends come first."""
    widest = min(int(table.grid.widths.max(initial=0)), max(table.width, 3))
    others = [column for column in range(widest) if column not in ends]
    return sorted(others, key=lambda column: (column < max(ends), column < min(ends)))


def _may_weigh(name: str) -> bool:
    return not (names.names_an_index(name) or names.ends_in_id(name) or names_a_direction(name))


def _holds_moments(table: Table, column: int) -> bool:
    """Rather than durations, which a column called time may hold."""
    is_named_so = bool(_MOMENT.fullmatch("".join(names.words_of(table.label(column))[-1:])))
    return is_named_so or all(map(_EPOCH.fullmatch, _sample(table, column)))


def _sample(table: Table, column: int) -> list[str]:
    return [row[column] for row in table.grid.sample if column < len(row)]
