"""The ends of the edges where no names tell: the first two columns, unless the values speak against them."""

import itertools

from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.tables.column_names import is_year_or_epoch
from hopmark.core.formats.tables.columns import Column, columns_of, unclear_ends
from hopmark.core.formats.tables.direction import declaration
from hopmark.core.formats.tables.layouts import refuse_cut_ids, refuse_other_layouts
from hopmark.core.formats.text.grid import Table, is_date, is_number

_ARROWS = {"->", "-->", "=>", "→", "--", "-", "<->", "—", "–"}
_FEWEST_ROWS = 4  # in which a pattern is more than chance


def leading_ends(
    table: Table, taken: set[int], options: EdgeOptions, report: Report
) -> tuple[int, int]:
    rows = table.grid.sample
    if rows and all(len(row) > 2 and row[1] in _ARROWS for row in rows):
        return 0, 2
    for row, cells in enumerate(rows):
        if {"->", "-->", "--", "→", "<->"} & set(cells[1:-1]):
            raise invalid(
                f"The ids around the arrow on {table.grid.place(row)} need quotes, as they hold spaces."
            )
    refuse_cut_ids(table)
    refuse_other_layouts(table)
    filled = sorted({column for row in rows for column, cell in enumerate(row) if cell} - taken)
    filled = [column for column in filled if column or not table.header or table.header[0]]
    if len(filled) > 2 and len(rows) > 1 and min(map(len, rows)) > filled[2]:
        _question_first_three(table, *({row[column] for row in rows} for column in filled[:3]))
        if declaration(table) is None and table.grid.sample[0][2][:1] != "{":
            columns = [column for column in columns_of(table) if column.number in filled]
            if len(columns) > 2:
                _question_key(table, columns, options, report)
                cause = _unless_they_share_ids(columns)
                if cause and not columns[0].among(columns[1].values):
                    raise unclear_ends(table, cause)
    return (filled[0], filled[1]) if len(filled) > 1 else (0, 1)


def _question_first_three(table: Table, first: set[str], second: set[str], third: set[str]) -> None:
    are_words = [not any(map(is_number, cells)) for cells in (first, second, third)]
    if all(map(is_date, first)) != all(map(is_date, second)):
        raise unclear_ends(table, "One of the first two columns holds dates.")
    if first & third and not first & second:
        if are_words[2] or (are_words[1] and len(second) < len(third)):
            cause = (
                "Column 1 shares ids with column 3, as if column 2 names a relation. If it does, the "
                "option typed reads it so."
            )
            raise unclear_ends(table, cause)
    if second & third and are_words[2] and not first & second:
        raise unclear_ends(table, "The ids of column 2 come again in column 3, not in column 1.")


def _question_key(
    table: Table, columns: list[Column], options: EdgeOptions, report: Report
) -> None:
    """Only a notice where it is unlikely: no dump has spaces, and `weighted` explains a third column."""
    first, second, third, *_ = columns
    may_be_a_key = _may_be_a_key(first, second, third)
    is_explained = table.grid.delimiter == " " or (options.wants_weights and len(columns) == 3)
    if may_be_a_key and not is_explained:
        cause = f"Column {first.number + 1} never repeats, as if it is the key of a table's rows."
        raise unclear_ends(table, cause)
    if may_be_a_key or (first.counts_rows and first.cells[0] == "0" and len(first.cells) > 2):
        report.notice(
            f"Column {first.number + 1} {'counts up' if first.counts_rows else 'never repeats'}, and was "
            "read as the source. If it only names the rows, set the options source_column and target_column."
        )


def _unless_they_share_ids(columns: list[Column]) -> str | None:
    """What speaks against the first two. It is asked first, since it needs only a sample."""
    first, second, *_ = columns
    if _is_one_thing(first, second) and (first.sort != second.sort or len(columns) > 3):
        return "The first two columns always go together, as a code and its number do."
    for one, other in itertools.combinations(columns[1:], 2):
        is_yes_or_no = len(one.values | other.values) <= 2
        if one.sort == other.sort == "text" and one.values & other.values and not is_yes_or_no:
            numbers = f"{one.number + 1} and {other.number + 1}"
            return f"Columns {numbers} share ids, and the first two share none."
    return None


def _may_be_a_key(first: Column, second: Column, third: Column) -> bool:
    """A dump of a table starts with one, and has the ends after it. But so may a tree with weights look."""
    if len(first.cells) < _FEWEST_ROWS or len(third.values) < 2 or not first.is_a_key:
        return False
    if second.sort != third.sort or second.sort not in ("whole", "text"):
        return False
    if all(map(is_year_or_epoch, third.values)) != all(map(is_year_or_epoch, second.values)):
        return False
    as_ends, as_a_key = len(first.among(second.values)), len(third.among(second.values))
    has_loops = any(map(str.__eq__, first.cells, second.cells))
    if second.is_distinct and as_ends >= len(second.values) - 1 and not has_loops:
        return False  # a path or a ring
    if first.sort != "whole":
        return as_a_key > as_ends
    numbers = list(map(float, first.cells))
    return numbers == sorted(numbers) or as_a_key > as_ends


def _is_one_thing(first: Column, second: Column) -> bool:
    """Whether each value of one has a single partner in the other, over rows that repeat them."""
    pairs = set(zip(first.cells, second.cells, strict=False))
    is_paired = len(first.cells) == len(second.cells) and len(pairs) == len(first.values) == len(
        second.values
    )
    return is_paired and len(pairs) < len(first.cells) >= _FEWEST_ROWS
