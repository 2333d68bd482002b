"""The state of a search, and its steps. It costs memory only where a search has touched it.

A search counts its *work*, which is about the edges that it follows. Once that exceeds `budget[0]` it
gives up: its kernel returns GAVE_UP, and its function None. Another thread ends it by setting that to 0.
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.live.arcs import Arcs, Row, new_row
from hopmark.core.graph.search.rows import Rows
from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.heap import Heap, clear, push
from hopmark.core.kernels.intrinsics import prefetch
from hopmark.core.kernels.jit import bare_kernel, inlined

GAVE_UP = -1
# The work of taking a node from a queue, and from a heap, in edges followed.
NODE_WORK, HEAP_WORK = 4, 16

_AHEAD = 8  # nodes of a queue, whose rows are prefetched


class Frontier(NamedTuple):
    parents: Array  # int32[node]: 1 + the node that it was reached from; 0 between searches
    distances: Array  # float64[node], by weight
    visited: Array  # int32: the nodes reached, in that order
    size: Array  # int64[1]: how many those are
    heap: Heap


class Scratch(NamedTuple):
    frontiers: tuple[Frontier, Frontier]  # from the source, and from the target
    row: Row
    tags: Array  # int64, beside that; empty for a plain graph


def new_scratch(arcs: Arcs) -> Scratch:
    def frontier() -> Frontier:
        nodes = len(arcs.newest) + 1  # the queue is written one place ahead
        parents, visited, places, queued = np.zeros((4, nodes), np.int32)
        count, size = np.zeros((2, 1), np.int64)
        heap = Heap(np.empty(nodes), queued, places, size)
        return Frontier(parents, np.empty(nodes), visited, count, heap)

    row = new_row(arcs, rows=2)
    tags = np.empty(len(row.targets) if len(arcs.event_tags) else 0, np.int64)
    return Scratch((frontier(), frontier()), row, tags)


def whole_work(rows: Rows) -> int:
    """About that of a search of the whole graph."""
    arcs = rows.sides[0]
    return work_of(len(arcs.offsets), len(arcs.targets) + 2 * rows.tick, len(arcs.lengths) > 0)


def work_of(nodes: int, arcs: int, weighted: bool) -> int:
    return arcs + (HEAP_WORK if weighted else NODE_WORK) * nodes


def listed(scratch: Scratch, count: int) -> Array | None:
    """The nodes that a kernel has found, and left in the second frontier's `visited`."""
    return None if count == GAVE_UP else scratch.frontiers[1].visited[:count].astype(np.int64)


@bare_kernel
def bar(rows: Rows, scratch: Scratch, by_weight: bool) -> None:
    """Make the avoided nodes look reached, and nearer than any, so that no loop need test for them."""
    for frontier in scratch.frontiers:
        for i in range(len(rows.avoided)):
            frontier.parents[rows.avoided[i]] = 1
        for i in range(len(rows.avoided) if by_weight else 0):
            frontier.distances[rows.avoided[i]] = -np.inf


@bare_kernel
def unbar(rows: Rows, scratch: Scratch) -> None:
    for frontier in scratch.frontiers:
        for i in range(len(rows.avoided)):
            frontier.parents[rows.avoided[i]] = 0


@inlined
def is_reached(frontier: Frontier, node: int) -> bool:
    """Between searches, whether it is barred."""
    return bool(frontier.parents[u64(node)] != 0)


@inlined
def next_in_queue(arcs: Arcs, frontier: Frontier, place: int) -> int:
    prefetch_rows(arcs, frontier.visited, place, frontier.size[0])
    return i64(frontier.visited[u64(place)])


@inlined
def prefetch_rows(arcs: Arcs, queue: Array, place: int, size: int) -> None:
    """Of the nodes that come soon after a place in a queue."""
    if place + 2 * _AHEAD < size:
        prefetch(arcs.offsets, queue[u64(place + 2 * _AHEAD)], 0)
        soon = min(i64(queue[u64(place + _AHEAD)]), len(arcs.offsets) - 1)
        prefetch(arcs.targets, arcs.offsets[u64(soon)], 0)
        if len(arcs.tags):
            prefetch(arcs.tags, arcs.offsets[u64(soon)], 0)


@inlined
def reach(frontier: Frontier, node: int, parent: int) -> None:
    frontier.visited[u64(frontier.size[0])] = node
    frontier.size[0] += frontier.parents[u64(node)] == 0
    frontier.parents[u64(node)] = parent + 1


@inlined
def reach_all(frontier: Frontier, nodes: Array) -> None:
    """`reach`, keeping no parents, and with no branch for the CPU to guess."""
    count = u64(frontier.size[0])
    for place in range(u64(len(nodes))):
        node = frontier.visited[count] = nodes[place]
        count += u64(frontier.parents[u64(node)] == 0)
        frontier.parents[u64(node)] = 1
    frontier.size[0] = count


@inlined
def relax(frontier: Frontier, node: int, parent: int, distance: float) -> None:
    reach(frontier, node, parent)
    frontier.distances[node] = distance
    push(frontier.heap, node, distance)


@inlined
def clean(frontier: Frontier) -> int:
    """Returns how many nodes it had reached. `visited` still lists them."""
    count: int = frontier.size[0]
    for i in range(u64(count)):
        frontier.parents[u64(frontier.visited[i])] = 0
    frontier.size[0] = 0
    clear(frontier.heap)
    return count
