"""Chooses the order in which nodes become landmarks.

Roads and weighted graphs are first contracted, so that only their core needs sampling.

On a road network, searches spend their time on cache misses unless neighbours have close numbers.
So the coverage order is sampled on the graph numbered by a depth-first walk, and nodes of about the
same rank, a *tier*, then follow that walk. Labels hardly grow by it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hopmark.core.graph.csr import NO_WEIGHTS, Graph, positions_in
from hopmark.core.graph.search.traversal import depth_first, distances_from
from hopmark.core.kernels.arrays import Array
from hopmark.core.labels.build.orders.betweenness import path_scores
from hopmark.core.labels.build.orders.contraction import Contraction, contracted
from hopmark.core.labels.build.orders.coverage import best_covering
from hopmark.core.labels.build.orders.detours import landmarks_at
from hopmark.core.labels.build.orders.hierarchy import graph_among, has_exact_sums, hierarchy_of
from hopmark.core.labels.build.ranks import (
    RankedGraph,
    by_falling,
    degree_order,
    degrees_of,
    hashed_order,
    ranked,
)

# Smaller graphs have small labels in any order. Larger ones get a sketch, on their few plain hubs.
_NODES_WORTH_SAMPLING, _MOST_ARCS = range(1 << 12, 1 << 21), 1 << 25
_WEIGHT_OF_DEGREE = 0.3  # as an exponent. It steadies a score from few roots.
_LANDMARKS = 4
_PROBES = 3
_LONG = 1.5  # mean hops, in units of log2 n
_TIER = 1.2  # the ratio of a tier's last rank to its first


@dataclass(frozen=True)
class Orderer:
    seed: int
    threads: int
    on_progress: Callable[[float], None]

    def ranked_by(self, graph: Graph, order: str) -> tuple[RankedGraph, str]:
        """The ranked graph, and the order used: never `auto`."""
        by_degree = degree_order(graph, self.seed)
        is_worth_it = (
            graph.nodes in _NODES_WORTH_SAMPLING and len(graph.outgoing.targets) < _MOST_ARCS
        )
        if order == "degree" or graph.nodes < 3:
            order = "degree"
        elif order == "auto" and _has_long_paths(graph, by_degree, self.seed):
            order = "coverage"
        elif order == "auto":
            order = "betweenness" if is_worth_it else "degree"
        if order == "coverage" and is_worth_it:
            found = self._contracted(graph, by_degree[:0])  # roads have few detours
            nodes = np.sort(found.core)
            core = graph_among(graph, nodes, found)
            best_first = nodes[self._by_coverage(core, degree_order(core, self.seed))]
            return self._around(graph, best_first, found), order
        if order == "degree":
            return ranked(graph, by_degree, self.threads), order
        sort = self._by_coverage if order == "coverage" else self._by_betweenness
        best_first = sort(graph, by_degree)
        if graph.weighted and is_worth_it:
            found = self._contracted(graph, best_first[:_LANDMARKS])
            return self._around(graph, best_first[np.isin(best_first, found.core)], found), order
        return ranked(graph, best_first, self.threads), order

    def _by_betweenness(self, graph: Graph, by_degree: Array) -> Array:
        scores = 1 + path_scores(graph, self.seed, self.threads)
        scores *= degrees_of(graph) ** _WEIGHT_OF_DEGREE
        return by_falling(scores, by_degree)

    def _by_coverage(self, graph: Graph, by_degree: Array) -> Array:
        if graph.nodes < 3:
            return by_degree
        shuffled = ranked(graph, by_degree, self.threads)  # a walk by ids would snake across a grid
        walked = ranked(graph, by_degree[depth_first(shuffled.sides[0])], self.threads)
        best = best_covering(walked, self.seed, self.threads, self.on_progress)
        rest = walked.ranks[by_degree]
        return walked.order[_in_tiers(np.concatenate([best, rest[~np.isin(rest, best)]]))]

    def _contracted(self, graph: Graph, central: Array) -> Contraction:
        landmarks, ties = landmarks_at(graph, central, self.threads), hashed_order(graph, self.seed)
        return contracted(graph, landmarks, ties.astype(np.int64), lambda: self.on_progress(0))

    def _around(self, graph: Graph, core: Array, found: Contraction) -> RankedGraph:
        """Given the core, best first."""
        places = positions_in(depth_first(graph.outgoing))
        waves = [wave[np.argsort(places[wave])] for wave in reversed(found.waves)]
        result = ranked(graph, np.concatenate([core, *waves]).astype(np.int32), self.threads)
        if not has_exact_sums(graph):
            return result
        return replace(result, hierarchy=hierarchy_of(result, found))


def _in_tiers(places: Array) -> Array:
    tiers = np.floor(np.log1p(np.arange(len(places))) / math.log(_TIER))
    return places[np.lexsort((places, tiers))]


def _has_long_paths(graph: Graph, by_degree: Array, seed: int) -> bool:
    """In a small world the high degrees are on most paths. On roads, degree says nothing."""
    edges, hops = graph.outgoing._replace(weights=NO_WEIGHTS), []
    for source in by_degree[np.random.default_rng(seed).integers(graph.nodes // 2, size=_PROBES)]:
        distances, reached = distances_from(edges, source, graph.incoming)
        hops.append(distances[reached])
        if len(reached) > graph.nodes // 2:
            break
    return bool(np.concatenate(hops).mean() > _LONG * math.log2(graph.nodes))
