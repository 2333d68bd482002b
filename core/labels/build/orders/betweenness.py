"""A score for each node by the shortest paths, in hops, that pass it: a cheap kin of betweenness.

From each of 64 random roots, a node's count is that of the shortest paths that go on from it. Brandes
(2001) would divide a pair among its paths; but a hub covers a pair if it is on any one of them. A node
next to a root has a huge count there, whatever its merit, so each count adds only its cube root.

Method. The 64 searches advance together, with a bit for each root on each node. Then the levels are
passed backwards, with a vector of 64 counts on each node. Each node pulls from its neighbours, so
threads take runs of nodes and never write the same place.
"""

import functools
import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hopmark.core.graph.csr import Adjacency, Graph
from hopmark.core.kernels.arrays import Array, aligned_zeros, u64
from hopmark.core.kernels.jit import lean_kernel
from hopmark.core.labels.build.hops.lanes import (
    LANES,
    load_lanes,
    store_lanes,
    with_lanes_added,
)

_MOST_LEVELS = 24  # each costs a pass over the graph
_FEWEST_ARRIVALS = 1 / 64  # of the largest level's, below which the searches end
_RUNS_PER_THREAD = 2
_MERITS = np.cbrt(np.arange(1 << 16, dtype=np.float32).clip(1) - 1)  # of a count, which has itself

_EachRun = Callable[..., int]


def path_scores(graph: Graph, seed: int, threads: int) -> Array:
    """On a directed graph, paths from the roots and to them both count."""
    random, scores = np.random.default_rng(seed), np.zeros(graph.nodes, np.float32)
    bounds = np.linspace(0, graph.nodes, _RUNS_PER_THREAD * threads + 1).astype(np.int64)
    sides = [graph.outgoing, graph.incoming] if graph.directed else [graph.outgoing]
    with ThreadPoolExecutor(threads) as pool:

        def each_run(step: Callable[..., int], *arguments: object) -> int:
            return sum(pool.map(functools.partial(step, *arguments), bounds, bounds[1:]))

        for edges, reverse in zip(sides, sides[::-1], strict=True):
            roots = random.permutation(np.flatnonzero(np.diff(edges.offsets)))[:LANES]
            levels = _levels(reverse, roots, each_run)
            counts = aligned_zeros((graph.nodes, LANES), np.uint16)
            counts.fill(1)
            for below, level in itertools.pairwise(reversed(levels[1:])):
                each_run(_count_paths, edges, level, below, counts)
            each_run(_add_merits, counts, _MERITS, scores)
    return scores


def _levels(reverse: Adjacency, roots: Array, each_run: _EachRun) -> list[Array]:
    """For each distance, the roots that are so far from each node."""
    seen = np.zeros(len(reverse.offsets) - 1, np.uint64)
    seen[roots] = np.uint64(1) << np.arange(len(roots), dtype=np.uint64)
    levels, arrivals = [seen.copy()], [len(roots)]
    while len(levels) < _MOST_LEVELS and arrivals[-1] > _FEWEST_ARRIVALS * max(arrivals):
        live = np.bitwise_or.reduce(levels[-1])
        levels.append(np.empty_like(seen))
        arrivals.append(each_run(_advance, reverse, live, seen, *levels[-2:]))
    return levels


@lean_kernel
def _advance(
    reverse: Adjacency, live: int, seen: Array, above: Array, level: Array, start: int, stop: int
) -> int:
    """Returns how many nodes a root has reached."""
    arrivals = 0
    for node in range(start, stop):
        roots = u64(0)
        if live & ~seen[node]:
            for edge in range(u64(reverse.offsets[node]), u64(reverse.offsets[node + 1])):
                roots |= above[u64(reverse.targets[edge])]
        level[node] = roots & ~seen[node]
        seen[node] |= roots
        arrivals += level[node] != 0
    return arrivals


@lean_kernel
def _count_paths(
    edges: Adjacency, level: Array, below: Array, counts: Array, start: int, stop: int
) -> int:
    for node in range(start, stop):
        if level[node]:
            own = load_lanes(counts, node)
            for edge in range(u64(edges.offsets[node]), u64(edges.offsets[node + 1])):
                target = u64(edges.targets[edge])
                roots = level[node] & below[target]
                if roots:
                    own = with_lanes_added(own, roots, load_lanes(counts, target))
            store_lanes(counts, node, own)
    return 0


@lean_kernel
def _add_merits(counts: Array, merits: Array, scores: Array, start: int, stop: int) -> int:
    for node in range(start, stop):
        for lane in range(0, LANES, 4):
            own = counts[node, lane : lane + 4]
            scores[node] += (merits[own[0]] + merits[own[1]]) + (merits[own[2]] + merits[own[3]])
    return 0
