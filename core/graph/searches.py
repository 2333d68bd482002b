"""Searches of the current graph that stop early: from both ends of a pair, and outwards.

Each counts the edges that it follows, and gives up once they exceed `allowance[0]`. Another thread
ends a search by setting that to 0.
"""

from typing import NamedTuple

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

_LEAST_FLOAT = 5e-324


class _Ring(NamedTuple):
    """How far the search from a source has come."""

    first: int  # the place of its frontier among the nodes that it has reached
    depth: int
    rent: int  # the frontiers that targets have advanced instead, since it last did
    work: int  # its own, which would be lost if the pairs that share it were left for another call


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
    near, far = scratch.fronts
    done = work = nodes = 0
    ring = _Ring(0, 0, 0, 0)
    bar(walk, scratch, len(walk.sides[0].lengths) > 0)
    while done < len(sources) and (work < enough + 2 * ring.work or not done):
        source, target, bound, meeting = i64(sources[done]), i64(targets[done]), bounds[done], -1
        is_shared = done + 1 < len(sources) and sources[done + 1] == source
        if not near.size[0]:
            ring = _Ring(0, 0, 0, 0)
        if is_reached(far, source) or is_reached(far, target):
            pass  # barred
        elif len(walk.sides[0].lengths):
            start_from(scratch, (source, target))
            is_shared = False
            if source == target:
                bound, meeting = 0.0, source
            else:
                bound, meeting, work = by_weight(walk, bound, 1.0, work, scratch, allowance)
        else:
            reach(near, source, source)
            reach(far, target, target)
            bound, meeting, work, ring = _by_hops(
                walk, bound, work, ring, is_shared, scratch, allowance
            )
        nodes = _trace(scratch, meeting) if meeting >= 0 else 0
        clean(far)
        if not is_shared:
            clean(near)
        if bound == GAVE_UP:
            break
        bounds[done] = min(bound, bounds[done])
        done, work = done + 1, work + NODE_WORK
    clean(near)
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
    walk: Walk,
    bound: float,
    work: int,
    ring: _Ring,
    is_shared: bool,
    scratch: Scratch,
    allowance: Array,
) -> tuple[float, int, int, _Ring]:
    """The side with the smaller frontier advances a level, and the first meeting is the shortest.

    A source that `is_shared` with the next pair keeps its front. That advances once the targets'
    searches have together cost as much as its next level would.
    """
    near, far = scratch.fronts
    meeting, first, length = i64(far.visited[0]), 0, ring.depth + 1.0
    if is_reached(near, meeting):
        return _trace(scratch, meeting) - 1.0, meeting, work, ring
    meeting = -1
    while length < bound and meeting < 0 and ring.first < near.size[0] and first < far.size[0]:
        own, before = far.size[0] - first, work
        side = i64(own + ring.rent < near.size[0] - ring.first)
        start, stop = first if side else ring.first, scratch.fronts[side].size[0]
        is_kept = is_shared and side == 0
        is_last = length + 1 >= bound and not is_kept
        meeting, work = _advance(walk, side, start, is_last, is_kept, work, scratch, allowance)
        if work > atomic_load(allowance, 0):
            return GAVE_UP, -1, work, ring
        if side:
            first, ring = (
                stop,
                _Ring(ring.first, ring.depth, ring.rent + own * is_shared, ring.work),
            )
        else:
            ring = _Ring(stop, ring.depth + 1, 0, ring.work + work - before)
        length += 1
    return length - 1 if meeting >= 0 else bound, meeting, work, ring


@inlined
def _advance(
    walk: Walk,
    side: int,
    first: int,
    is_last: bool,
    is_kept: bool,
    work: int,
    scratch: Scratch,
    allowance: Array,
) -> tuple[int, int]:
    """One level, up to a meeting; or all of it, if it is kept. The last need note nothing but a meeting."""
    own, other, meeting = scratch.fronts[side], scratch.fronts[1 - side], -1
    for i in range(first, own.size[0]):
        node = next_in_queue(walk.sides[side], own, i)
        targets = row_along(walk, side, node, scratch.row).targets
        work += len(targets) + NODE_WORK
        if work > atomic_load(allowance, 0):
            break
        for place in range(u64(len(targets))):
            target = i64(targets[place])
            if (is_reached(other, target) or not is_last) and not is_reached(own, target):
                reach(own, target, node)
                if is_reached(other, target):
                    meeting = target
                    if not is_kept:
                        return meeting, work
    return meeting, work


@bare_kernel
def by_weight(
    walk: Walk, bound: float, margin: float, work: int, scratch: Scratch, allowance: Array
) -> tuple[float, int, int]:
    """Dijkstra goes on past the first meeting, until none can be below `margin` times the least."""
    fronts, meeting = scratch.fronts, -1
    margin_of_zero = _LEAST_FLOAT if margin > 1 else 0.0
    for front in fronts:
        relax(front, i64(front.visited[0]), i64(front.visited[0]), 0.0)
    while least_key(fronts[0].heap) + least_key(fronts[1].heap) < bound * margin + margin_of_zero:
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
    (front, found), arcs = scratch.fronts, walk.sides[0]
    is_weighted = len(arcs.lengths) > 0
    bar(walk, scratch, len(walk.sides[0].lengths) > 0)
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
        targets, weights = row_along(walk, 0, node, scratch.row)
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
