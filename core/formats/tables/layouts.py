"""Refuses tables that would pass for a list of edges, and are laid out in another way."""

import itertools

from hopmark.core.errors import quoted
from hopmark.core.formats.report import invalid
from hopmark.core.formats.tables.column_names import ends_in_id, names_a_measure, names_a_thing
from hopmark.core.formats.tables.columns import Column, columns_of
from hopmark.core.formats.text.grid import NULL_MARKS, Table, is_number

_OTHERWISE = "If each row is an edge after all, set the options source_column and target_column."
_TOO_WIDE_FOR_EDGES = 8  # columns of bare numbers


def refuse_other_layouts(table: Table) -> None:
    if _is_labelled_matrix(table) or _is_bare_matrix(table):
        raise invalid(
            "This looks like an adjacency matrix, or like a row for each end of the edges. Write a "
            f"row for each edge, or Matrix Market. {_OTHERWISE}"
        )
    if table.header is None and _is_adjacency_list(table):
        raise invalid(
            "This looks like an adjacency list, with a node and all its neighbours in each row. "
            f"Write a row for each edge. {_OTHERWISE}"
        )


def refuse_cut_ids(table: Table) -> None:
    """Such as `Lee\\, Ann`, or the tuple `(0, 1)`."""
    for number, (first, *rest) in enumerate(table.grid.sample):
        is_tuple = first.startswith("(") and ")" not in first and ")" in "".join(rest)
        if len(rest) > 1 and (is_tuple or first.endswith("\\")):
            raise invalid(
                f"The id {quoted(first)} on {table.grid.place(number)} seems cut at a delimiter that "
                "is part of it. Put quotes around such ids."
            )


def _is_zero(cell: str) -> bool:
    return not cell.strip("0.e+") or cell in NULL_MARKS or cell.lower() == "false"


def _is_labelled_matrix(table: Table) -> bool:
    """The first row and column name nodes, and all else is numbers: square, or a crosstab."""
    top, *rows = [table.header, *table.grid.sample] if table.header else table.grid.sample or [[]]
    down, cells = [row[0] for row in rows], [cell for row in rows for cell in row[1:]]
    are_values = all(is_number(cell) or _is_zero(cell) or cell.lower() == "true" for cell in cells)
    if len(top) < 3 or len(down) < 2 or len(set(down)) < len(down) or not are_values:
        return False
    if len(down) > 2 and down in (top[1 : len(down) + 1], top[: len(down)]):
        return True
    if any(names_a_measure(name) or ends_in_id(name) or names_a_thing(name) for name in top[1:]):
        return False
    columns = itertools.zip_longest(*(row[1:] for row in rows), fillvalue="")
    is_sparse = sum(3 * sum(map(_is_zero, own)) >= len(own) for own in columns) > 1
    if table.header is None and any(map(is_number, top)):  # only its corner tells
        return is_sparse and len(top) > 3 and not is_number(top[0]) and all(map(is_number, down))
    if any(map(is_number, down)):
        return is_sparse and len(top) > 3
    return is_sparse or len(top) > 3 or bool(set(down) & set(top[1:]))


def _is_bare_matrix(table: Table) -> bool:
    rows, height, width = table.grid.sample, len(table.grid), table.grid.usual_width
    is_numbered = table.header in (None, list(map(str, range(width))))
    if height < 2 or width < 3 or (table.grid.widths != width).any():
        return False
    if height > 2 and _has_entries_for_ids(table):
        return True
    if height > width:
        return False
    has_no_loops = height == width > 2 and all(
        _is_zero(row[i]) for i, row in enumerate(rows[: len(rows[0])])
    )
    is_numeric = all(is_number(cell) for row in rows for cell in row)
    is_binary = height == width > 2 and all(cell in "01" for row in rows for cell in row)
    return is_numeric and (
        has_no_loops or is_binary or (is_numbered and width >= _TOO_WIDE_FOR_EDGES)
    )


def _has_entries_for_ids(table: Table) -> bool:
    """Whether the first two columns are like a matrix's: many zeros, fractions, or just like the others."""
    cells = [cell.lower() for row in table.grid.sample for cell in row]
    if not all(is_number(cell) or cell in ("true", "false") for cell in cells):
        return False
    if all(cell in ("0", "1", "true", "false") for cell in cells):
        return True
    first, second, *rest = columns_of(table)
    later = [cell for column in rest for cell in column.cells]
    is_sparse = all(
        3 * sum(map(_is_zero, own)) >= len(own) for own in (first.cells, second.cells, later)
    )
    is_uniform = len(rest) > 2 and all(_are_alike(first, column) for column in (second, *rest))
    pairs = list(zip(first.cells, second.cells, strict=False))
    has_loops_or_repeats = len(set(pairs)) < len(pairs) or any(a == b for a, b in pairs)
    if (is_sparse or is_uniform) and has_loops_or_repeats:
        return True
    are_fractions = all(column.sort == "fraction" for column in (first, second, *rest))
    return are_fractions and table.header is None and not first.among(second.values)


def _are_alike(one: Column, other: Column) -> bool:
    return 2 * len(one.values & other.values) >= len(one.values | other.values)


def _is_adjacency_list(table: Table) -> bool:
    """Each row is of another node, and what follows its second cell is nodes too."""
    rows = table.grid.sample
    lists = {row[0].removesuffix(":"): row[1:] for row in rows}
    further = [cell for row in rows for cell in row[2:]]
    if len(lists) < len(rows) or len(rows) < 3 or not further:
        return False
    widths = set(map(len, rows))
    if len(widths) > 2 and all(map(str.isdigit, [*lists, *further])):
        return True
    if not all(cell in lists for cell in further):
        return False
    is_symmetric = all(node in lists.get(other, ()) for node in lists for other in lists[node])
    return len(widths) > 1 or is_symmetric
