"""The k nearest of a set of nodes, by a search outwards that stops once it has them.

In hops, the last level has most of the work. So where the set is small, that level is taken bottom-up:
each member looks for a neighbour that has been reached (Beamer, Asanović and Patterson 2012).
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.rounding import TIES
from hopmark.core.graph.search.frontiers import (
    GAVE_UP,
    HEAP_WORK,
    NODE_WORK,
    Frontier,
    Scratch,
    bar,
    clean,
    is_reached,
    listed,
    next_in_queue,
    prefetch_rows,
    reach,
    reach_all,
    relax,
    unbar,
)
from hopmark.core.graph.search.rows import Rows, is_closed, row_along
from hopmark.core.graph.search.shortlists import Counts, Cut, Shortlist, cut_down, taken
from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.bits import count_bits, has_bit, list_members
from hopmark.core.kernels.heap import least_key, pop
from hopmark.core.kernels.intrinsics import atomic_load
from hopmark.core.kernels.jit import bare_kernel, entry_kernel, inlined, lean_kernel

# By weight, a search meets the busiest nodes first. In hops, it is spared most of its last level.
_OVERSHOOT = {True: 1.5, False: 0.4}
_SAMPLE = 64  # nodes of a level, whose degrees stand for all
_LUCK = 8  # how many times the expected members a level may well have, since they are seldom spread evenly


class Goal(NamedTuple):
    sources: Array  # distinct. A distance is from the nearest of them.
    wanted: Array  # a set, as bits
    k: int
    least: float
    limit: float
    ranked: int = 0  # nodes below this rank by their number, so not all that tie need be found


def expected_work(whole: int, k: int, members: int, weighted: bool) -> float:
    """Were the members spread evenly. `whole` is the work of a search of the whole graph."""
    return whole * min(_OVERSHOOT[weighted] * k / max(members, 1), 1)


def k_nearest(
    rows: Rows, goal: Goal, scratch: Scratch, budget: Array
) -> tuple[Array, Array] | None:
    """The first k within the span of distances, and all that tie with the last and could outrank it.

    Returns them, nearest first, and their distances.
    """
    count = _search(rows, goal, scratch, budget)
    if (nodes := listed(scratch, count)) is None:
        return None
    return nodes, scratch.frontiers[1].distances[:count].copy()


def ranked_nearest(rows: Rows, goal: Goal, scratch: Scratch, budget: Array) -> Shortlist | None:
    """Of the same, by their distances. The goal's `ranked` must be the number of stored nodes."""
    return taken(scratch, _search_and_rank(rows, goal, scratch, budget))


@entry_kernel
def _search_and_rank(rows: Rows, goal: Goal, scratch: Scratch, budget: Array) -> Counts:
    count, cut = _search(rows, goal, scratch, budget), Cut(goal.k, goal.ranked, -np.inf, 0)
    return cut_down(scratch, count, scratch.frontiers[1].distances, cut)


@lean_kernel
def _search(rows: Rows, goal: Goal, scratch: Scratch, budget: Array) -> int:
    """Returns how many it found. The second frontier's `visited` and `distances` list them."""
    is_weighted, members, count = len(rows.sides[0].lengths) > 0, count_bits(goal.wanted), 0
    bar(rows, scratch, is_weighted)
    for i in range(len(goal.sources) if members else 0):
        source = goal.sources[i]
        if is_reached(scratch.frontiers[0], source):
            continue  # barred
        if is_weighted:
            relax(scratch.frontiers[0], source, source, 0.0)
        else:
            reach(scratch.frontiers[0], source, source)
    if scratch.frontiers[0].size[0]:
        if is_weighted:
            count = _by_weight(rows, goal, min(goal.k, members), scratch, budget)
        else:
            count = _by_hops(rows, goal, members, scratch, budget)
    clean(scratch.frontiers[0])
    unbar(rows, scratch)
    return count


@bare_kernel
def _by_weight(rows: Rows, goal: Goal, k: int, scratch: Scratch, budget: Array) -> int:
    frontier, found = scratch.frontiers
    count, work, limit = 0, 0, goal.limit
    while frontier.heap.size[0] and least_key(frontier.heap) <= limit:
        distance, node = pop(frontier.heap)
        if distance >= goal.least:
            count = _collect(found, count, goal.wanted, node, distance)
        limit = min(limit, distance * TIES) if count >= k else limit
        if is_closed(rows, node) and frontier.parents[node] != node + 1:  # as a source has
            continue
        targets, weights = row_along(rows, 0, node, scratch.row)
        work += len(targets) + HEAP_WORK
        if work > atomic_load(budget, 0):
            return GAVE_UP
        for place in range(len(targets)):
            target, further = i64(targets[place]), distance + weights[place]
            if further <= limit:
                if not is_reached(frontier, target) or further < frontier.distances[target]:
                    relax(frontier, target, node, further)
    return count


@bare_kernel
def _by_hops(rows: Rows, goal: Goal, members: int, scratch: Scratch, budget: Array) -> int:
    (frontier, found), arcs, k = scratch.frontiers, rows.sides[0], min(goal.k, members)
    count, start, work, distance = 0, 0, 0, 0.0
    all_work = len(arcs.targets) + NODE_WORK * len(arcs.offsets)
    share = members / len(arcs.offsets)
    while start < frontier.size[0]:
        stop = frontier.size[0]
        for i in range(start, stop if distance >= goal.least else start):
            count = _collect(found, count, goal.wanted, i64(frontier.visited[u64(i)]), distance)
        distance += 1
        if count >= k or distance > goal.limit:
            break

        top_down, bottom_up = _level_work(rows, frontier, start), share * all_work
        is_last = distance + 1 > goal.limit
        may_be_enough = is_last or _LUCK * share * top_down >= k - count
        if bottom_up < top_down and may_be_enough and distance >= goal.least:
            more, work = _bottom_up(rows, goal, k, count, distance, work, scratch, budget)
            if more == GAVE_UP or more >= k or is_last:
                return more
        if work + top_down / 2 > atomic_load(budget, 0):  # it would most likely run out halfway
            return GAVE_UP
        for place in range(start, stop):
            node = next_in_queue(arcs, frontier, place)
            if start and is_closed(rows, node):
                continue
            targets = row_along(rows, 0, node, scratch.row).targets
            work += len(targets) + NODE_WORK
            if work > atomic_load(budget, 0):
                return GAVE_UP
            reach_all(frontier, targets)
        start = stop
    return count


@inlined
def _level_work(rows: Rows, frontier: Frontier, start: int) -> float:
    """About that of expanding the nodes from `start` on, by their stored rows."""
    offsets, size = rows.sides[0].offsets, frontier.size[0] - start
    sampled = degrees = 0
    for place in range(start, frontier.size[0], size // _SAMPLE + 1):
        node, sampled = i64(frontier.visited[u64(place)]), sampled + 1
        degrees += offsets[node + 1] - offsets[node] if node < len(offsets) - 1 else 0
    return float(size * (degrees / sampled + NODE_WORK))


@bare_kernel
def _bottom_up(
    rows: Rows,
    goal: Goal,
    k: int,
    count: int,
    distance: float,
    work: int,
    scratch: Scratch,
    budget: Array,
) -> tuple[int, int]:
    """Add the members that the next level would have to those found. Returns their count, and the work."""
    frontier, found = scratch.frontiers
    members = found.heap.nodes  # no search in hops has another use for it
    size = list_members(goal.wanted, members)
    for place in range(size):
        node = i64(members[u64(place)])
        if (count >= k and node < goal.ranked) or is_reached(frontier, node):
            continue
        prefetch_rows(rows.sides[1], members, place, size)
        parents = row_along(rows, 1, node, scratch.row).targets
        work += len(parents) + NODE_WORK
        if work > atomic_load(budget, 0):
            return GAVE_UP, work
        for i in range(u64(len(parents))):
            parent = parents[i]  # one that both frontiers have reached is barred
            if is_reached(frontier, parent) and not is_reached(found, parent):
                if distance == 1 or not is_closed(rows, parent):
                    count = _collect(found, count, goal.wanted, node, distance)
                    break
    return count, work


@inlined
def _collect(found: Frontier, count: int, wanted: Array, node: int, distance: float) -> int:
    if not has_bit(wanted, node):
        return count
    found.visited[count], found.distances[count] = node, distance
    return count + 1
