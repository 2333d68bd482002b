"""Drives the labelling in hops: sweeps while roots reach far, and then the pruned search.

Both give the same entries, so where one hands over to the other changes only the time.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from hopmark.core.graph.csr import Adjacency
from hopmark.core.graph.search.traversal import distances_from
from hopmark.core.kernels.arrays import Array
from hopmark.core.labels.build.blocks import OutOfBlocksError, has_room, reserve, widened
from hopmark.core.labels.build.hops import pruned_bfs, sweep
from hopmark.core.labels.build.hops.barrier import AbandonedError, abandon
from hopmark.core.labels.build.hops.dominated import dominated
from hopmark.core.labels.build.hops.root_sets import ROOTS
from hopmark.core.labels.build.hops.stripes import striped
from hopmark.core.labels.build.ranks import RankedGraph

# Each thread has arrays of the graph's size, and memory is the limit, so a larger team gains little.
_LARGEST_TEAM = 16
# A pruned search follows an edge and scans a label. A sweep pulls one edge in the time that
# it takes for so many entries.
_ENTRIES_PER_PULL = 20
_FEW_PULLS = 1 << 27  # less than loading the pruned search takes, and far less than compiling it
_SHARE_FOR_SWEEPS = 0.25  # of the memory for blocks; with less, fewer threads sweep
_MARKS_PER_COMMIT = 128  # words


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
        self._threads = threads
        self._is_leaf = self.blocks.stems[: graph.nodes] >= 0
        self._is_dominated = dominated(graph, threads)
        self._sweeps_pay = self.blocks.distances.itemsize == 1

    def extend(self, landmarks: int) -> Iterator[int]:
        """Continue up to `landmarks` roots, yielding the count so far every fraction of a second."""
        with ThreadPoolExecutor(self._threads) as pool:
            if self._sweeps_pay:
                yield from self._sweep(pool, landmarks)
            if self.landmarks < landmarks:
                yield from self._search(pool, landmarks)

    def _sweep(self, pool: ThreadPoolExecutor, landmarks: int) -> Iterator[int]:
        blocks, left_out = self.blocks, (self._is_leaf, self._is_dominated)
        affordable = int(_SHARE_FOR_SWEEPS * self._memory) // max(
            sweep.bytes_per_sweeper(self._graph), 1
        )
        if not affordable:
            return
        edges, pulled = (striped(self._graph, 1, nodes, self._threads) for nodes in left_out)
        one = partial(sweep.sweep, sweep.Terrain(edges, pulled, *left_out))
        found, sweepers = sweep.assemble(edges, min(self._threads, _LARGEST_TEAM, affordable))
        starts = range(0, found.marks.shape[1], _MARKS_PER_COMMIT)
        stops = [*starts[1:], starts.stop]
        while self._sweeps_pay and self.landmarks < landmarks:
            last = min(self.landmarks + ROOTS * len(sweepers), landmarks)
            if not has_room(blocks, last - self.landmarks):
                return
            firsts = range(self.landmarks, last, ROOTS)
            work, levels = zip(*pool.map(one, sweepers, firsts, [*firsts[1:], last]), strict=True)
            if min(work) < 0:
                self._sweeps_pay = False
                return
            commit = partial(sweep.commit, blocks, edges, found, self.landmarks, max(levels))
            followed = sum(pool.map(commit, starts, stops))
            if last - self.landmarks >= ROOTS:
                is_nearly_done = max(work) * (landmarks - last) // ROOTS < _FEW_PULLS
                scanned = followed * blocks.sizes.mean()
                self._sweeps_pay = is_nearly_done or scanned > _ENTRIES_PER_PULL * sum(work)
            self.landmarks = last
            yield last

    def _search(self, pool: ThreadPoolExecutor, landmarks: int) -> Iterator[int]:
        edges = striped(
            self._graph, min(self._threads, _LARGEST_TEAM), self._is_leaf, self._threads
        )
        near, team = pruned_bfs.near_hubs(self._graph), None
        while self.landmarks < landmarks:
            team = team or pruned_bfs.assemble(
                edges, near, self._is_dominated, self.blocks, landmarks
            )
            self.landmarks, outcome = self._search_together(pool, *team, landmarks)
            if outcome == pruned_bfs.OUT_OF_BLOCKS:
                raise OutOfBlocksError
            if outcome == pruned_bfs.TOO_FAR:
                self.blocks, team = widened(self.blocks, self._memory), None
            yield self.landmarks

    def _search_together(
        self,
        pool: ThreadPoolExecutor,
        team: pruned_bfs.Team,
        members: list[pruned_bfs.Member],
        stop: int,
    ) -> tuple[int, int]:
        """If one member fails, the others stop waiting for it, and its error is the one raised."""

        def run(me: pruned_bfs.Member) -> tuple[int, int]:
            try:
                return pruned_bfs.search(self.blocks, team, me, self.landmarks, stop)
            except BaseException:
                abandon(team.barrier)
                raise

        calls = [pool.submit(run, me) for me in members]
        return [
            call.result() for call in calls if not isinstance(call.exception(), AbandonedError)
        ].pop()


def _first_width(graph: RankedGraph) -> DTypeLike:
    """Wide enough for the first root, so that no narrower kernel is compiled in vain."""
    ways = zip(graph.sides, graph.sides[::-1], strict=True)
    searches = [distances_from(edges, 0, reverse) for edges, reverse in ways if graph.nodes]
    furthest = max((distances[reached[-1]] for distances, reached in searches), default=0)
    return np.min_scalar_type(int(furthest) + 2)


def _stems(edges: Adjacency) -> Array:
    """For each leaf, its one neighbour, if that outranks it. The search leaves such leaves out."""
    stems = np.full(len(edges.offsets) - 1, -1)
    leaves = np.flatnonzero(np.diff(edges.offsets) == 1)
    stems[leaves] = edges.targets[edges.offsets[leaves]]
    return np.where(stems < np.arange(len(stems)), stems, -1)
