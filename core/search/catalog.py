"""The catalog: the directory as tables for Redis, and the lists of its frequent keywords.

It is derived from the three source tables and the labels, and can be rebuilt without relabelling.
"""

import threading
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa

from hopmark.core.graph.csr import Graph
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.threads import in_order
from hopmark.core.labels.packed.codec import Packed
from hopmark.core.search.directory import Directory
from hopmark.core.search.lists import FEWEST_FOR_LISTS, Lists, build_lists

_ALWAYS_LISTED = 2048  # from this many holders, a keyword gets lists whatever they cost
_BYTES_PER_PAIR = 12  # besides the id: its quotes, its comma, and a share of the fields' headers

# The backward labels of some of the graph's nodes, and the row of each node among them.
LabelsOf = Callable[[Array], tuple[Packed, Array]]


def node_table(directory: Directory, graph: Graph) -> pa.Table:
    held, keywords = directory.held(), directory.keywords.texts.arrow()
    columns = {
        "id": directory.ids.texts.arrow(),
        "name": directory.names.arrow(),
        "keywords": pa.LargeListArray.from_arrays(held.offsets, keywords.take(held.values)),
    }
    for name, side in (("out_degree", graph.outgoing), ("in_degree", graph.incoming)):
        columns[name] = np.append(np.diff(side.offsets), 0)[directory.graph_nodes]
    return pa.table(columns)


def name_table(directory: Directory) -> pa.Table:
    return pa.table({"key": directory.name_keys.arrow(), "node": directory.named})


def keyword_table(directory: Directory) -> pa.Table:
    counts = np.diff(directory.holders.offsets)
    return pa.table({"keyword": directory.keywords.texts.arrow(), "nodes": counts}).filter(
        counts > 0
    )


def frequent_lists(
    directory: Directory, labels_of: LabelsOf, label_bytes: int, threads: int
) -> Iterator[tuple[int, Lists]]:
    """The lists of keywords, by their number: the most frequent first.

    The search index may be as large as the labels. The holders' ids come out of that first.
    """
    counts, graph_nodes = np.diff(directory.holders.offsets), directory.graph_nodes
    frequent = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts >= FEWEST_FOR_LISTS)]
    if not len(frequent):
        return
    id_bytes = np.diff(directory.ids.texts.offsets)[directory.holders.values]
    budget = label_bytes - int((id_bytes + _BYTES_PER_PAIR).sum())
    is_frequent = np.repeat(counts >= FEWEST_FOR_LISTS, counts)
    needed = graph_nodes[np.unique(directory.holders.values[is_frequent])]
    labels, rows = labels_of(needed[needed >= 0])
    row_of = np.zeros(directory.size, np.int64)
    row_of[needed[needed >= 0]] = rows
    scratch = threading.local()

    def lists_of(keyword: int) -> tuple[int, Lists]:
        if not hasattr(scratch, "slots"):
            scratch.slots = np.zeros(len(row_of), np.int32)
        holders = directory.holders.at(keyword)
        holders = holders[graph_nodes[holders] >= 0]
        return keyword, build_lists(labels, row_of[graph_nodes[holders]], holders, scratch.slots)

    for keyword, lists in in_order(lists_of, frequent.tolist(), threads):
        budget -= len(lists.pages.data) + 2 * lists.first_hubs.nbytes
        if budget < 0 and counts[keyword] < _ALWAYS_LISTED:
            return
        if len(lists.first_hubs):
            yield keyword, lists
