"""The size of exact labels, from a few nodes' own, before any work goes into them.

A node's hubs are those that outrank all else on the shortest paths to them. One search tells which.
"""

import functools

import numpy as np

from hopmark.core.graph.csr import Adjacency
from hopmark.core.graph.search.traversal import distances_from
from hopmark.core.kernels.arrays import Array, pieces
from hopmark.core.kernels.jit import kernel
from hopmark.core.kernels.threads import in_order
from hopmark.core.labels.build.ranks import RankedGraph
from hopmark.core.labels.packed.codec import HEADER, Headers, pack
from hopmark.core.labels.packed.entries import Entries

_MOST_BYTES_PER_ENTRY = 13
_SMALL_GRAPH = 50_000  # nodes, whose labels are about as quick to try
_SAMPLE, _FIRST_LOOK = 16, 2
_CLEAR, _LIKELY = 3, 1.25  # times the budget


def may_be_exact(graph: RankedGraph, budget: int, seed: int, threads: int) -> bool:
    """False only where exact labels are well over the budget."""
    labels = len(graph.sides) * graph.nodes
    if (
        graph.nodes < _SMALL_GRAPH
        or labels * (HEADER + _MOST_BYTES_PER_ENTRY * graph.nodes) < budget
    ):
        return True
    nodes, sizes = np.random.default_rng(seed).integers(graph.nodes, size=_SAMPLE), list[int]()
    each = budget / graph.nodes
    for some in pieces(nodes, _FIRST_LOOK):
        sizes += in_order(functools.partial(_label_bytes, graph), some.tolist(), threads)
        margin = max(
            _FIRST_LOOK * _CLEAR / len(sizes), _LIKELY
        )  # by which all must be over, or under
        if max(sizes) * margin < each or min(sizes) > each * margin:
            break
    return bool(np.mean(sizes) < each * _LIKELY)


def _label_bytes(graph: RankedGraph, node: int) -> int:
    size = 0
    for edges, reverse in zip(graph.sides, graph.sides[::-1], strict=True):
        distances, reached = distances_from(edges, node, reverse)
        hubs = np.sort(_hubs(reverse, distances, reached))
        entries = Entries(np.array([0, len(hubs)]), hubs.astype(np.uint32), distances[hubs])
        size += len(pack(entries, Headers(*np.zeros((4, 1), np.int32))).data)
    return size


@kernel
def _hubs(reverse: Adjacency, distances: Array, reached: Array) -> Array:
    """A row starts with its best ranks, so one that disqualifies a node is soon found."""
    offsets, sources, weights = reverse
    best = np.full(len(distances), len(distances), np.int32)  # the least rank on a shortest path
    hubs, count = np.empty(len(reached), np.int32), 0
    for node in reached:
        least = node
        for edge in range(offsets[node], offsets[node + 1]):
            before = sources[edge]
            if distances[before] + (weights[edge] if len(weights) else 1.0) == distances[node]:
                least = min(least, best[before])
                if least == 0:
                    break
        best[node], hubs[count] = least, node
        count += least == node
    return hubs[:count]
