"""Searches of the current graph that stop early: from both ends of a pair, and outwards.

Each counts the edges that it follows, and gives up once they exceed `allowance[0]`. Another thread
ends a search by setting that to 0. Scratch space costs memory only where a search has touched it.
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.live_edges import Arcs, Row, Sides, new_row, row_of
from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.bits import has_bit
from hopmark.core.kernels.heap import Heap, clear, least_key, pop, push
from hopmark.core.kernels.intrinsics import atomic_load, prefetch
from hopmark.core.kernels.jit import bare_kernel, inlined, lean_kernel

GAVE_UP = -1
HEAP_WORK = 16  # settling a node by weight costs as much as following so many edges

NODE_WORK = 4
_AHEAD = 8  # nodes of a queue, whose rows are prefetched
_TIES = 1 + 1e-9  # sums that differ by less may be one length, rounded in two ways


class Front(NamedTuple):
    """One search's state."""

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

    return Scratch((front(), front()), new_row(arcs))


@lean_kernel
def meet(
    sides: Sides,
    tick: int,
    sources: Array,
    targets: Array,
    bounds: Array,
    enough: int,
    scratch: Scratch,
    allowance: Array,
) -> tuple[int, int, int]:
    """Lower each pair's bound to its true distance, until `enough` work is done.

    Returns the pairs done, the work, and the nodes of the last path, which `scratch.row` then has.
    """
    work = nodes = 0
    for pair in range(len(sources)):
        ends = i64(sources[pair]), i64(targets[pair])
        for side in range(2):
            _reach(scratch.fronts[side], ends[side], ends[side])
        if ends[0] == ends[1]:
            bound, meeting = 0.0, ends[0]
        elif len(sides[0].lengths):
            bound, meeting, work = _by_weight(sides, tick, bounds[pair], work, scratch, allowance)
        else:
            bound, meeting, work = _by_hops(sides, tick, bounds[pair], work, scratch, allowance)
        nodes = _trace(scratch, meeting) if meeting >= 0 else 0
        for front in scratch.fronts:
            _clean(front)
        if bound == GAVE_UP:
            return pair, work, 0
        bounds[pair] = bound
        work += NODE_WORK
        if work >= enough:
            return pair + 1, work, nodes
    return len(sources), work, nodes


@bare_kernel
def _by_hops(
    sides: Sides, tick: int, bound: float, work: int, scratch: Scratch, allowance: Array
) -> tuple[float, int, int]:
    """The side with the smaller frontier advances a level, and the first meeting is the shortest."""
    fronts, done, length = scratch.fronts, (0, 0), 1.0
    while length < bound:
        side = i64(fronts[1].size[0] - done[1] < fronts[0].size[0] - done[0])
        own, other, arcs = fronts[side], fronts[1 - side], sides[side]
        first, stop = done[side], own.size[0]
        if first == stop:
            break
        for i in range(first, stop):
            node = _next_in_queue(arcs, own, i)
            targets = row_of(arcs, node, tick, scratch.row, False).targets
            work += len(targets) + NODE_WORK
            if work > atomic_load(allowance, 0):
                return GAVE_UP, -1, work
            for place in range(u64(len(targets))):
                target = i64(targets[place])
                if not own.parents[u64(target)]:
                    _reach(own, target, node)
                    if other.parents[u64(target)]:
                        return length, target, work
        done, length = (done[0], stop) if side else (stop, done[1]), length + 1
    return bound, -1, work


@bare_kernel
def _by_weight(
    sides: Sides, tick: int, bound: float, work: int, scratch: Scratch, allowance: Array
) -> tuple[float, int, int]:
    """Dijkstra goes on past the first meeting, until none can be shorter."""
    fronts, meeting = scratch.fronts, -1
    for front in fronts:
        _relax(front, i64(front.visited[0]), i64(front.visited[0]), 0.0)
    while least_key(fronts[0].heap) + least_key(fronts[1].heap) < bound:
        side = i64(fronts[1].heap.size[0] < fronts[0].heap.size[0])
        own, other = fronts[side], fronts[1 - side]
        distance, node = pop(own.heap)
        targets, weights = row_of(sides[side], node, tick, scratch.row, False)
        work += len(targets) + HEAP_WORK
        if work > atomic_load(allowance, 0):
            return GAVE_UP, -1, work
        for place in range(len(targets)):
            target, further = i64(targets[place]), distance + weights[place]
            if not own.parents[target] or further < own.distances[target]:
                _relax(own, target, node, further)
                if other.parents[target] and further + other.distances[target] < bound:
                    bound, meeting = further + other.distances[target], target
    return bound, meeting, work


@inlined
def _trace(scratch: Scratch, meeting: int) -> int:
    """Write the path through a meeting into `scratch.row`, and return its length in nodes."""
    path, count = scratch.row.targets, 1
    path[0] = meeting
    for side in range(2):
        parents = scratch.fronts[side].parents
        while parents[path[count - 1]] - 1 != path[count - 1]:
            path[count] = parents[path[count - 1]] - 1
            count += 1
        for i in range(count // 2 if side == 0 else 0):
            path[i], path[count - 1 - i] = path[count - 1 - i], path[i]
    return count


@lean_kernel
def outwards(
    arcs: Arcs,
    tick: int,
    source: int,
    wanted: Array,
    k: int,
    limit: float,
    scratch: Scratch,
    allowance: Array,
) -> int:
    """The k nearest nodes of the set `wanted` within `limit`, and all that tie with the last.

    Returns how many it found, or GAVE_UP. The second front's `visited` and `distances` list them.
    """
    front, found = scratch.fronts
    is_weighted = len(arcs.lengths) > 0
    _relax(front, source, source, 0.0)
    count = head = level_end = work = 0
    distance = -1.0
    while head < front.size[0]:
        if is_weighted:
            if least_key(front.heap) > limit:
                break
            distance, node = pop(front.heap)
            count = _collect(found, count, wanted, node, distance)
            limit = min(limit, distance * _TIES) if count >= k else limit
        else:
            if head == level_end:  # a whole level is known, and may hold enough
                distance, level_end = distance + 1, front.size[0]
                for i in range(head, level_end):
                    count = _collect(found, count, wanted, i64(front.visited[u64(i)]), distance)
                if count >= k or distance + 1 > limit:
                    break
            node = _next_in_queue(arcs, front, head)
        head += 1
        targets, weights = row_of(arcs, node, tick, scratch.row, False)
        work += len(targets) + (HEAP_WORK if is_weighted else NODE_WORK)
        if work > atomic_load(allowance, 0):
            count = GAVE_UP
            break
        if is_weighted:
            for place in range(len(targets)):
                target, further = i64(targets[place]), distance + weights[place]
                if further <= limit:
                    if not front.parents[target] or further < front.distances[target]:
                        _relax(front, target, node, further)
        else:
            _reach_all(front, targets)
    _clean(front)
    return count


@inlined
def _collect(found: Front, count: int, wanted: Array, node: int, distance: float) -> int:
    if not has_bit(wanted, node):
        return count
    found.visited[count], found.distances[count] = node, distance
    return count + 1


@inlined
def _next_in_queue(arcs: Arcs, front: Front, place: int) -> int:
    if place + 2 * _AHEAD < front.size[0]:
        prefetch(arcs.offsets, front.visited[u64(place + 2 * _AHEAD)], 0)
        soon = min(i64(front.visited[u64(place + _AHEAD)]), len(arcs.offsets) - 1)
        prefetch(arcs.targets, arcs.offsets[u64(soon)], 0)
    return i64(front.visited[u64(place)])


@inlined
def _reach(front: Front, node: int, parent: int) -> None:
    front.visited[u64(front.size[0])] = node
    front.size[0] += front.parents[u64(node)] == 0
    front.parents[u64(node)] = parent + 1


@inlined
def _reach_all(front: Front, nodes: Array) -> None:
    """`_reach`, keeping no parents, and with no branch for the CPU to guess."""
    count = u64(front.size[0])
    for place in range(u64(len(nodes))):
        node = front.visited[count] = nodes[place]
        count += u64(front.parents[u64(node)] == 0)
        front.parents[u64(node)] = 1
    front.size[0] = count


@inlined
def _relax(front: Front, node: int, parent: int, distance: float) -> None:
    _reach(front, node, parent)
    front.distances[node] = distance
    push(front.heap, node, distance)


@inlined
def _clean(front: Front) -> None:
    for i in range(u64(front.size[0])):
        front.parents[u64(front.visited[i])] = 0
    front.size[0] = 0
    clear(front.heap)
