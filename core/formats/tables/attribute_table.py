"""A node table, or a table with a row for each node and keyword."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import KeywordOptions, NodeOptions
from hopmark.core.formats.report import Report, counted, invalid
from hopmark.core.formats.tables.keyword_cells import split_cells
from hopmark.core.formats.tables.row_shapes import refuse_long_rows, refuse_short_rows
from hopmark.core.formats.text.grid import Table
from hopmark.core.formats.text.header import Vocabulary, plain_name
from hopmark.core.formats.text.interning import Place, intern, intern_ids
from hopmark.core.graph.attributes import Attributes, distinct, pair_table, without, word_pairs
from hopmark.core.graph.ids import text_array
from hopmark.core.graph.keywords import normal_keyword
from hopmark.core.kernels.arrays import Array

_IDS = ["id", "nodeid", "node", "vertex", "vertexid", "key", "userid", "personid", "user", "person"]
_NAMES = ["name", "label", "title", "displayname", "fullname", "nodename", "nodelabel"]
_KEYWORDS = ["keyword", "tag", "interest", "tagid"]
_KEYWORD_LISTS = ["keywords", "tags", "interests"]
_OTHER_KEYWORDS = (
    r"(categor(y|ie)|topic|genre|skill|term|word|label|venue|group|type|feature)s?(id)?"
)
_OTHER_IDS = r"(article|page|item|member|author|account|employee|name|source)(id)?"


def _names(cells: list[str]) -> list[str]:
    """Plain names of columns, without Neo4j's types. Its `x:ID` is "id"; its `:LABEL` no name."""
    untyped = (
        "id" if re.search(r":ID\b", cell) else re.sub(r":[\w\[\]]+$", "", cell) for cell in cells
    )
    return [plain_name(cell) for cell in untyped]


def _is_id(name: str) -> bool:
    return name in _IDS or bool(re.fullmatch(_OTHER_IDS, name))


def _is_keyword(name: str) -> bool:
    return name in _KEYWORDS + _KEYWORD_LISTS or bool(re.fullmatch(_OTHER_KEYWORDS, name))


def _heads_nodes(cells: list[str]) -> bool:
    names = _names(cells)
    is_known = [_is_id(name) or name in _NAMES or _is_keyword(name) for name in names]
    return (
        names[0] in ("id", "nodeid")
        or (len(set(names)) > 1 and sum(is_known) > 1)
        or names == ["node"]
    )


def _heads_keywords(cells: list[str]) -> bool:
    names = _names(cells)
    return any(map(_is_id, names)) and any(map(_is_keyword, names))


def _has_id_name(cells: list[str]) -> bool:
    names = _names(cells)
    is_telling = any(name in ("id", "name", *_KEYWORDS, *_KEYWORD_LISTS) for name in names)
    return _is_id(names[0]) or is_telling or _ends_in_id(cells[0])


def _ends_in_id(cell: str) -> bool:
    return bool(re.search(r"([\W_](?i:id)|[a-z]I[dD])$", cell))


NODE_HEADERS = Vocabulary(1, "node|vert|people", _heads_nodes, _has_id_name)
KEYWORD_HEADERS = Vocabulary(
    2, "keyword|tag", _heads_keywords, lambda cells: len(cells) > 1 and _has_id_name(cells)
)


def read_node_table(
    table: Table, options: NodeOptions, limits: Limits, report: Report
) -> Attributes:
    names, grid = _names(table.header or []), table.grid
    id_column = _id_column(table, options)
    keyword_columns = [table.find(name, "keyword_column") for name in options.keyword_column or []]
    if options.keyword_column is None:
        keyword_columns = [c for c, name in enumerate(names) if name in _KEYWORDS + _KEYWORD_LISTS]
    text_columns = [table.find(name, "text_column") for name in options.text_column or []]
    name_column = _name_column(table, options, [id_column, *keyword_columns])
    refuse_short_rows(table, id_column + 1, "a node")
    if options.id_column is None:
        refuse_long_rows(table, report)
    ids, (nodes,) = intern_ids([grid.column(id_column)], grid.place, limits)
    pairs = [
        _pairs(table, column, ids, nodes, options, limits, report) for column in keyword_columns
    ]
    pairs += [
        _word_pairs(ids.take(nodes), grid.column(column), limits)
        for column in text_columns
        if column != name_column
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
    given = grid.column(name_column) if name_column is not None else text_array([""] * len(grid))
    roles = {"id": [id_column], "keywords": keyword_columns, "text": text_columns}
    table.describe(roles | {"name": [] if name_column is None else [name_column]}, report)
    report.facts["duplicates_merged"] = len(grid) - len(ids)
    last_names, kept = _last_names(given, nodes, len(ids), report), distinct(pair_table(), *pairs)
    if name_column not in text_columns:
        return Attributes(ids, last_names, kept)
    words = without(_word_pairs(ids, last_names, limits), kept)
    return Attributes(ids, last_names, pa.concat_tables([kept, words]), words=words)


def read_keyword_table(
    table: Table, options: KeywordOptions, limits: Limits, report: Report
) -> Attributes:
    names, grid = _names(table.header or []), table.grid
    id_column = _id_column(table, options)
    columns = [table.find(name, "keyword_column") for name in options.keyword_column or []]
    if not columns:
        columns = [c for c, name in enumerate(names) if _is_keyword(name) and c != id_column]
        columns = [c for c in columns if names[c] in _KEYWORDS + _KEYWORD_LISTS] or columns[:1]
        columns = columns or [int(id_column == 0)]
        if table.header:
            refuse_long_rows(table, report)
        for row in np.flatnonzero(grid.widths > 2)[: 0 if table.header else 1]:
            raise invalid(
                f"The row on {grid.place(row)} has more than a node and a keyword. Put quotes around "
                "a keyword that holds the delimiter, or set the option keyword_column for each "
                "column of keywords."
            )
    may_be_empty = bool(names) and any(
        names[c] in _KEYWORD_LISTS for c in columns if c < len(names)
    )
    needed = id_column if may_be_empty else max(id_column, min(columns))
    refuse_short_rows(table, needed + 1, "both a node and a keyword")
    ids, (nodes,) = intern_ids([grid.column(id_column)], grid.place, limits)
    pairs = [_pairs(table, column, ids, nodes, options, limits, report) for column in columns]
    table.describe({"id": [id_column], "keywords": columns}, report)
    kept = distinct(*pairs)
    report.facts["duplicates_merged"] = sum(map(len, pairs)) - len(kept)
    return Attributes(ids, text_array([""] * len(ids)), kept)


def _id_column(table: Table, options: KeywordOptions) -> int:
    if options.id_column is not None:
        return table.find(options.id_column, "id_column")
    names = _names(table.header or [])
    named = [names.index(name) for name in _IDS if name in names]
    others = [
        c
        for c, cell in enumerate(table.header or [])
        if _ends_in_id(cell) and not _is_keyword(names[c])
    ]
    if "id" in names and not isinstance(options, NodeOptions) and len({*named, *others}) > 1:
        raise invalid(
            "It is unclear whether the column id numbers the rows or names the node. Set "
            "the option id_column."
        )
    if names and not ((_is_id(names[0]) and any(map(_is_keyword, names))) or names[0] == "name"):
        named += others[:1]
    if not named and names and _is_keyword(names[0]):
        named = [c for c, name in enumerate(names) if _is_id(name)]
    return named[0] if named else int(names[:1] == [""] and len(names) > 1)


def _name_column(table: Table, options: NodeOptions, taken: list[int]) -> int | None:
    if options.name_column is not None:
        return table.find(options.name_column, "name_column")
    if table.header is None:
        return 1 if table.grid.widths.max(initial=0) > 1 and 1 not in taken else None
    names = _names(table.header)
    named = [names.index(name) for name in _NAMES if name in names]
    alike = [c for c, name in enumerate(names) if name.endswith("name")]
    return next((c for c in named + (alike if len(alike) == 1 else []) if c not in taken), None)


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
    cells = table.grid.column(column)
    label = table.label(column)
    is_list = _names([label])[0] in _KEYWORD_LISTS or label.endswith(("[]", ":LABEL"))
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
