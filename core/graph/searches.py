"""Searches of the current graph that stop early: from both ends of a pair, and outwards.

Each counts the edges that it follows, and gives up once they exceed `allowance[0]`. Another thread
ends a search by setting that to 0.
"""

from hopmark.core.graph.fronts import (
    GAVE_UP,
    HEAP_WORK,
    NODE_WORK,
    Front,
    Scratch,
    bar,
    clean,
    is_reached,
    next_in_queue,
    reach,
    reach_all,
    relax,
    unbar,
)
from hopmark.core.graph.live_edges import weight_at
from hopmark.core.graph.rounding import TIES
from hopmark.core.graph.walks import Walk, row_along
from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.bits import has_bit
from hopmark.core.kernels.heap import least_key, pop
from hopmark.core.kernels.intrinsics import atomic_load
from hopmark.core.kernels.jit import bare_kernel, inlined, lean_kernel


@lean_kernel
def meet(
    walk: Walk,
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
    done = work = nodes = 0
    bar(walk, scratch)
    while done < len(sources) and (work < enough or not done):
        ends, bound, meeting = (i64(sources[done]), i64(targets[done])), bounds[done], -1
        if start_from(scratch, ends):
            if ends[0] == ends[1]:
                bound, meeting = 0.0, ends[0]
            elif len(walk.sides[0].lengths):
                bound, meeting, work = by_weight(walk, bound, 1.0, work, scratch, allowance)
            else:
                bound, meeting, work = _by_hops(walk, bound, work, scratch, allowance)
        nodes = _trace(scratch, meeting) if meeting >= 0 else 0
        for front in scratch.fronts:
            clean(front)
        if bound == GAVE_UP:
            break
        bounds[done] = bound
        done, work = done + 1, work + NODE_WORK
    unbar(walk, scratch)
    return done, work, nodes


@inlined
def start_from(scratch: Scratch, ends: tuple[int, int]) -> bool:
    """False where an end is barred."""
    if is_reached(scratch.fronts[0], ends[0]) or is_reached(scratch.fronts[1], ends[1]):
        return False
    for side in range(2):
        reach(scratch.fronts[side], ends[side], ends[side])
    return True


@bare_kernel
def _by_hops(
    walk: Walk, bound: float, work: int, scratch: Scratch, allowance: Array
) -> tuple[float, int, int]:
    """The side with the smaller frontier advances a level, and the first meeting is the shortest."""
    fronts, done, length = scratch.fronts, (0, 0), 1.0
    while length < bound:
        side = i64(fronts[1].size[0] - done[1] < fronts[0].size[0] - done[0])
        own, other, arcs = fronts[side], fronts[1 - side], walk.sides[side]
        first, stop = done[side], own.size[0]
        if first == stop:
            break
        for i in range(first, stop):
            node = next_in_queue(arcs, own, i)
            targets = row_along(walk, side, node, scratch.row).targets
            work += len(targets) + NODE_WORK
            if work > atomic_load(allowance, 0):
                return GAVE_UP, -1, work
            for place in range(u64(len(targets))):
                target = i64(targets[place])
                if not is_reached(own, target):
                    reach(own, target, node)
                    if is_reached(other, target):
                        return length, target, work
        done, length = (done[0], stop) if side else (stop, done[1]), length + 1
    return bound, -1, work


@bare_kernel
def by_weight(
    walk: Walk, bound: float, margin: float, work: int, scratch: Scratch, allowance: Array
) -> tuple[float, int, int]:
    """Dijkstra goes on past the first meeting, until none can be below `margin` times the least."""
    fronts, meeting = scratch.fronts, -1
    for front in fronts:
        relax(front, i64(front.visited[0]), i64(front.visited[0]), 0.0)
    while least_key(fronts[0].heap) + least_key(fronts[1].heap) < bound * margin:
        side = i64(fronts[1].heap.size[0] < fronts[0].heap.size[0])
        own, other = fronts[side], fronts[1 - side]
        distance, node = pop(own.heap)
        row = row_along(walk, side, node, scratch.row)
        work += len(row.targets) + HEAP_WORK
        if work > atomic_load(allowance, 0):
            return GAVE_UP, -1, work
        for place in range(len(row.targets)):
            target, further = i64(row.targets[place]), distance + weight_at(row, place)
            if not is_reached(own, target) or further < own.distances[target]:
                relax(own, target, node, further)
                if is_reached(other, target) and further + other.distances[target] < bound:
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
    walk: Walk,
    side: int,
    source: int,
    wanted: Array,
    k: int,
    least: float,
    limit: float,
    scratch: Scratch,
    allowance: Array,
) -> int:
    """The k nearest of the set `wanted` from `least` to `limit`, and all that tie with the last.

    Returns how many it found, or GAVE_UP. The second front's `visited` and `distances` list them.
    """
    (front, found), arcs = scratch.fronts, walk.sides[side]
    is_weighted = len(arcs.lengths) > 0
    bar(walk, scratch)
    if not is_reached(front, source):
        relax(front, source, source, 0.0)
    count = head = level_end = work = 0
    distance = -1.0
    while head < front.size[0]:
        if is_weighted:
            if least_key(front.heap) > limit:
                break
            distance, node = pop(front.heap)
            if distance >= least:
                count = _collect(found, count, wanted, node, distance)
            limit = min(limit, distance * TIES) if count >= k else limit
        else:
            if head == level_end:  # a whole level is known, and may hold enough
                distance, level_end = distance + 1, front.size[0]
                for i in range(head, level_end if distance >= least else head):
                    count = _collect(found, count, wanted, i64(front.visited[u64(i)]), distance)
                if count >= k or distance + 1 > limit:
                    break
            node = next_in_queue(arcs, front, head)
        head += 1
        targets, weights = row_along(walk, side, node, scratch.row)
        work += len(targets) + (HEAP_WORK if is_weighted else NODE_WORK)
        if work > atomic_load(allowance, 0):
            count = GAVE_UP
            break
        if is_weighted:
            for place in range(len(targets)):
                target, further = i64(targets[place]), distance + weights[place]
                if further <= limit:
                    if not is_reached(front, target) or further < front.distances[target]:
                        relax(front, target, node, further)
        else:
            reach_all(front, targets)
    clean(front)
    unbar(walk, scratch)
    return count


@inlined
def _collect(found: Front, count: int, wanted: Array, node: int, distance: float) -> int:
    if not has_bit(wanted, node):
        return count
    found.visited[count], found.distances[count] = node, distance
    return count + 1
