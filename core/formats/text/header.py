"""Finds a table's header, and any title above it."""

import itertools
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from hopmark.core.errors import quoted
from hopmark.core.formats.report import Report, counted, invalid
from hopmark.core.formats.text.grid import NULL_MARKS, Grid, Table, is_date, is_number

_MOST_TITLE_ROWS = 10
_DIGIT = re.compile(r"\d")
_SMALL_NUMBER = re.compile(r"[0-9]{1,4}")
_FEWEST_TO_TELL = 8  # rows that all connect, beside which a lone one is odd
_DEFAULT_NAME = re.compile(r"(|V|X|Var|_c?|C|f|(?i:col|column|field)[_ ]?|Unnamed: )([01])")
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
    if _has_row_names(grid, vocabulary):
        report.notice(
            "The header is one cell short, so the first column was taken for R's row names."
        )
        return Table(grid.rows(slice(1, None)), ["", *grid.sample[0]], comments)
    row = 0 if _is_default_header(grid) else _named_row(grid, vocabulary)
    if row is None:
        row = 0 if stated else _unlike_the_body(grid, vocabulary)
    if row is None:
        _refuse_lone_first_row(grid, vocabulary)
        _question_counting_first_row(grid, report)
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
    return Table(_without_repeats(body, grid.sample[row], report), header, comments)


def _has_attributes(row: list[str]) -> bool:
    """NetworkX writes no header, and its `{'weight': 1}` names no column."""
    return len(row) > 2 and row[2].startswith(("{'", "{}"))


def _is_default_header(grid: Grid) -> bool:
    """Such as V1, V2 or _c0, _c1; or pandas' bare 0, 1 over a column of words or floats."""
    names, *body = grid.sample
    names, is_indexed = names[names[0] == "" :], names[0] == ""
    stem = _DEFAULT_NAME.fullmatch("".join(names[:1]))
    if not stem or not body or len(names) + is_indexed < 2:
        return False
    is_numbered = [name == f"{stem[1]}{int(stem[2]) + n}" for n, name in enumerate(names)]
    if not stem[1]:
        columns = list(itertools.zip_longest(*body, fillvalue="0"))
        has_words = any(not any(map(is_number, cells)) for cells in columns)
        has_floats = any(  # pandas writes each with its point, so a bare 2 is none of them
            all("." in cell for cell in cells) and any(cell.endswith(".0") for cell in cells)
            for cells in columns
        )
        return stem[2] == "0" and all(is_numbered) and (is_indexed or has_words or has_floats)
    is_an_id = any(re.fullmatch(rf"{stem[1]}\d+", cell) for cells in body for cell in cells[:2])
    return all(is_numbered[:2]) and not is_an_id


def _has_row_names(grid: Grid, vocabulary: Vocabulary) -> bool:
    """R's write.table gives each row a name, and that column none."""
    names, *body = grid.sample
    labels = [cells[0] for cells in body]
    is_one_short = bool(body) and all(len(cells) == len(names) + 1 for cells in body)
    if not is_one_short or len(set(labels)) < len(labels) or any(map(is_number, names)):
        return False
    if len(names) < vocabulary.least_width or grid.lines[1] - grid.lines[0] > 1:
        return False
    if grid.opens_with_quote(0) and grid.opens_with_quote(1):
        return True
    if len(names) < 2 or not all(map(str.isdigit, labels)):
        return False
    second, third = ({cells[column] for cells in body} for column in (1, 2))
    is_counted = labels == [str(row + 1) for row in range(len(labels))] and len(labels) > 1
    if vocabulary.starts_with_id:
        has_ids = len(second) == len(labels) and grid.delimiter != " "  # which a name may hold
        return is_counted and has_ids and vocabulary.recognises(names)
    are_words, are_ends = not any(map(is_number, second | third)), bool(second & third)
    return sum([is_counted, are_words, are_ends]) > 1 and not second & set(labels)


def _refuse_lone_first_row(grid: Grid, vocabulary: Vocabulary) -> None:
    """A row of words that shares nothing with the rest may well be a title, or a header."""
    is_apart = len(grid) > 2 and np.flatnonzero(np.diff(grid.lines) > 1).tolist() == [0]
    later = {cell for cells in grid.sample[1:] for cell in cells[:2]}
    is_connected = len(later) < 2 * len(grid.sample[1:])  # the other rows share ids
    if is_apart and is_connected and not is_number(grid.sample[0][0]) and not _recurs(grid, 0):
        raise invalid(
            f"It is unclear whether {grid.place(0)} is a title or data. Set the option skip_lines to "
            f"{grid.lines[0]}, or header to false."
        )
    rest = [] if vocabulary.starts_with_id else [cells[:2] for cells in grid.sample[1:]]
    uses = Counter(cell for cells in rest for cell in cells)
    is_only_island = all(any(uses[cell] > 1 for cell in cells) for cells in rest)
    is_words = not any(char.isdigit() for cell in grid.sample[0] for char in cell)
    if len(rest) >= _FEWEST_TO_TELL and is_only_island and is_words and not _recurs(grid, 0):
        raise invalid(
            f"It is unclear whether {grid.place(0)} names the columns or is data, as its ids appear "
            "nowhere else. Set the option header to true or to false."
        )


def _question_counting_first_row(grid: Grid, report: Report) -> None:
    """Over other numbers, pandas' header 0,1,2 is just like data."""
    first, *body = grid.sample
    if len(first) < 2 or len(body) < 2 or first != list(map(str, range(len(first)))):
        return

    def recur(*ids: str) -> bool:
        if any(cell in ids for cells in body for cell in cells[:2]):
            return True
        later = grid.rows(slice(1, None))
        return any(len(later.rows_with(column, set(ids))) for column in range(2))

    has_spaces, is_island = grid.delimiter == " ", not recur("0", "1")
    if is_island and not has_spaces and (len(first) > 2 or not recur("2")):  # it may go on with 2,3
        raise invalid(
            f"It is unclear whether {grid.place(0)} numbers the columns, as pandas does, or is data. "
            "Set the option header to true or to false."
        )
    if is_island if has_spaces else len(first) > 2 or not recur("0"):
        report.notice(
            f"The first row was read as data. If {grid.place(0)} numbers the columns, as pandas does, "
            "set the option header."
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
    """Whether all rows down to `row` are words, over a column of numbers, dates or codes with digits."""
    head, body = grid.sample[: row + 1], grid.sample[row + 1 :]
    is_indexed = _has_unnamed_index(head[-1])
    if any(is_number(cells[0]) for cells in head) or len(body) < 1 + any(map(is_number, head[-1])):
        return False
    if any(map(is_number, head[-1][:2])) and not is_indexed and len(head[-1]) == len(body[0]):
        return False
    are_codes_telling = len(body) > 2 and not any(map(_DIGIT.search, head[-1]))

    def is_value(cell: str) -> bool:
        return is_number(cell) or is_date(cell) or (are_codes_telling and bool(_DIGIT.search(cell)))

    def has_values(column: int) -> bool:
        cells = [own[column] if column < len(own) else "" for own in body]
        filled = [cell for cell in cells if cell and cell not in NULL_MARKS]
        return 2 * len(filled) > len(cells) and all(map(is_value, filled))

    return any(
        has_values(column)
        for column, name in enumerate(head[-1])
        if not is_value(name) and name.casefold() not in _NOT_NUMBERS and (name or is_indexed)
    )


def _has_unnamed_index(cells: list[str]) -> bool:
    """As pandas writes it. Before a number that starts no count of columns, an id is missing instead."""
    corner, first, second = [*cells, "", ""][:3]
    is_counting = first == "0" or (_SMALL_NUMBER.fullmatch(first) and second == str(int(first) + 1))
    return corner == "" and bool(is_counting or not is_number(first))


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
    names = {cell for cell in grid.sample[row][:2] if cell and not is_number(cell)}
    body = grid.rows(slice(row + 1, None))
    return any(len(body.rows_with(column, names)) for column in range(2))


def _commented_header(comments: list[str], body: Grid, vocabulary: Vocabulary) -> list[str] | None:
    """The last comment, where it names the columns, as SNAP's does."""
    comment = comments[-1] if comments else ""
    cells = [cell.strip() for cell in comment.lstrip("#% ").split(body.delimiter or " ")]
    if body.delimiter not in (None, " ") and len(cells) == body.usual_width > 1:
        if vocabulary.recognises(cells) or (len(cells) > 2 and vocabulary.suggests(cells)):
            return cells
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
    repeats = body.rows_with(0, {header[0]})
    for column, name in enumerate(header):
        repeats = repeats[pc.equal(body.rows(repeats).column(column), name).to_numpy(False)]
    if not len(repeats):
        return body
    report.notice(f"Skipped {counted(len(repeats), 'repeat')} of the header.")
    kept = np.ones(len(body), bool)
    kept[repeats] = False
    return body.rows(kept)
