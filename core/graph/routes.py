"""Searches of the graph itself that stop early: for paths, and for true answers from a sketch."""

import heapq
import threading
from typing import NamedTuple

import numpy as np

from hopmark.core.graph.csr import Adjacency, Graph
from hopmark.core.graph.traversal import distances_from
from hopmark.core.kernels.arrays import Array, i64
from hopmark.core.kernels.jit import inlined, kernel

_PAIRS_WORTH_A_FULL_SEARCH = 200


class _Scratch(NamedTuple):
    """A row for the search from the source, and one for that from the target."""

    distances: Array  # float64; infinite between searches
    parents: Array  # int32
    visited: Array  # int32: the nodes whose distance is set, in that order
    counts: Array  # int64: how many those are


class Router:
    """Safe to share: each thread has scratch space of its own."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._sides = graph.outgoing, graph.incoming
        self._local = threading.local()

    def path(self, source: int, target: int) -> tuple[float, list[int]]:
        """The true distance and a shortest path; infinity and no nodes where there is none."""
        scratch = self._scratch()
        distance, meeting = self._meet(source, target, np.inf, scratch)
        if meeting < 0:
            return np.inf, []
        halves = [[meeting], [meeting]]
        for half, parents, end in zip(halves, scratch.parents, (source, target), strict=True):
            while half[-1] != end:
                half.append(int(parents[half[-1]]))
        return distance, halves[0][::-1] + halves[1][1:]

    def true_distances(self, sources: Array, targets: Array, estimates: Array) -> Array:
        """The truth for each pair, given that it is no more than the estimate."""
        truth = estimates.copy()
        sides = self._sides
        if len(np.unique(targets)) < len(np.unique(sources)):
            starts, ends, edges = targets, sources, sides[1]
        else:
            starts, ends, edges = sources, targets, sides[0]
        order = np.argsort(starts, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(starts[order])) + 1):
            if len(group) >= _PAIRS_WORTH_A_FULL_SEARCH:
                truth[group] = distances_from(edges, starts[group[0]])[0][ends[group]]
                continue
            for pair in group:
                found = self._meet(sources[pair], targets[pair], truth[pair], self._scratch())
                truth[pair] = found[0]
        return truth

    def nearest(self, source: int, wanted: Array, k: int, limit: float) -> list[tuple[float, int]]:
        """The k nearest of the nodes `wanted` within `limit`, as distance and node."""
        is_wanted = np.zeros(self.graph.nodes, np.bool_)
        is_wanted[wanted] = True
        k = min(k, len(wanted))
        found = _nearest(self._sides[0], int(source), is_wanted, k, float(limit), self._scratch())
        return sorted(found)[:k]

    def _meet(self, source: int, target: int, bound: float, scratch: _Scratch) -> tuple[float, int]:
        search = _meet_by_weight if self.graph.weighted else _meet_by_hops
        return search(self._sides, (int(source), int(target)), float(bound), scratch)

    def _scratch(self) -> _Scratch:
        if not hasattr(self._local, "scratch"):
            shape = 2, self.graph.nodes
            self._local.scratch = _Scratch(
                np.full(shape, np.inf),
                np.empty(shape, np.int32),
                np.empty(shape, np.int32),
                np.zeros(2, np.int64),
            )
        scratch: _Scratch = self._local.scratch
        return scratch


@inlined
def _reach(scratch: _Scratch, side: int, node: int, parent: int, distance: float) -> None:
    if scratch.distances[side, node] == np.inf:
        scratch.visited[side, scratch.counts[side]] = node
        scratch.counts[side] += 1
    scratch.distances[side, node] = distance
    scratch.parents[side, node] = parent


@inlined
def _clean(scratch: _Scratch) -> None:
    for side in range(2):
        for i in range(scratch.counts[side]):
            scratch.distances[side, scratch.visited[side, i]] = np.inf
        scratch.counts[side] = 0


@kernel
def _meet_by_hops(
    sides: tuple[Adjacency, Adjacency], ends: tuple[int, int], bound: float, scratch: _Scratch
) -> tuple[float, int]:
    """Bidirectional search for a route shorter than `bound`: its length and a node on it, or -1.

    The side with the smaller frontier advances a level, and the first meeting is the shortest.
    """
    if ends[0] == ends[1]:
        return 0.0, ends[0]
    for side in range(2):
        _reach(scratch, side, ends[side], -1, 0.0)
    done = np.zeros(2, np.int64)
    length, meeting = 1.0, -1
    while meeting < 0 and length < bound:
        side = i64(scratch.counts[1] - done[1] < scratch.counts[0] - done[0])
        first, done[side] = done[side], scratch.counts[side]
        if first == done[side]:
            break
        offsets, targets, _ = sides[side]
        for node in scratch.visited[side, first : done[side]]:
            for target in targets[offsets[node] : offsets[node + 1]]:
                if meeting < 0 and scratch.distances[side, target] == np.inf:
                    _reach(scratch, side, target, node, scratch.distances[side, node] + 1)
                    if scratch.distances[1 - side, target] < np.inf:
                        bound, meeting = length, target
            if meeting >= 0:
                break
        length += 1
    _clean(scratch)
    return bound, meeting


@kernel
def _meet_by_weight(
    sides: tuple[Adjacency, Adjacency], ends: tuple[int, int], bound: float, scratch: _Scratch
) -> tuple[float, int]:
    """Likewise by Dijkstra. It goes on past the first meeting, until none can be shorter."""
    if ends[0] == ends[1]:
        return 0.0, ends[0]
    for side in range(2):
        _reach(scratch, side, ends[side], -1, 0.0)
    heaps = [(0.0, ends[0])], [(0.0, ends[1])]
    meeting = -1
    while heaps[0] and heaps[1] and heaps[0][0][0] + heaps[1][0][0] < bound:
        side = i64(len(heaps[1]) < len(heaps[0]))
        distance, node = heapq.heappop(heaps[side])
        if distance > scratch.distances[side, node]:
            continue
        offsets, targets, weights = sides[side]
        for edge in range(offsets[node], offsets[node + 1]):
            target, further = i64(targets[edge]), distance + weights[edge]
            if further < scratch.distances[side, target]:
                _reach(scratch, side, target, node, further)
                heapq.heappush(heaps[side], (further, target))
                if further + scratch.distances[1 - side, target] < bound:
                    bound, meeting = further + scratch.distances[1 - side, target], target
    _clean(scratch)
    return bound, meeting


@kernel
def _nearest(
    edges: Adjacency, source: int, is_wanted: Array, k: int, limit: float, scratch: _Scratch
) -> list[tuple[float, int]]:
    """Dijkstra, until k wanted nodes are settled and all that tie with the last of them."""
    heap = [(0.0, source)]
    found = heap[:0]
    _reach(scratch, 0, source, -1, 0.0)
    while k and heap and heap[0][0] <= limit:
        distance, node = heapq.heappop(heap)
        if distance > scratch.distances[0, node]:
            continue
        if is_wanted[node]:
            found.append((distance, node))
            limit = distance if len(found) == k else limit
        for edge in range(edges.offsets[node], edges.offsets[node + 1]):
            target = i64(edges.targets[edge])
            further = distance + (edges.weights[edge] if len(edges.weights) else 1.0)
            if further <= limit and further < scratch.distances[0, target]:
                _reach(scratch, 0, target, node, further)
                heapq.heappush(heap, (further, target))
    _clean(scratch)
    return found
