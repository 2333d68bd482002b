"""Drives the labelling in hops: sweeps while roots reach far, and then the pruned search.

Both give the same entries, so where one hands over to the other changes only the time.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hopmark.core.arrays import Array
from hopmark.core.graph.csr import Adjacency
from hopmark.core.graph.ranks import RankedGraph
from hopmark.core.graph.traversal import distances_from
from hopmark.core.labels import pruned_bfs, sweep
from hopmark.core.labels.barrier import AbandonedError, abandon
from hopmark.core.labels.blocks import SPARE_BLOCKS, OutOfBlocksError, reserve, widened
from hopmark.core.labels.root_sets import ROOTS
from hopmark.core.labels.stripes import striped

# Each member reads every frontier and has a table of its own, so a larger team gains little.
_LARGEST_TEAM = 16
# A pruned search follows an edge and scans a label. A sweep pulls one edge in the time that
# it takes for so many entries.
_ENTRIES_PER_PULL = 8


class HopLabeler:
    """The pruned labels of an unweighted graph, for its first `landmarks` nodes."""

    def __init__(self, graph: RankedGraph, threads: int, memory: int) -> None:
        self.landmarks = 0
        self.blocks = reserve(
            len(graph.sides) * graph.nodes, graph.nodes, _first_width(graph), memory
        )
        self._graph = graph
        self._memory = memory
        if len(graph.sides) == 1:
            self.blocks.stems[:] = _stems(graph.sides[0])
        self._edges = striped(graph, min(threads, _LARGEST_TEAM), self.blocks.stems)
        self._sweeps_pay = self.blocks.distances.itemsize == 1

    def extend(self, landmarks: int) -> Iterator[int]:
        """Continue up to `landmarks` roots, yielding the count so far every fraction of a second."""
        with ThreadPoolExecutor(self._edges.members) as pool:
            if self._sweeps_pay:
                yield from self._sweep(pool, landmarks)
            if self.landmarks < landmarks:
                yield from self._search(pool, landmarks)

    def _sweep(self, pool: ThreadPoolExecutor, landmarks: int) -> Iterator[int]:
        blocks, team = self.blocks, sweep.assemble(self._edges)
        while self._sweeps_pay and self.landmarks < landmarks:
            if blocks.used[0] + SPARE_BLOCKS * len(blocks.sizes) > len(blocks.hubs):
                return
            last = min(self.landmarks + ROOTS, landmarks)
            work, followed = zip(*self._together(pool, sweep.sweep, *team, last), strict=True)
            if work[0] < 0:
                self._sweeps_pay = False
                return
            if last - self.landmarks == ROOTS:
                self._sweeps_pay = sum(followed) * blocks.sizes.mean() > _ENTRIES_PER_PULL * work[0]
            self.landmarks = last
            yield last

    def _search(self, pool: ThreadPoolExecutor, landmarks: int) -> Iterator[int]:
        near, team = pruned_bfs.near_hubs(self._graph), None
        while self.landmarks < landmarks:
            team = team or pruned_bfs.assemble(self._edges, near, self.blocks, landmarks)
            self.landmarks, outcome = self._together(pool, pruned_bfs.search, *team, landmarks)[0]
            if outcome == pruned_bfs.OUT_OF_BLOCKS:
                raise OutOfBlocksError
            if outcome == pruned_bfs.TOO_FAR:
                self.blocks, team = widened(self.blocks, self._memory), None
            yield self.landmarks

    def _together(
        self,
        pool: ThreadPoolExecutor,
        step: Callable[..., tuple[int, int]],
        team: Any,
        members: Sequence[Any],
        stop: int,
    ) -> list[tuple[int, int]]:
        """Run a kernel as each member of a team. If one fails, the others stop waiting for it."""

        def run(me: Any) -> tuple[int, int]:
            try:
                return step(self.blocks, team, me, self.landmarks, stop)
            except BaseException:
                abandon(team.barrier)
                raise

        calls = [pool.submit(run, me) for me in members]
        return [call.result() for call in calls if not isinstance(call.exception(), AbandonedError)]


def _first_width(graph: RankedGraph) -> DTypeLike:
    """Wide enough for the first root, so that no narrower kernel is compiled in vain."""
    searches = [distances_from(edges, 0) for edges in graph.sides if graph.nodes]
    furthest = max((distances[reached[-1]] for distances, reached in searches), default=0)
    return np.min_scalar_type(int(furthest) + 2)


def _stems(edges: Adjacency) -> Array:
    """For each leaf, its one neighbour, if that outranks it. The search leaves such leaves out."""
    stems = np.full(len(edges.offsets) - 1, -1)
    leaves = np.flatnonzero(np.diff(edges.offsets) == 1)
    stems[leaves] = edges.targets[edges.offsets[leaves]]
    return np.where(stems < np.arange(len(stems)), stems, -1)
