"""Chooses the order in which nodes become landmarks."""

import math
from collections.abc import Callable

import numpy as np

from hopmark.core.graph.coverage import coverage_order
from hopmark.core.graph.csr import NO_WEIGHTS, Graph
from hopmark.core.graph.ranks import RankedGraph, degree_order, ranked
from hopmark.core.graph.traversal import distances_from

_PROBES = 3
_LONG = 1.5  # mean hops, in units of log2 n


def ranked_by(
    graph: Graph, order: str, seed: int, threads: int, on_progress: Callable[[float], None]
) -> tuple[RankedGraph, str]:
    """The ranked graph, and the order used: never `auto`."""
    by_degree = ranked(graph, degree_order(graph, seed))
    if (
        order == "degree"
        or graph.nodes < 3
        or (order == "auto" and not _has_long_paths(by_degree, seed))
    ):
        return by_degree, "degree"
    return ranked(
        graph, by_degree.order[coverage_order(by_degree, seed, threads, on_progress)]
    ), "coverage"


def _has_long_paths(graph: RankedGraph, seed: int) -> bool:
    """In a small world the high degrees are on most paths. On roads, degree says nothing."""
    edges, hops = graph.sides[0]._replace(weights=NO_WEIGHTS), []
    for source in np.random.default_rng(seed).integers(graph.nodes // 2, size=_PROBES):
        distances, reached = distances_from(edges, source)
        hops.append(distances[reached])
        if len(reached) > graph.nodes // 2:
            break
    return bool(np.concatenate(hops).mean() > _LONG * math.log2(graph.nodes))
