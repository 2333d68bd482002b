"""The catalog: every node with its name, keywords and degrees, and every keyword with its holders.

It is derived from the three source tables and the labels, and can be rebuilt without relabelling.
"""

import re
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.graph.attributes import Attributes
from hopmark.core.graph.csr import Graph
from hopmark.core.graph.ids import text_array
from hopmark.core.graph.keywords import normal_keyword
from hopmark.core.kernels.arrays import Array, offsets_of
from hopmark.core.kernels.threads import in_order
from hopmark.core.labels.packed.codec import Packed
from hopmark.core.search.lists import Lists, build_lists

NAME_KEY_LENGTH = 48

_FEWEST_FOR_LISTS = 96  # below this, scanning the holders' labels is as quick as merging lists
_ALWAYS_LISTED = 2048  # from this many holders, a keyword gets lists whatever they cost
_NAME_KEYS = 6
_WORD_START = re.compile(r"(?<=[\s_(-])\w")

# The backward labels of some of the graph's nodes, and the row of each node among them.
LabelsOf = Callable[[Array], tuple[Packed, Array]]


@dataclass(frozen=True)
class Catalog:
    nodes: pa.Table  # id, name, keywords, out_degree, in_degree; by id
    names: pa.Table  # key, node: for completion by any word of a name; by key
    keywords: pa.Table  # keyword, nodes; by keyword
    holders: pa.LargeListArray  # for each keyword its nodes' rows, ascending
    graph_nodes: Array  # for each row its number in the graph, or -1


def build_catalog(graph: Graph, attributes: Attributes) -> Catalog:
    ids, pairs = attributes.ids, attributes.pairs
    graph_nodes = np.arange(len(ids))
    if len(ids) > graph.nodes:
        graph_nodes = pc.index_in(ids, graph.ids).fill_null(-1).to_numpy()
    keywords = pc.unique(pairs["keyword"]).sort()
    holder = pc.index_in(pairs["id"], ids if len(pairs) else ids[:0]).to_numpy()
    keyword = pc.index_in(pairs["keyword"], keywords).to_numpy()
    by_keyword, by_node = np.lexsort((holder, keyword)), np.lexsort((keyword, holder))
    counts = np.bincount(keyword, minlength=len(keywords))
    held = offsets_of(np.bincount(holder, minlength=len(ids)))
    nodes = {
        "id": ids,
        "name": attributes.names,
        "keywords": pa.LargeListArray.from_arrays(held, keywords.take(keyword[by_node])),
        "out_degree": np.append(np.diff(graph.outgoing.offsets), 0)[graph_nodes],
        "in_degree": np.append(np.diff(graph.incoming.offsets), 0)[graph_nodes],
    }
    return Catalog(
        pa.table(nodes),
        _name_keys(attributes.names),
        pa.table({"keyword": keywords, "nodes": counts}),
        pa.LargeListArray.from_arrays(offsets_of(counts), holder[by_keyword]),
        graph_nodes,
    )


def name_keys(name: str) -> list[str]:
    """The name as it is compared, from its start and from the start of each later word."""
    name = normal_keyword(name)
    return [name, *(name[match.start() :] for match in _WORD_START.finditer(name))][:_NAME_KEYS]


def _name_keys(names: pa.Array) -> pa.Table:
    rows = np.flatnonzero(pc.not_equal(names, ""))
    keys = [name_keys(name) for name in names.take(rows).to_pylist()]
    table = {
        "key": text_array(key[:NAME_KEY_LENGTH] for own in keys for key in own),
        "node": np.repeat(rows, [len(own) for own in keys]) if keys else rows,
    }
    return pa.table(table).sort_by("key")


def frequent_lists(
    catalog: Catalog, labels_of: LabelsOf, budget: int, threads: int
) -> Iterator[tuple[int, Lists]]:
    """The lists of keywords, by their row: the most frequent first, while `budget` bytes last."""
    counts = catalog.keywords["nodes"].to_numpy()
    frequent = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts >= _FEWEST_FOR_LISTS)]
    if not len(frequent):
        return
    needed = catalog.graph_nodes[np.unique(catalog.holders.take(frequent).flatten())]
    labels, rows = labels_of(needed[needed >= 0])
    row_of = np.zeros(len(catalog.graph_nodes), np.int64)
    row_of[needed[needed >= 0]] = rows
    scratch = threading.local()

    def lists_of(keyword: int) -> tuple[int, Lists]:
        if not hasattr(scratch, "slots"):
            scratch.slots = np.zeros(len(row_of), np.int32)
        holders = catalog.holders[keyword].values.to_numpy()
        holders = holders[catalog.graph_nodes[holders] >= 0]
        own_rows = row_of[catalog.graph_nodes[holders]]
        return keyword, build_lists(labels, own_rows, holders, scratch.slots)

    for keyword, lists in in_order(lists_of, frequent.tolist(), threads):
        budget -= len(lists.pages.data) + 2 * lists.first_hubs.nbytes
        if budget < 0 and counts[keyword] < _ALWAYS_LISTED:
            return
        if len(lists.first_hubs):
            yield keyword, lists
