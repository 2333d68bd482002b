"""What an edge table says of its direction: in a comment, in its header, or in a column."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from hopmark.core.errors import quoted
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.text.grid import Table
from hopmark.core.formats.text.header import plain_name
from hopmark.core.graph.ids import text_array
from hopmark.core.kernels.arrays import Array

_DECLARATION = re.compile(
    r"[#%\s]*(?:(?P<snap>un)?directed(?:\s+\w+)?\s*(?:graph\b|network\b|[:(,]|$)"
    r"|(?P<konect>asym|sym|bip)\s+\w+\s*$)",
    re.IGNORECASE,
)
_ONE_WAY = re.compile("(is)?(directed|oneway|unidirectional)")
_TWO_WAY = re.compile("(is)?(undirected|twoway|bidirectional|bidirected|bothways|symmetric)")
_KIND = re.compile("(edge|link)?(type|direction|directionality|directedness)")
_YES, _NO = ["1", "1.0", "true", "t", "yes", "y"], ["0", "0.0", "false", "f", "no", "n"]
_BACKWARDS = ["-1", "reverse"]  # as OpenStreetMap has it
_ONE_WAY_KINDS = ["directed", "oneway", "one-way"]
_TWO_WAY_KINDS = ["undirected", "mutual", "both", "bidirectional", "twoway", "two-way"]


class Direction(NamedTuple):
    directed: bool | None
    column: int | None = None
    two_way: Array | None = None  # the edges that are undirected among directed ones
    backwards: Array | None = None  # those that run from their target to their source


def declaration(table: Table) -> str | None:
    """That of a comment, in KONECT's words."""
    for comment in table.comments:
        if re.match(r"(?i)[#%\s]*directed\s*[:=]\s*(false|no|0)\b", comment):
            return "sym"
        if match := _DECLARATION.match(comment):
            return (match["konect"] or ("sym" if match["snap"] else "asym")).lower()
    return None


def names_a_direction(name: str) -> bool:
    return bool(_ONE_WAY.fullmatch(plain_name(name)) or _TWO_WAY.fullmatch(plain_name(name)))


def names_a_kind(name: str) -> bool:
    return bool(_KIND.fullmatch(plain_name(name)))


def holds_directions(table: Table, column: int) -> bool:
    """As Gephi's `Type` does."""
    found = set(pc.utf8_lower(pc.unique(table.grid.column(column))).to_pylist())
    return found <= {"", *_ONE_WAY_KINDS, *_TWO_WAY_KINDS}


def direction_of(
    table: Table, taken: Collection[int], options: EdgeOptions, report: Report
) -> Direction:
    header = table.header or []
    if any(":START_ID" in name.upper() for name in header):
        return Direction(True)
    declared = declaration(table)
    for column, name in enumerate(header):
        if column not in taken and (names_a_direction(name) or names_a_kind(name)):
            if found := _by_column(table, column, declared == "asym", options, report):
                return found
    return Direction(None if declared is None else declared == "asym")


def _by_column(
    table: Table, column: int, is_directed: bool, options: EdgeOptions, report: Report
) -> Direction | None:
    """None where the column turns out to be about something else."""
    name, cells = table.label(column), pc.utf8_lower(table.grid.column(column))
    found = set(pc.unique(cells).to_pylist())
    one_way, two_way = _meanings(name, found)
    backwards = _BACKWARDS if plain_name(name).endswith("oneway") else []

    def rows_with(texts: list[str]) -> Array:
        return np.asarray(pc.is_in(cells, text_array(texts)).to_numpy(False))

    if found - {""} and found <= {*one_way, *two_way, *backwards}:
        if names_a_direction(name) and options.directed is None:
            report.notice(
                f"Took {quoted(name)} to say which edges run one way. If it does not, set the option "
                "directed to false."
            )
        if found <= {*two_way} and not is_directed:
            return Direction(False, column)
        return Direction(True, column, rows_with(two_way), rows_with(backwards))
    if found - {""} and names_a_direction(name):
        row = int(rows_with(one_way + two_way + backwards).argmin())
        cell, place = quoted(cells[row].as_py()), table.grid.place(row)
        cause = f"{quoted(name)} has {cell} on {place}, which is neither yes nor no."
        if options.directed is None:
            raise invalid(
                f"{cause} Correct it, or set the option directed to pass over that column."
            )
        report.notice(f"{cause} So that column was passed over.")
    return None


def _meanings(name: str, found: set[str]) -> tuple[list[str], list[str]]:
    """The cells of a column that mean one way, and those that mean both."""
    one_way, two_way = _ONE_WAY_KINDS, _TWO_WAY_KINDS
    if not names_a_direction(name):  # an empty cell goes with the whole graph, as in Gephi
        return ([*one_way, ""], two_way) if found & {*one_way} else (one_way, [*two_way, ""])
    no = _NO if plain_name(name).endswith("directed") else [*_NO, ""]  # one-way streets are marked
    if _TWO_WAY.fullmatch(plain_name(name)):
        return one_way + no, two_way + _YES
    return one_way + _YES, two_way + no
