"""A score for each node by the shortest paths, in hops, that pass it: a cheap kin of betweenness.

From each of 64 random roots, a node's count is that of the shortest paths that go on from it. Brandes
(2001) would divide a pair among its paths; but a hub covers a pair if it is on any one of them. A node
next to a root has a huge count there, whatever its merit, so each count adds only its cube root.

The searches' levels are passed backwards, with a vector of 64 counts on each node.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from hopmark.core.graph.csr import Adjacency, Graph
from hopmark.core.graph.search.levels import Runs, levels_from
from hopmark.core.kernels.arrays import Array, aligned_zeros, u64
from hopmark.core.kernels.intrinsics import prefetch
from hopmark.core.kernels.jit import bare_kernel, kernel, lean_kernel
from hopmark.core.labels.build.hops.lanes import LANES, load_lanes, store_lanes, with_lanes_added

_MOST_LEVELS = 24  # each costs a pass over the graph
_FEWEST_ARRIVALS = 1 / 64  # of the largest level's, below which the searches end
_STEPS, _AHEAD = 1024, 12
_ONE = u64(1)


def path_scores(graph: Graph, seed: int, threads: int) -> Array:
    """On a directed graph, paths from the roots and to them both count."""
    random, scores = np.random.default_rng(seed), np.zeros(graph.nodes, np.float32)
    sides = [graph.outgoing, graph.incoming] if graph.directed else [graph.outgoing]
    merits = np.cbrt(np.arange(-1, 2**16 - 1, dtype=np.float32))  # a count starts at 1
    with Runs(graph.nodes, threads) as runs:
        for edges, reverse in zip(sides, sides[::-1], strict=True):
            roots = random.permutation(np.flatnonzero(np.diff(edges.offsets)))[:LANES]
            levels = _large_levels(levels_from(roots, reverse, runs))
            counts = aligned_zeros((graph.nodes, LANES), np.uint16)
            counts.fill(1)
            for below, level in itertools.pairwise(reversed(levels[1:])):
                runs.each(_count_paths, edges, level, below, counts)
            runs.each(_add_merits, counts, merits, scores)
    return scores


def _large_levels(levels: Iterator[Array]) -> list[Array]:
    kept, arrivals = [], []
    for level in itertools.islice(levels, _MOST_LEVELS):
        kept.append(level)
        arrivals.append(np.count_nonzero(level))
        if arrivals[-1] < _FEWEST_ARRIVALS * max(arrivals):
            break
    return kept


@kernel
def _count_paths(
    edges: Adjacency, level: Array, below: Array, counts: Array, start: int, stop: int
) -> None:
    """The edges that lead down are listed first, with no branch, so that their counts load early."""
    steps, listed = np.empty((_STEPS, 3), np.uint64), u64(0)
    for node in range(u64(start), u64(stop)):
        roots, first = level[node], u64(edges.offsets[node])
        for edge in range(first, u64(edges.offsets[node + _ONE]) if roots else first):
            target = u64(edges.targets[edge])
            steps[listed, 0], steps[listed, 1], steps[listed, 2] = (
                node,
                target,
                roots & below[target],
            )
            listed += u64(roots & below[target] != 0)
            if listed == _STEPS:
                _add_counts(steps, counts)
                listed = u64(0)
    _add_counts(steps[:listed], counts)


@bare_kernel
def _add_counts(steps: Array, counts: Array) -> None:
    for i in range(len(steps)):
        for line in (0, 64):
            prefetch(counts, steps[min(i + _AHEAD, len(steps) - 1), 1], line)
        node, target, roots = steps[i, 0], steps[i, 1], steps[i, 2]
        own = with_lanes_added(load_lanes(counts, node), roots, load_lanes(counts, target))
        store_lanes(counts, node, own)


@lean_kernel
def _add_merits(counts: Array, merits: Array, scores: Array, start: int, stop: int) -> None:
    for node in range(start, stop):
        for lane in range(0, LANES, 4):
            own = counts[node, lane : lane + 4]
            scores[node] += (merits[own[0]] + merits[own[1]]) + (merits[own[2]] + merits[own[3]])
