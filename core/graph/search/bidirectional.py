"""The distance of a pair and a shortest path, by a search from both ends that stops where they meet."""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.live.arcs import weight_at
from hopmark.core.graph.search.frontiers import (
    GAVE_UP,
    HEAP_WORK,
    NODE_WORK,
    Frontier,
    Scratch,
    bar,
    clean,
    is_reached,
    next_in_queue,
    reach,
    relax,
    unbar,
)
from hopmark.core.graph.search.rows import Rows, is_closed, row_along
from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.heap import least_key, pop
from hopmark.core.kernels.intrinsics import atomic_load
from hopmark.core.kernels.jit import bare_kernel, entry_kernel, inlined

_LEAST_FLOAT = 5e-324


class _FromSource(NamedTuple):
    """How far the search from a source has come. In hops, all pairs of that source share it."""

    level_start: int  # the place of its last level among the nodes that it has reached
    depth: int
    spent_by_targets: int  # nodes that their searches have expanded since this one last advanced
    work: int  # its own, which would be lost if the pairs that share it were left for another call


def shortest_path(
    rows: Rows, source: int, target: int, bound: float, scratch: Scratch, budget: Array
) -> tuple[float, Array] | None:
    """The length of one below `bound`, and its nodes; infinity and no nodes where there is none."""
    ends, length = (np.array([source]), np.array([target])), np.array([bound], float)
    done, _, nodes = _bidirectional(rows, *ends, length, 0, scratch, budget)
    if not done:
        return None
    return float(length[0]) if nodes else np.inf, scratch.row.targets[:nodes].astype(np.int64)


def lower_to_truth(
    rows: Rows,
    sources: Array,
    targets: Array,
    bounds: Array,
    enough: int,
    scratch: Scratch,
    budget: Array,
) -> tuple[int, int] | None:
    """Lower pairs' bounds to their distances until `enough` work is done. Returns how many, and the work."""
    done, work, _ = _bidirectional(rows, sources, targets, bounds, enough, scratch, budget)
    return (done, work) if done else None


@entry_kernel
def _bidirectional(
    rows: Rows,
    sources: Array,
    targets: Array,
    bounds: Array,
    enough: int,
    scratch: Scratch,
    budget: Array,
) -> tuple[int, int, int]:
    """Returns the pairs done, the work, and the nodes of the last path, which `scratch.row` then has."""
    near, far = scratch.frontiers
    done = work = nodes = 0
    so_far, is_weighted = _FromSource(0, 0, 0, 0), len(rows.sides[0].lengths) > 0
    bar(rows, scratch, is_weighted)
    while done < len(sources) and (work < enough + 2 * so_far.work or not done):
        source, target, bound, meeting = i64(sources[done]), i64(targets[done]), bounds[done], -1
        is_shared = not is_weighted and done + 1 < len(sources) and sources[done + 1] == source
        if not near.size[0]:
            so_far = _FromSource(0, 0, 0, 0)
        if is_reached(far, source) or is_reached(far, target):
            pass  # barred
        elif is_weighted:
            start_from(scratch, (source, target))
            if source == target:
                bound, meeting = 0.0, source
            else:
                bound, meeting, work = by_weight(rows, bound, 1.0, work, scratch, budget)
        else:
            reach(near, source, source)
            reach(far, target, target)
            bound, meeting, work, so_far = _by_hops(
                rows, bound, work, so_far, is_shared, scratch, budget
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
    unbar(rows, scratch)
    return done, work, nodes


@inlined
def start_from(scratch: Scratch, ends: tuple[int, int]) -> bool:
    """False where an end is barred."""
    if is_reached(scratch.frontiers[0], ends[0]) or is_reached(scratch.frontiers[1], ends[1]):
        return False
    for side in range(2):
        reach(scratch.frontiers[side], ends[side], ends[side])
    return True


@inlined
def may_pass(rows: Rows, frontier: Frontier, node: int) -> bool:
    """A closed node is reached, but only the frontier that starts there goes on from it."""
    return not is_closed(rows, node) or node == frontier.visited[0]


@bare_kernel
def _by_hops(
    rows: Rows,
    bound: float,
    work: int,
    so_far: _FromSource,
    is_shared: bool,
    scratch: Scratch,
    budget: Array,
) -> tuple[float, int, int, _FromSource]:
    """The side whose last level is narrower advances, and the first meeting is on a shortest path.

    A source that `is_shared` with the next pair keeps its search. That advances once the targets'
    searches have together cost as much as its next level would.
    """
    near, far = scratch.frontiers
    target = i64(far.visited[0])
    if is_reached(near, target):  # for an earlier pair, or it is the source
        return _trace(scratch, target) - 1.0, target, work, so_far

    near_start, depth, spent_by_targets, source_work = so_far
    far_start, meeting = 0, -1
    length = depth + 1.0  # of a path that the next level would complete
    while length < bound:
        near_width, far_width = near.size[0] - near_start, far.size[0] - far_start
        if near_width == 0 or far_width == 0:
            break
        is_last, work_before = length + 1 >= bound, work
        if far_width + spent_by_targets < near_width:
            meeting, work = _advance(rows, 1, far_start, is_last, False, work, scratch, budget)
            far_start += far_width
            spent_by_targets += far_width if is_shared else 0
        else:
            is_last = is_last and not is_shared
            meeting, work = _advance(rows, 0, near_start, is_last, is_shared, work, scratch, budget)
            near_start += near_width
            depth, spent_by_targets = depth + 1, 0
            source_work += work - work_before
        if work > atomic_load(budget, 0):
            return GAVE_UP, -1, work, so_far
        if meeting >= 0:
            bound = length
        length += 1
    return bound, meeting, work, _FromSource(near_start, depth, spent_by_targets, source_work)


@inlined
def _advance(
    rows: Rows,
    side: int,
    first: int,
    is_last: bool,
    is_kept: bool,
    work: int,
    scratch: Scratch,
    budget: Array,
) -> tuple[int, int]:
    """One level, up to a meeting; or all of it, if it is kept. The last need note nothing but a meeting."""
    own, other, meeting = scratch.frontiers[side], scratch.frontiers[1 - side], -1
    for i in range(first, own.size[0]):
        node = next_in_queue(rows.sides[side], own, i)
        if i and is_closed(rows, node):
            continue
        targets = row_along(rows, side, node, scratch.row).targets
        work += len(targets) + NODE_WORK
        if work > atomic_load(budget, 0):
            break
        for place in range(u64(len(targets))):
            target = i64(targets[place])
            if (is_reached(other, target) or not is_last) and not is_reached(own, target):
                reach(own, target, node)
                if is_reached(other, target) and may_pass(rows, other, target):
                    meeting = target
                    if not is_kept:
                        return meeting, work
    return meeting, work


@bare_kernel
def by_weight(
    rows: Rows, bound: float, margin: float, work: int, scratch: Scratch, budget: Array
) -> tuple[float, int, int]:
    """Dijkstra goes on past the first meeting, until none can be below `margin` times the least."""
    frontiers, meeting = scratch.frontiers, -1
    margin_of_zero = _LEAST_FLOAT if margin > 1 else 0.0
    for frontier in frontiers:
        relax(frontier, i64(frontier.visited[0]), i64(frontier.visited[0]), 0.0)
    while (
        least_key(frontiers[0].heap) + least_key(frontiers[1].heap)
        < bound * margin + margin_of_zero
    ):
        side = i64(frontiers[1].heap.size[0] < frontiers[0].heap.size[0])
        own, other = frontiers[side], frontiers[1 - side]
        distance, node = pop(own.heap)
        if not may_pass(rows, own, node):
            continue
        row = row_along(rows, side, node, scratch.row)
        work += len(row.targets) + HEAP_WORK
        if work > atomic_load(budget, 0):
            return GAVE_UP, -1, work
        for place in range(len(row.targets)):
            target, further = i64(row.targets[place]), distance + weight_at(row, place)
            if not is_reached(own, target) or further < own.distances[target]:
                relax(own, target, node, further)
                if is_reached(other, target) and further + other.distances[target] < bound:
                    if may_pass(rows, other, target):
                        bound, meeting = further + other.distances[target], target
    return bound, meeting, work


@inlined
def _trace(scratch: Scratch, meeting: int) -> int:
    """Write the path through a meeting into `scratch.row`, and return its length in nodes."""
    path, count = scratch.row.targets, 1
    path[0] = meeting
    for side in range(2):
        parents = scratch.frontiers[side].parents
        while parents[path[count - 1]] - 1 != path[count - 1]:
            path[count] = parents[path[count - 1]] - 1
            count += 1
        for i in range(count // 2 if side == 0 else 0):
            path[i], path[count - 1 - i] = path[count - 1 - i], path[i]
    return count
