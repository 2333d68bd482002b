"""Pruned labels of a weighted graph: Algorithm 1 with Dijkstra in place of breadth-first search.

Roots are searched in rounds. The searches of a round run side by side against the labels of all
earlier rounds, and their entries are then added in order. A root cannot be pruned by its own
round, which costs a few spare entries and no correctness. A round is a small share of the roots
before it, whatever the number of threads, so the labels do not depend on that number.
"""

import functools
import threading
from collections.abc import Iterator

import numpy as np

from hopmark.core.graph.csr import Adjacency
from hopmark.core.graph.rounding import SAME_SUM
from hopmark.core.kernels.arrays import Array, i64, with_room
from hopmark.core.kernels.heap import Heap, new_heap, pop, push
from hopmark.core.kernels.jit import inlined, kernel
from hopmark.core.kernels.threads import in_order
from hopmark.core.labels.build.blocks import (
    LINK,
    PER_BLOCK,
    Blocks,
    OutOfBlocksError,
    append,
    reserve,
)
from hopmark.core.labels.build.ranks import RankedGraph
from hopmark.core.labels.packed.entries import Entries

_ROUND_SHARE = 32
_TASKS_PER_ROUND = 16
_SETTLED_PER_ROUND = 1 << 20  # bounds a round's time and its buffers, going by the round before


class WeightLabeler:
    """The pruned labels of a weighted graph, for its first `landmarks` nodes."""

    def __init__(self, graph: RankedGraph, threads: int, memory: int) -> None:
        self.landmarks = 0
        self.blocks = reserve(len(graph.sides) * graph.nodes, graph.nodes, np.float64, memory)
        self._graph = graph
        self._threads = threads
        self._entries_per_root = graph.nodes

    def extend(self, landmarks: int) -> Iterator[int]:
        """Continue up to `landmarks` roots, yielding the count so far after each round."""
        scratch = threading.local()
        while self.landmarks < landmarks:
            affordable = max(_TASKS_PER_ROUND, _SETTLED_PER_ROUND // self._entries_per_root)
            size = max(1, min(self.landmarks // _ROUND_SHARE, affordable))
            roots = range(self.landmarks, min(self.landmarks + size, landmarks))
            step = -(-len(roots) // _TASKS_PER_ROUND)
            tasks = [
                (side, roots[start : start + step])
                for side in range(len(self._graph.sides))
                for start in range(0, len(roots), step)
            ]
            found = list(in_order(functools.partial(self._search, scratch), tasks, self._threads))
            for (_, part), entries in zip(tasks, found, strict=True):
                if not _commit(self.blocks, part.start, entries):
                    raise OutOfBlocksError
            self._entries_per_root = sum(len(entries.hubs) for entries in found) // len(roots)
            self.landmarks = roots.stop
            yield self.landmarks

    def _search(self, scratch: threading.local, task: tuple[int, range]) -> Entries:
        side, roots = task
        nodes, opposite = self._graph.nodes, len(self._graph.sides) - 1 - side
        if not hasattr(scratch, "rows"):
            scratch.rows = (*np.full((2, nodes), np.inf), new_heap(nodes))
        edges = self._graph.sides[opposite]
        bases = side * nodes, opposite * nodes
        return _search(self.blocks, edges, *bases, roots.start, roots.stop, *scratch.rows)


@kernel
def _search(
    blocks: Blocks,
    edges: Adjacency,
    base: int,
    opposite_base: int,
    first: int,
    stop: int,
    tentative: Array,
    to_hub: Array,
    heap: Heap,
) -> Entries:
    """A row for each root, which holds in place of hubs the labels that the root must join."""
    offsets = np.zeros(stop - first + 1, np.int64)
    labels = np.empty(1024, np.uint32)
    distances = np.empty(1024, np.float64)
    count = 0
    for root in range(first, stop):
        _spread(blocks, opposite_base + root, to_hub, 0.0)
        tentative[root] = 0.0
        visited = [root]
        push(heap, root, 0.0)
        while heap.size[0]:
            distance, node = pop(heap)
            if node != root and _covered(blocks, base + node, to_hub, distance * SAME_SUM):
                continue
            if count == len(labels):
                labels, distances = with_room(labels, count + 1), with_room(distances, count + 1)
            labels[count], distances[count] = base + node, distance
            count += 1
            for edge in range(edges.offsets[node], edges.offsets[node + 1]):
                target, further = i64(edges.targets[edge]), distance + edges.weights[edge]
                if target > root and further < tentative[target]:
                    tentative[target] = further
                    visited.append(target)
                    push(heap, target, further)
        offsets[root - first + 1] = count
        for node in visited:
            tentative[node] = np.inf
        _spread(blocks, opposite_base + root, to_hub, np.inf)
    return Entries(offsets, labels[:count], distances[:count])


@inlined
def _spread(blocks: Blocks, label: int, to_hub: Array, floor: float) -> None:
    """Write a label into `to_hub`; or, with an infinite floor, erase it."""
    block = label
    for left in range(blocks.sizes[label], 0, -PER_BLOCK):
        for place in range(min(left, PER_BLOCK)):
            to_hub[blocks.hubs[block, place]] = max(blocks.distances[block, place], floor)
        block = blocks.hubs[block, LINK]


@inlined
def _covered(blocks: Blocks, label: int, to_hub: Array, distance: float) -> bool:
    block = label
    for left in range(blocks.sizes[label], 0, -PER_BLOCK):
        for place in range(min(left, PER_BLOCK)):
            if to_hub[blocks.hubs[block, place]] + blocks.distances[block, place] <= distance:
                return True
        block = blocks.hubs[block, LINK]
    return False


@kernel
def _commit(blocks: Blocks, first: int, found: Entries) -> bool:
    """Append what `_search` found. Returns false where the blocks ran out."""
    for row in range(len(found.offsets) - 1):
        for entry in range(found.offsets[row], found.offsets[row + 1]):
            if blocks.used[0] == len(blocks.hubs):
                return False
            append(blocks, i64(found.hubs[entry]), first + row, found.distances[entry])
    return True
