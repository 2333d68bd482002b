"""What lies one or two edges from a node. Work is counted and allowed as in `searches`."""

from hopmark.core.graph.fronts import (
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
from hopmark.core.graph.walks import Walk, row_along
from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.intrinsics import atomic_load
from hopmark.core.kernels.jit import lean_kernel


@lean_kernel
def first_ring(walk: Walk, source: int, scratch: Scratch, allowance: Array) -> int:
    """How many neighbours it has, or GAVE_UP. The second front's `visited` lists them."""
    targets = row_along(walk, 0, source, scratch.row).targets
    if len(targets) > atomic_load(allowance, 0):
        return GAVE_UP
    bar(walk, scratch, False)
    reach_all(scratch.fronts[1], targets)
    unbar(walk, scratch)
    return clean(scratch.fronts[1])


@lean_kernel
def second_ring(walk: Walk, source: int, scratch: Scratch, allowance: Array) -> int:
    """How many nodes are two edges away and not one, or GAVE_UP.

    The second front's `visited` lists them, and its `distances` has each one's mutual neighbours.
    """
    near, far = scratch.fronts
    bar(walk, scratch, False)
    reach(near, source, source)
    reach_all(near, row_along(walk, 0, source, scratch.row).targets)
    work, place = 0, 1
    while place < near.size[0]:
        middle = next_in_queue(walk.sides[0], near, place)
        targets = row_along(walk, 0, middle, scratch.row).targets
        work += len(targets) + NODE_WORK
        if work > atomic_load(allowance, 0):
            break
        for i in range(u64(len(targets))):
            node = u64(targets[i])
            if not is_reached(near, node) and far.parents[node] != middle + 1:
                far.distances[node] = far.distances[node] + 1 if is_reached(far, node) else 1
                reach(far, node, middle)
        place += 1
    unbar(walk, scratch)
    is_whole, count = place == clean(near), clean(far)
    return count if is_whole else GAVE_UP


@lean_kernel
def count_mutual(
    walk: Walk,
    sources: Array,
    targets: Array,
    counts: Array,
    enough: int,
    scratch: Scratch,
    allowance: Array,
) -> int:
    """For each pair, count the nodes with an edge from the source and one to the target.

    Returns the pairs done in about `enough` work. The second front's `visited` lists the last one's.
    """
    near, both = scratch.fronts
    done, work, marked = 0, 0, -1  # pairs of one source share the marks on its neighbours
    bar(walk, scratch, False)
    while done < len(sources) and (work < enough or not done):
        source, target = i64(sources[done]), i64(targets[done])
        if source != marked:
            clean(near)
            reach_all(near, row_along(walk, 0, source, scratch.row).targets)
            work, marked = work + near.size[0], source
        middles = row_along(walk, 1, target, scratch.row).targets
        work += len(middles) + NODE_WORK
        if work > atomic_load(allowance, 0):
            break
        if not (is_reached(both, source) or is_reached(both, target)):
            for i in range(u64(len(middles))):
                middle = i64(middles[i])
                if is_reached(near, middle) and not is_reached(both, middle):
                    reach(both, middle, middle)
        counts[done] = clean(both)
        done += 1
    clean(near)
    unbar(walk, scratch)
    return done
