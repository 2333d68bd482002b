"""What lies one or two edges from a node. The second edge is one of the rows `last`."""

from hopmark.core.graph.search.frontiers import (
    GAVE_UP,
    NODE_WORK,
    Scratch,
    bar,
    clean,
    is_reached,
    next_in_queue,
    reach,
    reach_all,
    unbar,
)
from hopmark.core.graph.search.rows import Rows, is_closed, row_along
from hopmark.core.graph.search.shortlists import Counts, Cut, Shortlist, cut_down, taken
from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.bits import has_bit
from hopmark.core.kernels.intrinsics import atomic_load
from hopmark.core.kernels.jit import entry_kernel, inlined


def neighbours(
    rows: Rows, node: int, cut: Cut, scratch: Scratch, budget: Array
) -> Shortlist | None:
    return taken(scratch, _first_ring(rows, node, cut, scratch, budget))


def second_ring(
    rows: Rows, last: Rows, node: int, wanted: Array, cut: Cut, scratch: Scratch, budget: Array
) -> Shortlist | None:
    """Of the nodes that are two edges away and not one, and in the set `wanted` unless that is empty.

    A key is minus the number of neighbours by which its node is reached.
    """
    return taken(scratch, _second_ring(rows, last, node, wanted, cut, scratch, budget))


def mutual(
    rows: Rows, last: Rows, source: int, target: int, cut: Cut, scratch: Scratch, budget: Array
) -> Shortlist | None:
    """Of the nodes with an edge from the source and one to the target."""
    return taken(scratch, _mutual(rows, last, source, target, cut, scratch, budget))


def count_mutual(
    rows: Rows,
    sources: Array,
    targets: Array,
    counts: Array,
    enough: int,
    scratch: Scratch,
    budget: Array,
) -> int | None:
    """Fill in those counts for pairs until `enough` work is done. Returns for how many."""
    return _count_mutual(rows, sources, targets, counts, enough, scratch, budget) or None


@entry_kernel
def _first_ring(rows: Rows, source: int, cut: Cut, scratch: Scratch, budget: Array) -> Counts:
    targets = row_along(rows, 0, source, scratch.row).targets
    if len(targets) > atomic_load(budget, 0):
        return GAVE_UP, 0, 0
    bar(rows, scratch, False)
    reach_all(scratch.frontiers[1], targets)
    unbar(rows, scratch)
    return cut_down(scratch, clean(scratch.frontiers[1]), scratch.frontiers[0].distances[:0], cut)


@entry_kernel
def _second_ring(
    rows: Rows, last: Rows, source: int, wanted: Array, cut: Cut, scratch: Scratch, budget: Array
) -> Counts:
    near, far = scratch.frontiers
    bar(rows, scratch, False)
    reach(near, source, source)
    reach_all(near, row_along(rows, 0, source, scratch.row).targets)
    work, place = 0, 1
    while place < near.size[0]:
        middle = next_in_queue(last.sides[0], near, place)
        if is_closed(rows, middle):
            place += 1
            continue
        targets = row_along(last, 0, middle, scratch.row).targets
        work += len(targets) + NODE_WORK
        if work > atomic_load(budget, 0):
            break
        for i in range(u64(len(targets))):
            node = u64(targets[i])
            if not is_reached(near, node) and far.parents[node] != middle + 1:
                far.distances[node] = far.distances[node] + 1 if is_reached(far, node) else 1
                reach(far, node, middle)
        place += 1
    unbar(rows, scratch)
    is_whole, count = place == clean(near), 0
    for i in range(clean(far)):
        found = far.visited[count] = far.visited[i]
        near.distances[count] = -far.distances[found]
        count += not len(wanted) or has_bit(wanted, found)
    return cut_down(scratch, count if is_whole else GAVE_UP, near.distances, cut)


@entry_kernel
def _mutual(
    rows: Rows, last: Rows, source: int, target: int, cut: Cut, scratch: Scratch, budget: Array
) -> Counts:
    near = scratch.frontiers[0]
    bar(rows, scratch, False)
    reach_all(near, row_along(rows, 0, source, scratch.row).targets)
    count, _ = _between(last, source, target, near.size[0], scratch, budget)
    clean(near)
    unbar(rows, scratch)
    return cut_down(scratch, count, near.distances[:0], cut)


@entry_kernel
def _count_mutual(
    rows: Rows,
    sources: Array,
    targets: Array,
    counts: Array,
    enough: int,
    scratch: Scratch,
    budget: Array,
) -> int:
    near = scratch.frontiers[0]
    done, work, marked = 0, 0, -1  # pairs of one source share the marks on its neighbours
    bar(rows, scratch, False)
    while done < len(sources) and (work < enough or not done):
        source, target = i64(sources[done]), i64(targets[done])
        if source != marked:
            clean(near)
            reach_all(near, row_along(rows, 0, source, scratch.row).targets)
            work, marked = work + near.size[0], source
        count, work = _between(rows, source, target, work, scratch, budget)
        if count == GAVE_UP:
            break
        counts[done] = count
        done += 1
    clean(near)
    unbar(rows, scratch)
    return done


@inlined
def _between(
    rows: Rows, source: int, target: int, work: int, scratch: Scratch, budget: Array
) -> tuple[int, int]:
    """Lists in the second frontier those of the first that have an edge to the target.

    Returns their count, and the work.
    """
    near, both = scratch.frontiers
    middles = row_along(rows, 1, target, scratch.row).targets
    work += len(middles) + NODE_WORK
    if work > atomic_load(budget, 0):
        return GAVE_UP, work
    if not (is_reached(both, source) or is_reached(both, target)):
        for i in range(u64(len(middles))):
            middle = i64(middles[i])
            if is_reached(near, middle) and not is_reached(both, middle):
                if not is_closed(rows, middle):
                    reach(both, middle, middle)
    return clean(both), work
