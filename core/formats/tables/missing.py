"""Cells that stand for no node, such as a database's NULL for the manager of a chief."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.errors import quoted
from hopmark.core.formats.edge_list import EdgeList
from hopmark.core.formats.options import ReadOptions
from hopmark.core.formats.report import Report, counted, invalid
from hopmark.core.formats.text.grid import NULL_MARKS, Table
from hopmark.core.graph.ids import text_array

_SQL_NULL = "\\N"  # which is never an id


def missing_mark(table: Table, options: ReadOptions) -> str | None:
    if table.is_export and options.missing is None:
        return None
    return {None: _SQL_NULL, "none": None, "empty": ""}.get(options.missing, options.missing)


def filled_cells(table: Table, column: int, options: ReadOptions) -> pa.Array:
    """Those that are missing are empty."""
    cells, mark = table.grid.column(column), missing_mark(table, options)
    return pc.if_else(pc.equal(cells, mark), "", cells) if mark else cells


def with_lone_ends(ends: list[pa.Array], mark: str, report: Report) -> list[pa.Array]:
    """An edge that lacks one end becomes a self-loop, which keeps the other as a node."""
    gaps = [pc.equal(cells, mark) for cells in ends]
    if not (count := sum(own.true_count for own in gaps)):
        return ends
    if pc.and_(*gaps).true_count:
        raise invalid(
            f"A row has {quoted(mark)} at both ends. Remove it, or set the option missing to none."
        )
    report.notice(
        f"{counted(count, 'row')} had only one end, which was kept as a node with no edge."
    )
    whole = [
        _narrowed(cells) if own.true_count else cells for cells, own in zip(ends, gaps, strict=True)
    ]
    return [pc.if_else(gaps[end], whole[1 - end], whole[end]) for end in range(2)]


def _narrowed(cells: pa.Array) -> pa.Array:
    """Around a gap, pandas writes whole numbers as 7.0."""
    is_widened = pc.match_substring_regex(cells, r"^(-?\d+\.0|\D*)$").false_count == 0
    return pc.replace_substring_regex(cells, r"\.0$", "") if is_widened else cells


def question_null_ids(edges: EdgeList, table: Table, options: ReadOptions, report: Report) -> None:
    """NA is Namibia too. But where it is unlike all other ids, and always at one end, ask."""
    marks = np.flatnonzero(pc.is_in(edges.ids, text_array(NULL_MARKS)))
    if options.missing is not None or len(marks) != 1:
        return
    mark, uses = (
        edges.ids[marks[0]].as_py(),
        [end == marks[0] for end in (edges.sources, edges.targets)],
    )
    place = table.grid.place(int(np.argmax(uses[0] | uses[1])))
    others = pc.match_substring_regex(edges.ids, r"^-?\d+(\.0)?$").true_count
    is_unlike = others == len(edges.ids) - 1 > 1 or ("NULL" in mark and table.header is not None)
    if is_unlike and not (uses[0].any() and uses[1].any()):
        raise invalid(
            f"It is unclear whether {quoted(mark)} on {place} is a node, or stands for none. Set the "
            f"option missing to {mark}, or to none if it is a node."
        )
    report.notice(
        f"{quoted(mark)} on {place} was kept as a node. If it stands for none, set the option missing."
    )
