"""The directory: every node of the three tables with its name and keywords, in flat arrays.

Nodes and keywords are numbered in code-point order. A node found only in the node or keyword table
has a number too, so these numbers are not the graph's.
"""

import itertools
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.graph.live import profiles
from hopmark.core.graph.tables import Tables
from hopmark.core.graph.texts import Texts, TextTable
from hopmark.core.kernels.arrays import Array, offsets_of
from hopmark.core.search.names import sorted_keys


class Rows(NamedTuple):
    offsets: Array
    values: Array  # int32, ascending within a row

    def at(self, row: int) -> Array:
        return self.values[self.offsets[row] : self.offsets[row + 1]]


class Directory(NamedTuple):
    ids: TextTable
    graph_nodes: Array  # int32[node]: its number in the graph, or -1
    names: Texts  # as they are shown; "" for none
    graph_names: Texts  # the graph file's; no rows where it has none
    tables: Array  # uint8[node]: as in a `Profile`
    has_own_name: Array  # bool[node]: whether the node table names it
    keywords: TextTable  # also those whose every holder was withdrawn
    marked: Rows  # each node's keywords, held or withdrawn
    marks: Array  # uint8, beside those
    holders: Rows  # of each keyword
    name_keys: Texts  # sorted, for completion by any word of a name
    named: Array  # int32: the node of each of those
    names_are_text: Array  # bool[1]

    @property
    def size(self) -> int:
        return len(self.tables)

    def profiles(self, nodes: Array) -> list[profiles.Profile]:
        starts, stops = self.marked.offsets[nodes], self.marked.offsets[nodes + 1]
        offsets = offsets_of(stops - starts)
        places = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], stops - starts)
        words = self.keywords.texts.take(self.marked.values[places].astype(np.int64))
        marks = zip(words, self.marks[places].tolist(), strict=True)
        shown = zip(self.names.take(nodes), self.has_own_name[nodes].tolist(), strict=True)
        return list(
            map(
                profiles.Profile,
                [name if is_own else "" for name, is_own in shown],
                self.graph_names.take(nodes) if self.graph_names.size else itertools.repeat(""),
                self.tables[nodes].tolist(),
                [dict(itertools.islice(marks, count)) for count in (stops - starts).tolist()],
            )
        )

    def keywords_of(self, node: int) -> list[str]:
        own = slice(*self.marked.offsets[node : node + 2].tolist())
        held = self.marked.values[own][profiles.is_held(self.marks[own])]
        return self.keywords.texts.take(held.astype(np.int64))

    def held(self) -> Rows:
        """Each node's keywords."""
        is_held = profiles.is_held(self.marks)
        return Rows(offsets_of(is_held)[self.marked.offsets], self.marked.values[is_held])


def build_directory(tables: Tables) -> Directory:
    graph, nodes = tables.graph, tables.nodes
    listed = pc.unique(pa.concat_arrays([nodes.ids, tables.keywords.ids]))
    extra = listed.filter(pc.invert(pc.is_in(listed, graph.ids))) if len(listed) else listed
    ids = TextTable.of(pa.concat_arrays([graph.ids, extra]).sort() if len(extra) else graph.ids)
    graph_nodes, node_rows = _rows_in(graph.ids, ids), _rows_in(nodes.ids, ids)
    own_names, graph_names = _names(nodes.names, node_rows), _names(graph.names, graph_nodes)
    has_own_name = pc.not_equal(own_names, "")
    names = pc.if_else(has_own_name, own_names, graph_names)
    in_tables = (node_rows >= 0) * profiles.IN_NODES
    in_tables |= (_rows_in(tables.keywords.ids, ids) >= 0) * profiles.IN_KEYWORDS
    return Directory(
        ids,
        graph_nodes,
        Texts.of(names),
        Texts.of(graph_names[: 0 if graph.names is None else None]),
        in_tables.astype(np.uint8),
        np.array(has_own_name),
        *_keywords(tables, ids),
        *sorted_keys(names),
        np.array([nodes.words is not None]),
    )


def _rows_in(own: pa.Array, ids: TextTable) -> Array:
    """For each node, its row among a table's own ids, or -1."""
    rows = np.full(ids.texts.size, -1, np.int32)
    rows[ids.find_all(own)] = np.arange(len(own))
    return rows


def _names(given: pa.Array | None, rows: Array) -> pa.Array:
    if given is None or not len(given):
        return pa.repeat(pa.scalar("", pa.large_string()), len(rows))
    return given.take(pa.array(rows, mask=rows < 0)).fill_null("")


def _keywords(tables: Tables, ids: TextTable) -> tuple[TextTable, Rows, Array, Rows]:
    parts = tables.marked_pairs()
    pairs = pa.concat_tables(parts.values())
    encoded = pairs["keyword"].combine_chunks().dictionary_encode()
    keywords = TextTable.of(encoded.dictionary.sort())
    keyword = keywords.find_all(encoded.dictionary)[encoded.indices.to_numpy()]
    node = ids.find_all(pairs["id"].combine_chunks())
    mark = np.repeat(np.array(list(parts), np.uint8), [len(part) for part in parts.values()])

    is_known = node >= 0  # a change may withdraw a keyword from an id that is no node
    keys, places = np.unique((node << 32 | keyword)[is_known], return_inverse=True)
    marks = np.bincount(places, mark[is_known], len(keys)).astype(np.uint8)
    held = keys[profiles.is_held(marks)]
    by_keyword = np.sort(held << 32 | held >> 32)
    return keywords, _rows(keys, ids.texts.size), marks, _rows(by_keyword, keywords.texts.size)


def _rows(keys: Array, count: int) -> Rows:
    """From sorted numbers, each with a row in its high half and a value in its low one."""
    return Rows(offsets_of(np.bincount(keys >> 32, minlength=count)), keys.astype(np.int32))
