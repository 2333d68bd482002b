"""Breadth-first search from 64 roots at once, with a bit for each root on each node (Then and others 2014).

Each node pulls from its neighbours, so threads take runs of nodes and never write the same place.
Every level is a pass over the graph, which suits only a small world.
"""

import functools
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hopmark.core.graph.csr import Adjacency
from hopmark.core.kernels.arrays import Array, u64
from hopmark.core.kernels.jit import lean_kernel

ROOTS = 64

_RUNS_PER_THREAD = 2


class Runs(ThreadPoolExecutor):
    """Threads that share out a graph's nodes."""

    def __init__(self, nodes: int, threads: int) -> None:
        super().__init__(threads)
        self._bounds = np.linspace(0, nodes, _RUNS_PER_THREAD * threads + 1).astype(np.int64)

    def each(self, step: Callable[..., None], *arguments: object) -> None:
        """`step` also gets the start and the stop of a run."""
        list(self.map(functools.partial(step, *arguments), self._bounds, self._bounds[1:]))


def levels_from(roots: Array, reverse: Adjacency, runs: Runs) -> Iterator[Array]:
    """For each distance from 0, the roots that are so far from each node. `reverse` has the edges to it."""
    seen = np.zeros(len(reverse.offsets) - 1, np.uint64)
    seen[roots] = np.uint64(1) << np.arange(len(roots), dtype=np.uint64)
    level = seen.copy()
    while live := np.bitwise_or.reduce(level):
        yield level
        above, level = level, np.empty_like(seen)
        runs.each(_advance, reverse, live, seen, above, level)


@lean_kernel
def _advance(
    reverse: Adjacency, live: int, seen: Array, above: Array, level: Array, start: int, stop: int
) -> None:
    for node in range(u64(start), u64(stop)):
        roots = u64(0)
        if live & ~seen[node]:
            for edge in range(u64(reverse.offsets[node]), u64(reverse.offsets[node + u64(1)])):
                roots |= above[u64(reverse.targets[edge])]
        level[node] = roots & ~seen[node]
        seen[node] |= roots
