"""A table with a row for each edge, in the conventions of SNAP, KONECT, Gephi, Neo4j and LDBC."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.errors import quoted
from hopmark.core.formats.edge_list import BIPARTITE_NOTICE, EdgeList
from hopmark.core.formats.export_lines import declared_kind
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.prefixes import prefix_ends
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.tables.direction import declaration, direction_of
from hopmark.core.formats.tables.edge_columns import end_columns
from hopmark.core.formats.tables.missing import missing_mark, question_null_ids, with_lone_ends
from hopmark.core.formats.tables.row_shapes import (
    refuse_long_rows,
    refuse_shifted_names,
    refuse_short_rows,
)
from hopmark.core.formats.tables.tag_columns import attribute_cells, given_fields, type_field
from hopmark.core.formats.tables.weight_columns import weight_column
from hopmark.core.formats.text.grid import Grid, Table, is_number
from hopmark.core.formats.text.interning import Columns, intern_ids, prefixed
from hopmark.core.formats.weights import parse_weights

_IF_MISSING = " To keep its other end as a node with no edge, set the option missing to empty."


def read_edge_table(table: Table, options: EdgeOptions, limits: Limits, report: Report) -> EdgeList:
    grid = table.grid
    if options.source_column and options.source_column in (table.header or []):
        refuse_shifted_names(table)
    is_guessed = options.source_column is None or options.target_column is None
    if is_guessed and table.header:
        refuse_long_rows(table, report)
    type, time = given_fields(table, options)
    taken = {column for own in (type, time) if own for column in own.columns}
    ends, mark = end_columns(table, taken, options, report), missing_mark(table, options)
    if type is None and options.typed is not False:
        type = type_field(table, {*ends, *taken}, options, report)
    has_types = options.wants_types or table.is_export
    taken |= {type.column} if type and has_types and type.attribute is None else set()
    weight, is_named_weight = weight_column(table, options, ends, taken)
    if mark != "":
        refuse_short_rows(table, max(ends) + 1, "both ends of an edge", _IF_MISSING)
    if is_guessed and not table.header and not _lacks_only_tags(table, taken):
        has_third_number = all(is_number(row[2]) for row in grid.sample if len(row) > 2)
        is_comma_safe = not options.wants_weights or report.facts.get("delimiter") != "comma"
        refuse_long_rows(table, report, may_add_numbers=has_third_number and is_comma_safe)
    if is_guessed:
        _refuse_punctuation(table, ends, report)
    has_gaps = mark is not None and bool(options.missing or grid.may_hold(mark))
    columns = _end_cells(table, ends, mark if has_gaps else None, report)
    ids, (sources, targets) = intern_ids(columns, grid.place, limits, _IF_MISSING)
    edges = EdgeList(ids, sources, targets, may_be_empty=table.is_export)
    direction = direction_of(table, {*ends, *taken}, options, report)
    edges.directed, column, edges.two_way, backwards = direction
    used = {
        "source": [ends[0]],
        "target": [ends[1]],
        "direction": [] if column is None else [column],
    }
    says_weighted = False
    if table.is_export:
        says_weighted, edges.default_types = declared_kind(table.comments[-1])
    if weight is not None:
        edges.has_weights = all(is_number(row[weight]) for row in grid.sample if len(row) > weight)
        edges.has_weights |= any("'weight':" in "".join(row[weight:]) for row in grid.sample[:1])
        if options.wants_weights or (says_weighted and options.weighted is None):
            texts = _weight_texts(grid, weight)
            if has_gaps:
                texts = pc.if_else(sources == targets, "0", texts)  # a lone end has no weight
            edges.weights = parse_weights(texts, grid.place, options.decimal, report)
            if not is_named_weight:
                report.notice(
                    f"No column is named like a weight, so {quoted(table.label(weight))} was taken. "
                    "The option weight_column overrides this."
                )
            used["weight"] = [weight]
    edges.type_holder = (
        type.label(table) if type and (options.wants_types or not has_types) else None
    )
    fields = {"type": type if has_types else None, "time": time}
    types, times = (own and own.cells(table, options) for own in fields.values())
    edges.tag(types, times, grid.place, (options, limits, report))
    table.describe(used | {role: [own.column] for role, own in fields.items() if own}, report)
    if not table.is_export:
        question_null_ids(edges, table, options, report)
        _notice_odd_ids(edges, table, options, report)
    marks = {mark} if has_gaps and mark is not None else set()
    if options.source_prefix or options.target_prefix:
        prefix_ends(edges, options, limits, [grid.rows_with(end, marks) for end in ends])
    if backwards is not None:
        sources, targets = edges.sources, edges.targets
        sources[backwards], targets[backwards] = targets[backwards], sources[backwards]
    return edges


def _lacks_only_tags(table: Table, taken: set[int]) -> bool:
    """Whether its rows differ in length only by a type or a time at their end."""
    widths = table.grid.widths
    return bool(taken) and taken >= set(
        range(max(int(widths.min(initial=2**31 - 1)), 2), widths.max(initial=0))
    )


def _end_cells(table: Table, ends: tuple[int, int], mark: str | None, report: Report) -> Columns:
    """`mark` is what may stand for a missing end."""
    grid = table.grid
    plain = Columns(len(grid), 2, lambda rows: list(map(grid.rows(rows).column, ends)))
    if mark is not None:
        plain = Columns.of(with_lone_ends(plain.read(slice(None)), mark, report))
    if declaration(table) != "bip":
        return plain
    report.notice(BIPARTITE_NOTICE)
    return plain._replace(read=lambda rows: list(map(prefixed, plain.read(rows), "LR")))


def _weight_texts(grid: Grid, column: int) -> pa.Array:
    """That column; or, where it opens the attributes that NetworkX writes, their weight."""
    texts = grid.column(column)
    if not pc.all(pc.starts_with(texts, "{")).as_py():
        return texts
    return attribute_cells(grid, column, "weight")


def _refuse_punctuation(table: Table, ends: tuple[int, int], report: Report) -> None:
    """In `a b;` or `(1, 2)`, a mark is stuck to every id of one column and to none of the other."""
    rows = table.grid.sample if report.facts["format"] == "table" and not table.is_export else []
    rows = [row for row in rows if len(row) > max(ends)]
    for end, other in (ends, ends[::-1]) if len(rows) > 1 else ():
        marks = {row[end][-1:] for row in rows}
        if (
            len(marks) == 1
            and (mark := marks.pop()) in list(",;:)]")
            and not any(row[other].endswith(mark) for row in rows)
        ):
            if mark in ",;:" or not any("(" in row[end] or "[" in row[end] for row in rows):
                raise invalid(
                    f"Every id in {table.label(end)} ends in {mark!r}, as on {table.grid.place(0)}. Remove "
                    "those; or set source_column and target_column if they are part of the ids."
                )


def _notice_odd_ids(edges: EdgeList, table: Table, options: EdgeOptions, report: Report) -> None:
    """Point at what may be a header, a footer or a clash of ids that was taken at face value."""
    if len(edges.sources) < 2:
        return
    counts = [str(len(edges.ids)), str(len(edges.sources) - 1)]
    if table.header is None and options.header is None and table.grid.sample[0] == counts:
        report.notice(
            f"The first row was read as an edge. If {table.grid.place(0)} counts the nodes and "
            "edges, set the option skip_lines."
        )
    words = np.flatnonzero(~pc.ascii_is_decimal(edges.ids).to_numpy(False))
    if 0 < len(words) <= len(edges.ids) // 20:
        row = int(np.argmax((edges.sources == words[0]) | (edges.targets == words[0])))
        report.notice(
            f"Most ids are whole numbers, but not {quoted(edges.ids[words[0]].as_py())} on "
            f"{table.grid.place(row)}. It was kept as a node."
        )
    floats = edges.ids.filter(pc.ends_with(edges.ids, ".0"))
    whole = pc.utf8_slice_codeunits(floats, 0, -2)
    for id in whole.filter(pc.is_in(whole, edges.ids))[:1].to_pylist() if len(whole) else ():
        report.notice(
            f"{quoted(id)} and {quoted(id + '.0')} are two nodes, as ids are text. If they are one, "
            "save both columns as whole numbers."
        )
    first = [edges.sources[0], edges.targets[0]]
    if table.header is None and options.header is None and np.isin(first, words).all():
        if (
            not np.isin(edges.sources[1:], first).any()
            and not np.isin(edges.targets[1:], first).any()
        ):
            report.notice(
                f"The first row was read as an edge, though its ends appear nowhere else. If "
                f"{table.grid.place(0)} names the columns, set the option header."
            )
    kinds = {
        re.sub(r"\.id$|.*_ID", "", name)
        for name in report.facts["columns"].values()
        if re.search(r"\.id$|_ID\(", name)
    }
    has_prefixes = options.source_prefix != options.target_prefix
    if len(kinds) > 1 and not has_prefixes and len(np.intersect1d(edges.sources, edges.targets)):
        report.notice(
            "The two columns hold different kinds of node, but share ids. Equal ids are one node, "
            "unless the options source_prefix and target_prefix tell them apart."
        )
