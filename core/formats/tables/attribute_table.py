"""A node table, or a table with a row for each node and keyword."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import KeywordOptions, NodeOptions
from hopmark.core.formats.report import Report, counted, invalid
from hopmark.core.formats.tables.attribute_columns import (
    KEYWORD_LISTS,
    KEYWORDS,
    find_name_columns,
    holder_column,
    names_keywords,
    node_id_column,
    plain_names,
)
from hopmark.core.formats.tables.keyword_cells import split_cells
from hopmark.core.formats.tables.missing import filled_cells
from hopmark.core.formats.tables.row_shapes import refuse_long_rows, refuse_short_rows
from hopmark.core.formats.text.grid import Table
from hopmark.core.formats.text.interning import Place, intern, intern_ids
from hopmark.core.graph.attributes import Attributes, distinct, pair_table, without, word_pairs
from hopmark.core.graph.ids import text_array
from hopmark.core.graph.normal_forms import normal_keyword
from hopmark.core.kernels.arrays import Array


def read_node_table(
    table: Table, options: NodeOptions, limits: Limits, report: Report
) -> Attributes:
    names, grid = plain_names(table.header or []), table.grid
    id_column = node_id_column(table, options, report)
    keyword_columns = [table.find(name, "keyword_column") for name in options.keyword_column or []]
    if options.keyword_column is None:
        keyword_columns = [c for c, name in enumerate(names) if name in KEYWORDS + KEYWORD_LISTS]
    text_columns = [table.find(name, "text_column") for name in options.text_column or []]
    name_columns = find_name_columns(table, options, [id_column, *keyword_columns], report)
    names_are_text = bool(name_columns) and set(name_columns) <= set(text_columns)
    refuse_short_rows(table, id_column + 1, "a node")
    if options.id_column is None:
        refuse_long_rows(table, report)
    ids, (nodes,) = intern_ids([grid.column(id_column)], grid.place, limits)
    pairs = [
        _pairs(table, column, ids, nodes, options, limits, report) for column in keyword_columns
    ]
    pairs += [
        _word_pairs(ids.take(nodes), filled_cells(table, column, options), limits)
        for column in text_columns
        if not (names_are_text and column in name_columns)
    ]
    if (
        table.header is None
        and options.name_column is None
        and report.facts.get("delimiter") == "space"
    ):
        for row in np.flatnonzero(grid.widths > 2)[:1]:
            raise invalid(
                f"The name on {grid.place(row)} may hold spaces. Put quotes around it, or "
                "set the option name_column."
            )
    given = _joined([filled_cells(table, column, options) for column in name_columns], len(grid))
    roles = {"id": [id_column], "keywords": keyword_columns, "text": text_columns}
    table.describe(roles | {"name": name_columns}, report)
    report.facts["duplicates_merged"] = len(grid) - len(ids)
    last_names, kept = _last_names(given, nodes, len(ids), report), distinct(pair_table(), *pairs)
    if not names_are_text:
        return Attributes(ids, last_names, kept)
    words = without(_word_pairs(ids, last_names, limits), kept)
    return Attributes(ids, last_names, pa.concat_tables([kept, words]), words=words)


def read_keyword_table(
    table: Table, options: KeywordOptions, limits: Limits, report: Report
) -> Attributes:
    names, grid = plain_names(table.header or []), table.grid
    id_column = holder_column(table, options)
    columns = [table.find(name, "keyword_column") for name in options.keyword_column or []]
    if not columns:
        columns = [c for c, name in enumerate(names) if names_keywords(name) and c != id_column]
        is_indexed = names[:1] == [""] and id_column == 1
        columns = [c for c in columns if names[c] in KEYWORDS + KEYWORD_LISTS] or columns[:1]
        columns = columns or [2 if is_indexed else int(id_column == 0)]
        if table.header:
            refuse_long_rows(table, report)
        for row in np.flatnonzero(grid.widths > 2)[: 0 if table.header else 1]:
            raise invalid(
                f"The row on {grid.place(row)} has more than a node and a keyword. Put quotes around "
                "a keyword that holds the delimiter, or set the option keyword_column for each "
                "column of keywords."
            )
    may_be_empty = bool(names) and any(names[c] in KEYWORD_LISTS for c in columns if c < len(names))
    needed = id_column if may_be_empty else max(id_column, min(columns))
    refuse_short_rows(table, needed + 1, "both a node and a keyword")
    ids, (nodes,) = intern_ids([grid.column(id_column)], grid.place, limits)
    pairs = [_pairs(table, column, ids, nodes, options, limits, report) for column in columns]
    table.describe({"id": [id_column], "keywords": columns}, report)
    kept = distinct(*pairs)
    report.facts["duplicates_merged"] = sum(map(len, pairs)) - len(kept)
    return Attributes(ids, text_array([""] * len(ids)), kept)


def _joined(parts: list[pa.Array], rows: int) -> pa.Array:
    """With a space between those that are not empty."""
    if len(parts) < 2:
        return parts[0] if parts else text_array([""] * rows)
    name, space = parts[0], pa.scalar(" ", parts[0].type)
    for part in map(pc.utf8_trim_whitespace, parts[1:]):
        name = pc.binary_join_element_wise(pc.utf8_trim_whitespace(name), part, space)
    return name


def _last_names(given: pa.Array, nodes: Array, count: int, report: Report) -> pa.Array:
    given = pc.utf8_trim_whitespace(given)
    named = np.flatnonzero(pc.not_equal(given, ""))
    rows = np.full(count, -1)
    np.maximum.at(rows, nodes[named], named)
    names = given.take(pa.array(rows, mask=rows < 0)).fill_null("")
    if clashes := pc.not_equal(names.take(nodes[named]), given.take(named)).true_count:
        report.notice(f"{counted(clashes, 'row')} named a node that a later row renamed.")
    return names


def _pairs(
    table: Table,
    column: int,
    ids: pa.Array,
    nodes: Array,
    options: KeywordOptions,
    limits: Limits,
    report: Report,
) -> pa.Table:
    cells = filled_cells(table, column, options)
    if table.is_export and table.label(column) == "keyword" and not options.keyword_separator:
        return keyword_pairs(ids.take(nodes), cells, table.grid.place, limits)
    label = table.label(column)
    is_list = plain_names([label])[0] in KEYWORD_LISTS or label.endswith(("[]", ":LABEL"))
    lists = split_cells(cells, options.keyword_separator, label, is_list, report)
    rows = pc.list_parent_indices(lists).to_numpy()
    return keyword_pairs(
        ids.take(nodes[rows]), lists.flatten(), lambda i: table.grid.place(rows[i]), limits
    )


def keyword_pairs(holders: pa.Array, texts: pa.Array, place: Place, limits: Limits) -> pa.Table:
    """Pairs with their keywords in normal form, and without those that are empty."""
    spellings, (codes,) = intern([texts])
    keywords = text_array(map(normal_keyword, spellings.to_pylist())).take(codes)
    for row in np.flatnonzero(pc.greater(pc.binary_length(keywords), limits.max_id_bytes))[:1]:
        raise limits.exceeded(f"The keyword on {place(row)}", "max_id_bytes")
    for row in np.flatnonzero(pc.match_substring(keywords, "\n"))[:1]:
        raise invalid(f"The keyword on {place(row)} spans lines. Look there for a stray quote.")
    return pa.table({"id": holders, "keyword": keywords}).filter(pc.not_equal(keywords, ""))


def _word_pairs(ids: pa.Array, texts: pa.Array, limits: Limits) -> pa.Table:
    pairs = word_pairs(ids, texts)
    return pairs.filter(pc.less_equal(pc.binary_length(pairs["keyword"]), limits.max_id_bytes))
