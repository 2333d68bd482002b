"""What lies one or two edges from a node."""

import numpy as np

from hopmark.core.graph.search.frontiers import (
    GAVE_UP,
    NODE_WORK,
    Scratch,
    bar,
    clean,
    is_reached,
    listed,
    next_in_queue,
    reach,
    reach_all,
    unbar,
)
from hopmark.core.graph.search.rows import Rows, row_along
from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.intrinsics import atomic_load
from hopmark.core.kernels.jit import entry_kernel


def neighbours(rows: Rows, node: int, scratch: Scratch, budget: Array) -> Array | None:
    return listed(scratch, _first_ring(rows, node, scratch, budget))


def second_ring(
    rows: Rows, node: int, scratch: Scratch, budget: Array
) -> tuple[Array, Array] | None:
    """The nodes that are two edges away and not one, and by how many neighbours each is reached."""
    nodes = listed(scratch, _second_ring(rows, node, scratch, budget))
    return None if nodes is None else (nodes, scratch.frontiers[1].distances[nodes])


def mutual(rows: Rows, source: int, target: int, scratch: Scratch, budget: Array) -> Array | None:
    """The nodes with an edge from the source and one to the target."""
    count = np.array([GAVE_UP])
    _count_mutual(rows, np.array([source]), np.array([target]), count, 0, scratch, budget)
    return listed(scratch, count[0])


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
def _first_ring(rows: Rows, source: int, scratch: Scratch, budget: Array) -> int:
    targets = row_along(rows, 0, source, scratch.row).targets
    if len(targets) > atomic_load(budget, 0):
        return GAVE_UP
    bar(rows, scratch, False)
    reach_all(scratch.frontiers[1], targets)
    unbar(rows, scratch)
    return clean(scratch.frontiers[1])


@entry_kernel
def _second_ring(rows: Rows, source: int, scratch: Scratch, budget: Array) -> int:
    """The second frontier's `distances` has the number of mutual neighbours of each."""
    near, far = scratch.frontiers
    bar(rows, scratch, False)
    reach(near, source, source)
    reach_all(near, row_along(rows, 0, source, scratch.row).targets)
    work, place = 0, 1
    while place < near.size[0]:
        middle = next_in_queue(rows.sides[0], near, place)
        targets = row_along(rows, 0, middle, scratch.row).targets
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
    is_whole, count = place == clean(near), clean(far)
    return count if is_whole else GAVE_UP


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
    """The second frontier's `visited` lists the mutual neighbours of the last pair."""
    near, both = scratch.frontiers
    done, work, marked = 0, 0, -1  # pairs of one source share the marks on its neighbours
    bar(rows, scratch, False)
    while done < len(sources) and (work < enough or not done):
        source, target = i64(sources[done]), i64(targets[done])
        if source != marked:
            clean(near)
            reach_all(near, row_along(rows, 0, source, scratch.row).targets)
            work, marked = work + near.size[0], source
        middles = row_along(rows, 1, target, scratch.row).targets
        work += len(middles) + NODE_WORK
        if work > atomic_load(budget, 0):
            break
        if not (is_reached(both, source) or is_reached(both, target)):
            for i in range(u64(len(middles))):
                middle = i64(middles[i])
                if is_reached(near, middle) and not is_reached(both, middle):
                    reach(both, middle, middle)
        counts[done] = clean(both)
        done += 1
    clean(near)
    unbar(rows, scratch)
    return done
