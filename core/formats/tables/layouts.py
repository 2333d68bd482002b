"""Refuses tables that would pass for a list of edges, and are laid out in another way."""

from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.text.grid import Table, is_number

_OTHERWISE = "If each row is an edge after all, set the options source_column and target_column."
_TOO_WIDE_FOR_EDGES = 8  # columns of bare numbers


def refuse_other_layouts(table: Table, ends: tuple[int, int], report: Report) -> None:
    rows = table.grid.sample
    if _is_labelled_matrix([table.header, *rows] if table.header else rows) or _is_matrix(table):
        raise invalid(
            "This looks like an adjacency matrix, or like a row for each end of the edges. Write a "
            f"row for each edge, or Matrix Market. {_OTHERWISE}"
        )
    if table.header or ends != (0, 1) or len(rows) < 2 or min(map(len, rows)) < 3:
        return
    first, second, third = ({row[column] for row in rows} for column in range(3))
    if first & third and not first & second and not any(map(is_number, third)):
        raise invalid(
            "The ids of column 1 come again in column 3, not in column 2. Set the options "
            "source_column and target_column: to 1 and 3 if column 2 names a relation."
        )
    if len(rows) > 2 and all(row[0] == str(number) for number, row in enumerate(rows)):
        report.notice(
            "Column 1 counts up from 0, and was read as the source. If it only numbers the rows, "
            "set the options source_column and target_column."
        )


def _is_labelled_matrix(rows: list[list[str]]) -> bool:
    """The first row names the nodes, with or without a corner, and so does the first column."""
    down = [row[0] for row in rows[1:] if row]
    is_mirrored = len(down) > 2 and down in (rows[0][1 : len(down) + 1], rows[0][: len(down)])
    return is_mirrored and all(is_number(cell) or not cell for row in rows[1:] for cell in row[1:])


def _is_matrix(table: Table) -> bool:
    rows, height, width = table.grid.sample, len(table.grid), table.grid.usual_width
    if table.header or not 1 < height <= width or (table.grid.widths != width).any():
        return False
    has_no_loops = height == width > 2 and not any(
        row[i].strip("0.e+") for i, row in enumerate(rows)
    )
    is_numeric = all(is_number(cell) for row in rows for cell in row)
    return is_numeric and (has_no_loops or width >= _TOO_WIDE_FOR_EDGES)
