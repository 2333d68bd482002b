"""The catalog: the directory as tables for Redis, and the lists of its frequent keywords.

It is derived from the three source tables and the labels, and can be rebuilt without relabelling.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hopmark.core.graph.csr import Graph
from hopmark.core.graph.edge_types import ALL_TYPES
from hopmark.core.graph.multigraph import narrowed
from hopmark.core.graph.search.frontiers import work_of
from hopmark.core.graph.search.k_nearest import expected_work
from hopmark.core.kernels.arrays import Array, offsets_of, pieces
from hopmark.core.kernels.threads import in_order
from hopmark.core.labels.packed.codec import Packed
from hopmark.core.search.directory import Directory
from hopmark.core.search.lists import FEWEST_FOR_LISTS, Lists, build_lists

LEAST_WORK_FOR_LISTS = 80_000  # in edges followed: twice what it costs to merge and rank them

_LABEL_BYTES_PER_WORK = 3  # that are intersected in the time of following an edge
_MOST_TO_FETCH = 16_384  # labels, which take some 50 ms
# By weight, a search soon meets the few nodes that have most edges, and a scan has no vector instructions.
_SLOWER_SEARCH, _SLOWER_SCAN = 16, 4
_USUAL_K = 11
_ALWAYS_LISTED = 2048  # from this many holders, a keyword gets lists whatever they cost
_BYTES_PER_PAIR = 12  # besides the id: its quotes, its comma, and a share of the fields' headers
_HOLDERS_AT_ONCE = 1 << 15

# The backward labels of some of the graph's nodes, and the row of each node among them.
LabelsOf = Callable[[Array], tuple[Packed, Array]]


class Holders(NamedTuple):
    """Those of one keyword that are in the graph."""

    nodes: Array  # as the directory numbers them
    graph_nodes: Array


def node_table(directory: Directory, graph: Graph) -> pa.Table:
    held, keywords = directory.held(), directory.keywords.texts.arrow()
    columns = {
        "id": directory.ids.texts.arrow(),
        "name": directory.names.arrow(),
        "keywords": pa.LargeListArray.from_arrays(held.offsets, keywords.take(held.values)),
    }
    every = narrowed(graph, ALL_TYPES)
    for name, side in (("out_degree", every.outgoing), ("in_degree", every.incoming)):
        columns[name] = np.append(np.diff(side.offsets), 0)[directory.graph_nodes]
    return pa.table(columns)


def name_table(directory: Directory) -> pa.Table:
    return pa.table({"key": directory.name_keys.arrow(), "node": directory.named})


def keyword_table(directory: Directory) -> pa.Table:
    counts = np.diff(directory.holders.offsets)
    return pa.table({"keyword": directory.keywords.texts.arrow(), "nodes": counts}).filter(
        counts > 0
    )


def frequent_keywords(directory: Directory) -> Array:
    """Those that may have lists, the most frequent first."""
    counts = np.diff(directory.holders.offsets)
    return np.argsort(-counts, kind="stable")[: np.count_nonzero(counts >= FEWEST_FOR_LISTS)]


def worth_holding(directory: Directory, graph: Graph, label_bytes: int) -> Array:
    """Those of them whose lists pay even with the graph at hand, and all labels in memory.

    A rare keyword's holders are soon scanned, and a search outwards soon meets a common one's. So
    only those in between need lists, and on a graph of a few million hops none does.
    """
    keywords, counts = frequent_keywords(directory), np.diff(directory.holders.offsets)
    whole = work_of(graph.nodes, len(graph.outgoing.targets), graph.weighted)
    per_label = label_bytes / max(graph.nodes, 1) / (1 + graph.directed) / _LABEL_BYTES_PER_WORK
    if graph.weighted:
        whole, per_label = _SLOWER_SEARCH * whole, _SLOWER_SCAN * per_label
    without_lists = [
        min(holders * per_label, expected_work(whole, _USUAL_K, holders, graph.weighted))
        for holders in counts[keywords].tolist()
    ]
    worthy: Array = keywords[np.array(without_lists) >= LEAST_WORK_FOR_LISTS]
    return worthy


def least_to_store(directory: Directory, graph: Graph, label_bytes: int) -> Array:
    """Those, and the keywords that a process could not scan even for the while that it loads its copy."""
    keywords, counts = frequent_keywords(directory), np.diff(directory.holders.offsets)
    is_held = np.isin(keywords, worth_holding(directory, graph, label_bytes))
    least: Array = keywords[is_held | (counts[keywords] > _MOST_TO_FETCH)]
    return least


def frequent_lists(
    directory: Directory,
    frequent: Array,
    build: Callable[[list[Holders]], list[Lists]],
    label_bytes: int,
    threads: int,
) -> Iterator[tuple[int, Lists]]:
    """The lists of those keywords, each with its number. `build` does as `lists_of` does.

    The search index may be as large as the labels. The holders' ids come out of that first.
    """
    counts, graph_nodes = np.diff(directory.holders.offsets), directory.graph_nodes
    if not len(frequent):
        return
    budget = label_bytes - holder_bytes(directory)
    group_of = offsets_of(counts[frequent])[:-1] // _HOLDERS_AT_ONCE
    groups = np.split(frequent, np.flatnonzero(np.diff(group_of)) + 1)

    def holders_of(keyword: int) -> Holders:
        nodes = directory.holders.at(keyword)
        nodes = nodes[graph_nodes[nodes] >= 0]
        return Holders(nodes, graph_nodes[nodes].astype(np.int64))

    built = in_order(lambda group: build(list(map(holders_of, group))), groups, threads)
    for keyword, lists in zip(frequent.tolist(), itertools.chain.from_iterable(built), strict=True):
        budget -= len(lists.pages.data) + 2 * lists.first_hubs.nbytes
        if budget < 0 and counts[keyword] < _ALWAYS_LISTED:
            return
        if len(lists.first_hubs):
            yield keyword, lists


def holder_bytes(directory: Directory) -> int:
    id_bytes = np.diff(directory.ids.texts.offsets)[directory.holders.values]
    return int((id_bytes + _BYTES_PER_PAIR).sum())


def lists_of(keywords: list[Holders], labels_of: LabelsOf, hubs: int) -> list[Lists]:
    """It has the labels of only so many holders at once."""
    slots = np.zeros(hubs, np.int32)
    if len(keywords) == 1:
        ((nodes, graph_nodes),) = keywords
        parts = zip(
            pieces(graph_nodes, _HOLDERS_AT_ONCE), pieces(nodes, _HOLDERS_AT_ONCE), strict=True
        )
        return [build_lists(((*labels_of(own), numbers) for own, numbers in parts), slots)]
    needed = np.unique(np.concatenate([own.graph_nodes for own in keywords]))
    labels, rows = labels_of(needed)
    return [
        build_lists([(labels, rows[needed.searchsorted(own.graph_nodes)], own.nodes)], slots)
        for own in keywords
    ]
