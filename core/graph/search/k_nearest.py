"""The k nearest of a set of nodes, by a search outwards that stops once it has them."""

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
    reach_all,
    relax,
    unbar,
)
from hopmark.core.graph.search.rows import Rows, row_along
from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.bits import has_bit
from hopmark.core.kernels.heap import least_key, pop
from hopmark.core.kernels.intrinsics import atomic_load
from hopmark.core.kernels.jit import entry_kernel, inlined


def k_nearest(
    rows: Rows,
    source: int,
    wanted: Array,
    k: int,
    span: tuple[float, float],
    scratch: Scratch,
    budget: Array,
) -> tuple[Array, Array] | None:
    """The first k of the set `wanted` within a span of distances, and all that tie with the last.

    Returns them, nearest first, and their distances.
    """
    count = _search(rows, source, wanted, k, float(span[0]), float(span[1]), scratch, budget)
    if (nodes := listed(scratch, count)) is None:
        return None
    return nodes, scratch.frontiers[1].distances[:count].copy()


@entry_kernel
def _search(
    rows: Rows,
    source: int,
    wanted: Array,
    k: int,
    least: float,
    limit: float,
    scratch: Scratch,
    budget: Array,
) -> int:
    """Returns how many it found. The second frontier's `visited` and `distances` list them."""
    (frontier, found), arcs = scratch.frontiers, rows.sides[0]
    is_weighted = len(arcs.lengths) > 0
    bar(rows, scratch, is_weighted)
    if not is_reached(frontier, source):
        relax(frontier, source, source, 0.0)
    count = head = level_end = work = 0
    distance = -1.0
    while head < frontier.size[0]:
        if is_weighted:
            if least_key(frontier.heap) > limit:
                break
            distance, node = pop(frontier.heap)
            if distance >= least:
                count = _collect(found, count, wanted, node, distance)
            limit = min(limit, distance * TIES) if count >= k else limit
        else:
            if head == level_end:  # a whole level is known, and may hold enough
                distance, level_end = distance + 1, frontier.size[0]
                for i in range(head, level_end if distance >= least else head):
                    count = _collect(found, count, wanted, i64(frontier.visited[u64(i)]), distance)
                if count >= k or distance + 1 > limit:
                    break
            node = next_in_queue(arcs, frontier, head)
        head += 1
        targets, weights = row_along(rows, 0, node, scratch.row)
        work += len(targets) + (HEAP_WORK if is_weighted else NODE_WORK)
        if work > atomic_load(budget, 0):
            count = GAVE_UP
            break
        if is_weighted:
            for place in range(len(targets)):
                target, further = i64(targets[place]), distance + weights[place]
                if further <= limit:
                    if not is_reached(frontier, target) or further < frontier.distances[target]:
                        relax(frontier, target, node, further)
        else:
            reach_all(frontier, targets)
    clean(frontier)
    unbar(rows, scratch)
    return count


@inlined
def _collect(found: Frontier, count: int, wanted: Array, node: int, distance: float) -> int:
    if not has_bit(wanted, node):
        return count
    found.visited[count], found.distances[count] = node, distance
    return count + 1
