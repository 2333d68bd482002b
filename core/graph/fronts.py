"""The state of a search, and its steps. It costs memory only where a search has touched it."""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.live_edges import Arcs, Row, new_row
from hopmark.core.graph.walks import Walk
from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.heap import Heap, clear, push
from hopmark.core.kernels.intrinsics import prefetch
from hopmark.core.kernels.jit import bare_kernel, inlined

GAVE_UP = -1
# The work of taking a node from a queue, and from a heap, in edges followed.
NODE_WORK, HEAP_WORK = 4, 16

_AHEAD = 8  # nodes of a queue, whose rows are prefetched


class Front(NamedTuple):
    parents: Array  # int32[node]: 1 + the node that it was reached from; 0 between searches
    distances: Array  # float64[node], by weight
    visited: Array  # int32: the nodes reached, in that order
    size: Array  # int64[1]: how many those are
    heap: Heap


class Scratch(NamedTuple):
    fronts: tuple[Front, Front]  # from the source, and from the target
    row: Row


def new_scratch(arcs: Arcs) -> Scratch:
    def front() -> Front:
        nodes = len(arcs.newest) + 1  # the queue is written one place ahead
        parents, visited, places, queued = np.zeros((4, nodes), np.int32)
        count, size = np.zeros((2, 1), np.int64)
        heap = Heap(np.empty(nodes), queued, places, size)
        return Front(parents, np.empty(nodes), visited, count, heap)

    return Scratch((front(), front()), new_row(arcs, rows=2))


@bare_kernel
def bar(walk: Walk, scratch: Scratch, by_weight: bool) -> None:
    """Make the avoided nodes look reached, and nearer than any, so that no loop need test for them."""
    for front in scratch.fronts:
        for i in range(len(walk.avoided)):
            front.parents[walk.avoided[i]] = 1
        for i in range(len(walk.avoided) if by_weight else 0):
            front.distances[walk.avoided[i]] = -np.inf


@bare_kernel
def unbar(walk: Walk, scratch: Scratch) -> None:
    for front in scratch.fronts:
        for i in range(len(walk.avoided)):
            front.parents[walk.avoided[i]] = 0


@inlined
def is_reached(front: Front, node: int) -> bool:
    """Between searches, whether it is barred."""
    return bool(front.parents[u64(node)] != 0)


@inlined
def next_in_queue(arcs: Arcs, front: Front, place: int) -> int:
    if place + 2 * _AHEAD < front.size[0]:
        prefetch(arcs.offsets, front.visited[u64(place + 2 * _AHEAD)], 0)
        soon = min(i64(front.visited[u64(place + _AHEAD)]), len(arcs.offsets) - 1)
        prefetch(arcs.targets, arcs.offsets[u64(soon)], 0)
    return i64(front.visited[u64(place)])


@inlined
def reach(front: Front, node: int, parent: int) -> None:
    front.visited[u64(front.size[0])] = node
    front.size[0] += front.parents[u64(node)] == 0
    front.parents[u64(node)] = parent + 1


@inlined
def reach_all(front: Front, nodes: Array) -> None:
    """`reach`, keeping no parents, and with no branch for the CPU to guess."""
    count = u64(front.size[0])
    for place in range(u64(len(nodes))):
        node = front.visited[count] = nodes[place]
        count += u64(front.parents[u64(node)] == 0)
        front.parents[u64(node)] = 1
    front.size[0] = count


@inlined
def relax(front: Front, node: int, parent: int, distance: float) -> None:
    reach(front, node, parent)
    front.distances[node] = distance
    push(front.heap, node, distance)


@inlined
def clean(front: Front) -> int:
    """Returns how many nodes it had reached. `visited` still lists them."""
    count: int = front.size[0]
    for i in range(u64(count)):
        front.parents[u64(front.visited[i])] = 0
    front.size[0] = 0
    clear(front.heap)
    return count
