"""Refuses rows with too few cells, or with so many that they would be misread."""

import numpy as np
import pyarrow.compute as pc

from hopmark.core.errors import quoted
from hopmark.core.formats.report import Report, counted, invalid
from hopmark.core.formats.text.grid import Table

_NUMBER_OR_NOTHING = r"^([-+]?[\d.,]+([eE][-+]?\d+)?|)$"


def refuse_short_rows(table: Table, needed: int, what: str, otherwise: str = "") -> None:
    grid = table.grid
    for row in np.flatnonzero(grid.widths < needed)[:1]:
        cells = " ".join(grid.rows(slice(row, row + 1)).sample[0])
        hint = " If it is a title, set the option skip_lines." if row == 0 else otherwise
        raise invalid(
            f"The row on {grid.place(row)} is too short: {quoted(cells)} does not name {what}. "
            f"Complete it, or remove it.{hint}"
        )


def refuse_long_rows(table: Table, report: Report, may_add_numbers: bool = False) -> None:
    """Cells to spare usually mean a delimiter inside an id, or a list of neighbours in each row."""
    grid = table.grid
    width = table.width if table.header else max(2, int(grid.widths.min(initial=2**31 - 1)))
    long = np.flatnonzero(grid.widths > width)
    if not len(long) or (not table.header and grid.has_even_rows()):
        return
    if not table.header:
        rows = grid.rows(long)
        has_number = pc.match_substring_regex(rows.column(width), _NUMBER_OR_NOTHING).to_numpy(
            False
        )
        has_attributes = pc.starts_with(rows.column(2), "{").to_numpy(False)
        if has_attributes.all():
            return
        is_explained = has_attributes | (
            has_number & (rows.widths == width + 1) & (width == 2 or may_add_numbers)
        )
        is_size_line = len(grid) > 2 and long.tolist() == [0] and not has_attributes[0]
        if is_explained.all() and not is_size_line:
            report.notice(
                f"{counted(len(long), 'row')} had a cell more than the others, first {rows.place(0)}."
            )
            return
        long = long if is_size_line else long[~is_explained]
    raise invalid(
        f"The row on {grid.place(long[0])} has {grid.widths[long[0]]} cells where "
        f"{'the header has' if table.header else 'others have'} {width}. Put quotes around a cell "
        "that holds the delimiter, or set the option delimiter or skip_lines. If it lists a node's "
        "neighbours, as an adjacency list does, write a row for each edge. To ignore the extra cells, "
        "give the numbers of the columns that hold the ids, counting from 1 in that row."
    )


def refuse_shifted_names(table: Table) -> None:
    """Where R's row names may have pushed each column from under its name."""
    rows = table.grid.sample
    is_one_short = all(len(row) == table.width + 1 for row in rows)
    if len(rows) > 1 and is_one_short and all(row[0] == str(n) for n, row in enumerate(rows, 1)):
        raise invalid(
            "The header is one cell short, and column 1 counts the rows, as R's row names do. So give "
            "source_column and target_column as numbers, counting from 1 in the rows below the header."
        )
