"""Chooses the order in which nodes become landmarks.

On a road network, searches spend their time on cache misses unless neighbours have close numbers.
So the coverage order is sampled on the graph numbered by a depth-first walk, and nodes of about the
same rank, a *tier*, then follow that walk. Labels hardly grow by it.
"""

import math
from collections.abc import Callable

import numpy as np

from hopmark.core.graph.csr import NO_WEIGHTS, Adjacency, Graph
from hopmark.core.graph.traversal import distances_from
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.jit import kernel
from hopmark.core.labels.build.coverage import best_covering
from hopmark.core.labels.build.ranks import RankedGraph, degree_order, ranked

_PROBES = 3
_LONG = 1.5  # mean hops, in units of log2 n
_TIER = 1.2  # the ratio of a tier's last rank to its first


def ranked_by(
    graph: Graph, order: str, seed: int, threads: int, on_progress: Callable[[float], None]
) -> tuple[RankedGraph, str]:
    """The ranked graph, and the order used: never `auto`."""
    by_degree = ranked(graph, degree_order(graph, seed), threads)
    if (
        order == "degree"
        or graph.nodes < 3
        or (order == "auto" and not _has_long_paths(by_degree, seed))
    ):
        return by_degree, "degree"
    walked = ranked(graph, by_degree.order[_depth_first(by_degree.sides[0])], threads)
    best = best_covering(walked, seed, threads, on_progress)
    rest = walked.ranks[by_degree.order]
    places = np.concatenate([best, rest[~np.isin(rest, best)]])
    tiers = np.floor(np.log1p(np.arange(graph.nodes)) / math.log(_TIER))
    return ranked(graph, walked.order[places[np.lexsort((places, tiers))]], threads), "coverage"


@kernel
def _depth_first(edges: Adjacency) -> Array:
    """All nodes, in an order in which neighbours tend to be close."""
    offsets, targets, _ = edges
    nodes = len(offsets) - 1
    order, path = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    next_edge, count = np.full(nodes, -1, np.int64), 0
    for root in range(nodes):
        depth = 0 if next_edge[root] < 0 else -1
        path[0] = root
        while depth >= 0:
            node = path[depth]
            if next_edge[node] < 0:
                order[count], next_edge[node] = node, offsets[node]
                count += 1
            if next_edge[node] == offsets[node + 1]:
                depth -= 1
                continue
            target = targets[next_edge[node]]
            next_edge[node] += 1
            if next_edge[target] < 0:
                depth += 1
                path[depth] = target
    return order


def _has_long_paths(graph: RankedGraph, seed: int) -> bool:
    """In a small world the high degrees are on most paths. On roads, degree says nothing."""
    edges, reverse, hops = graph.sides[0]._replace(weights=NO_WEIGHTS), graph.sides[-1], []
    for source in np.random.default_rng(seed).integers(graph.nodes // 2, size=_PROBES):
        distances, reached = distances_from(edges, source, reverse)
        hops.append(distances[reached])
        if len(reached) > graph.nodes // 2:
            break
    return bool(np.concatenate(hops).mean() > _LONG * math.log2(graph.nodes))
