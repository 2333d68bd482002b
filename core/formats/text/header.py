"""Finds a table's header, and any title above it."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.errors import quoted
from hopmark.core.formats.report import Report, counted, invalid
from hopmark.core.formats.text.grid import EXPORT_MARK, Grid, Table, is_number

_MOST_TITLE_ROWS = 10
_NOT_NUMBERS = {"nan", "inf", "-inf", "infinity", "na", "n/a", "null", "none"}  # values, not names


@dataclass(frozen=True)
class Vocabulary:
    """What the headers of one kind of table look like."""

    least_width: int
    sheet: str  # a pattern for the name of its sheet in a workbook
    recognises: Callable[[list[str]], bool]  # names that are a header's, beyond fair doubt
    suggests: Callable[[list[str]], bool]  # names that are a header's, unless ids look like them
    starts_with_id: bool = True  # rather than with two of them


def plain_name(cell: str) -> str:
    """A column's name without case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", cell.casefold())


def split_header(
    grid: Grid, comments: list[str], stated: bool | None, vocabulary: Vocabulary, report: Report
) -> Table:
    """The table that a grid holds. `stated` is the option `header`."""
    if stated is False or not len(grid) or (not stated and _has_attributes(grid.sample[0])):
        return Table(grid, None, comments)
    row = _named_row(grid, vocabulary)
    if row is None:
        row = 0 if stated else _unlike_the_body(grid, vocabulary)
    if row is None:
        _refuse_lone_first_row(grid)
        return Table(grid, _commented_header(comments, grid, vocabulary), comments)
    header: list[str] | None = grid.sample[row]
    is_underlined = all(
        re.fullmatch(r"[-=:+]{2,}|", cell) for cell in [*grid.sample, ["x"]][row + 1]
    )
    body = grid.rows(slice(row + 1 + is_underlined, None))
    is_title = not stated and not _fits(grid.sample[row], body, vocabulary)
    if row + is_title:
        report.notice(
            f"Skipped {counted(row + is_title, 'line')} of title, from {grid.place(0)}: "
            f"{quoted(' '.join(grid.sample[0]))}."
        )
    if is_title:
        header = _commented_header(comments, body, vocabulary)
    if EXPORT_MARK not in comments:
        body = _without_repeats(body, grid.sample[row], report)
    return Table(body, header, comments)


def _has_attributes(row: list[str]) -> bool:
    """NetworkX writes no header, and its `{'weight': 1}` names no column."""
    return len(row) > 2 and row[2].startswith(("{'", "{}"))


def _refuse_lone_first_row(grid: Grid) -> None:
    """A row of words that stands apart, and shares nothing with the rest, may well be a title."""
    is_apart = len(grid) > 2 and np.flatnonzero(np.diff(grid.lines) > 1).tolist() == [0]
    later = {cell for cells in grid.sample[1:] for cell in cells[:2]}
    is_connected = len(later) < 2 * len(
        grid.sample[1:]
    )  # unlike the first row, the others share ids
    if is_apart and is_connected and not is_number(grid.sample[0][0]) and not _recurs(grid, 0):
        raise invalid(
            f"It is unclear whether {grid.place(0)} is a title or data. Set the option skip_lines to "
            f"{grid.lines[0]}, or header to false."
        )


def _fits(row: list[str], body: Grid, vocabulary: Vocabulary) -> bool:
    """Whether a row above the body names its columns, rather than being a title."""
    widest = int(body.widths.max(initial=0))
    return vocabulary.recognises(row) or not len(body) or body.usual_width <= len(row) <= widest


def _named_row(grid: Grid, vocabulary: Vocabulary) -> int | None:
    for row, cells in enumerate(grid.sample[: _MOST_TITLE_ROWS + 1]):
        if not vocabulary.recognises(cells) or _is_an_edge(grid, row):
            continue
        if _are_titles(grid, row) or _has_numbers_below(grid, row):
            return row
        raise invalid(
            f"It is unclear whether {grid.place(row)} is a header under a title, or data. Set the "
            f"option skip_lines to {grid.lines[row] - 1}, or header to false."
        )
    return None


def _is_an_edge(grid: Grid, row: int) -> bool:
    """Whether a row such as `start,end,5` is data: it has a number, and its words are ids elsewhere."""
    cells = grid.sample[row]
    others = {cell for other, own in enumerate(grid.sample) if other != row for cell in own[:2]}
    return any(map(is_number, cells)) and set(cells[:2]) <= others


def _are_titles(grid: Grid, row: int) -> bool:
    """Whether the rows above `row` stand apart from it, by a gap or by their width."""
    above = grid.sample[:row]
    has_gap = row > 0 and grid.lines[row] - grid.lines[row - 1] > 1
    return has_gap or all(len(cells) != len(grid.sample[row]) for cells in above)


def _has_numbers_below(grid: Grid, row: int) -> bool:
    """Whether all rows down to `row` are words, over a column of numbers."""
    head, body = grid.sample[: row + 1], grid.sample[row + 1 :]
    is_indexed = head[-1][0] == ""  # as pandas writes it, perhaps with numbers for names
    if any(is_number(cells[0]) for cells in head) or len(body) < 1 + any(map(is_number, head[-1])):
        return False
    if any(map(is_number, head[-1][:2])) and not is_indexed and len(head[-1]) == len(body[0]):
        return False
    return any(
        all(column < len(cells) and is_number(cells[column]) for cells in body)
        for column, name in enumerate(head[-1])
        if not is_number(name) and name.casefold() not in _NOT_NUMBERS
    )


def _unlike_the_body(grid: Grid, vocabulary: Vocabulary) -> int | None:
    """A row of unknown names that is a header or title even so, since no id is like it."""
    for row, cells in enumerate(grid.sample[: _MOST_TITLE_ROWS + 1]):
        if not _are_titles(grid, row):
            continue
        is_likely = vocabulary.suggests(cells) and not _has_lookalikes(grid, row)
        if (is_likely or _has_numbers_below(grid, row)) and not _recurs(grid, row):
            return row
    return None


def _has_lookalikes(grid: Grid, row: int) -> bool:
    """Whether ids below differ from the row's cells only at the end, as user3 does from user1."""

    def stem(cell: str) -> str:
        return re.sub(r"(\d+|[\W_].|(?<=[a-z])[A-Z])$", "", cell)

    stems = {stem(cell) for cell in grid.sample[row][:2]}
    return any(stem(cell) in stems for cells in grid.sample[row + 1 :] for cell in cells[:2])


def _recurs(grid: Grid, row: int) -> bool:
    """Whether one of a row's first two cells is an id further down."""
    names = pa.array(
        [cell for cell in grid.sample[row][:2] if not is_number(cell)], pa.large_string()
    )
    body = grid.rows(slice(row + 1, None))
    return any(pc.any(pc.is_in(body.column(column), names)).as_py() for column in range(2))


def _commented_header(comments: list[str], body: Grid, vocabulary: Vocabulary) -> list[str] | None:
    """The last comment, where it names the columns, as SNAP's does."""
    comment = comments[-1] if comments else ""
    cells = [
        cell for cell in re.split(r"[\s,;|]+", comment.strip(" \t#%")) if re.search(r"\w", cell)
    ]
    if comment.startswith("#\t") and len(cells) + 1 == body.usual_width:
        cells.insert(0, "#")  # a sheet's column of row numbers
    return cells if len(cells) == body.usual_width and vocabulary.recognises(cells) else None


def _without_repeats(body: Grid, header: list[str], report: Report) -> Grid:
    """Files that were joined end to end repeat their header."""
    if len(header) < 2:
        return body
    repeats = np.flatnonzero(pc.equal(body.column(0), header[0]).to_numpy(False))
    for column, name in enumerate(header):
        repeats = repeats[pc.equal(body.rows(repeats).column(column), name).to_numpy(False)]
    if not len(repeats):
        return body
    report.notice(f"Skipped {counted(len(repeats), 'repeat')} of the header.")
    kept = np.ones(len(body), bool)
    kept[repeats] = False
    return body.rows(kept)
