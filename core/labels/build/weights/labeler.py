"""Drives the labelling by weight: rounds of pruned searches, and then waves of nodes that inherit."""

import functools
from collections.abc import Iterator

import numpy as np

from hopmark.core.graph.csr import Adjacency
from hopmark.core.kernels.arrays import i64
from hopmark.core.kernels.jit import lean_kernel
from hopmark.core.kernels.pool import Pool
from hopmark.core.kernels.threads import in_order
from hopmark.core.labels.build.blocks import (
    Blocks,
    OutOfBlocksError,
    append,
    prefetch_end,
    reserve,
)
from hopmark.core.labels.build.ranks import RankedGraph
from hopmark.core.labels.build.weights import inheritance, pruned_dijkstra
from hopmark.core.labels.packed.entries import Entries

_ROUND_SHARE = 16  # of the roots before it, whatever the number of threads
_TASKS_PER_ROUND = 16
_SETTLED_PER_ROUND = 1 << 20  # bounds a round's time and its buffers, going by the round before
_HEIRS_PER_TASK = 1024
_AHEAD = 8

_Task = tuple[int, range]  # a side, and nodes


class WeightLabeler:
    """The pruned labels of a weighted graph, for its first `landmarks` nodes."""

    def __init__(self, graph: RankedGraph, threads: int, memory: int) -> None:
        self.landmarks = 0
        self.blocks = reserve(len(graph.sides) * graph.nodes, graph.nodes, np.float64, memory)
        self._graph = graph
        self._threads = threads
        self._entries_per_root = graph.nodes

    def extend(self, landmarks: int) -> Iterator[int]:
        """Continue up to `landmarks` roots, yielding the count so far every fraction of a second."""
        graph, hierarchy = self._graph, self._graph.hierarchy
        if hierarchy is None or (self.landmarks, landmarks) != (0, graph.nodes):
            yield from self._search(graph.sides, landmarks)
            return
        yield from self._search(hierarchy.sides, hierarchy.core)
        yield from self._inherit(hierarchy.sides, hierarchy.waves)

    def _search(self, sides: tuple[Adjacency, ...], landmarks: int) -> Iterator[int]:
        scratch = Pool(functools.partial(pruned_dijkstra.new_scratch, self._graph.nodes))

        def search(task: _Task) -> Entries:
            side, roots = task
            round = pruned_dijkstra.Round(self.landmarks, *self._bases(side))
            asked = self.blocks, sides[-1 - side], round, roots.start, roots.stop
            return scratch.lend(lambda me: pruned_dijkstra.search(*asked, me))

        while self.landmarks < landmarks:
            affordable = max(_TASKS_PER_ROUND, _SETTLED_PER_ROUND // self._entries_per_root)
            size = max(2, min(self.landmarks // _ROUND_SHARE, affordable))
            roots = range(self.landmarks, min(self.landmarks + size, landmarks))
            tasks = self._tasks(roots, -(-len(roots) // _TASKS_PER_ROUND))
            found = list(in_order(search, tasks, self._threads))
            for (_, part), entries in zip(tasks, found, strict=True):
                self._commit(entries, part.start, are_rows_hubs=True)
            self._entries_per_root = sum(len(entries.hubs) for entries in found) // len(roots)
            self.landmarks = roots.stop
            yield self.landmarks

    def _inherit(self, sides: tuple[Adjacency, ...], waves: list[range]) -> Iterator[int]:
        scratch = Pool(functools.partial(inheritance.new_scratch, self._graph.nodes))

        def inherit(task: _Task) -> Entries:
            side, heirs = task
            asked = self.blocks, sides[side], *self._bases(side), heirs.start, heirs.stop
            return scratch.lend(lambda me: inheritance.inherited(*asked, me))

        for wave in waves:
            tasks = self._tasks(wave, _HEIRS_PER_TASK)
            for (side, heirs), labels in zip(
                tasks, in_order(inherit, tasks, self._threads), strict=True
            ):
                self._commit(labels, self._bases(side)[0] + heirs.start, are_rows_hubs=False)
            self.landmarks = wave.stop
            yield self.landmarks

    def _tasks(self, nodes: range, size: int) -> list[_Task]:
        sides, starts = range(len(self._graph.sides)), range(0, len(nodes), size)
        return [(side, nodes[start : start + size]) for side in sides for start in starts]

    def _bases(self, side: int) -> tuple[int, int]:
        """The first label of a side, and of the one that faces it."""
        return side * self._graph.nodes, (len(self._graph.sides) - 1 - side) * self._graph.nodes

    def _commit(self, found: Entries, first: int, are_rows_hubs: bool) -> None:
        if not _append_all(self.blocks, found, first, are_rows_hubs):
            raise OutOfBlocksError


@lean_kernel
def _append_all(blocks: Blocks, found: Entries, first: int, are_rows_hubs: bool) -> bool:
    """Rows count from `first`, and are hubs with their labels, or the reverse. False if out of blocks."""
    for row in range(len(found.offsets) - 1):
        for entry in range(found.offsets[row], found.offsets[row + 1]):
            if blocks.used[0] == len(blocks.hubs):
                return False
            if are_rows_hubs:
                prefetch_end(blocks, i64(found.hubs[min(entry + _AHEAD, len(found.hubs) - 1)]))
                append(blocks, i64(found.hubs[entry]), first + row, found.distances[entry])
            else:
                append(blocks, first + row, i64(found.hubs[entry]), found.distances[entry])
    return True
