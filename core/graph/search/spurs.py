"""The steps by which a route could leave a path. Yen's method calls the place where it does a *spur*."""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.live.arcs import weight_at
from hopmark.core.graph.search.frontiers import (
    GAVE_UP,
    NODE_WORK,
    Scratch,
    bar,
    clean,
    is_reached,
    reach,
    unbar,
)
from hopmark.core.graph.search.rows import Rows, is_closed, row_along
from hopmark.core.kernels.arrays import Array, i64
from hopmark.core.kernels.intrinsics import atomic_load
from hopmark.core.kernels.jit import entry_kernel

_FIRST_ROOM = 1024  # for steps


class Spurs(NamedTuple):
    travelled: Array  # the path's length up to each of its nodes
    # Each step to a node that is neither the path's next nor an earlier one:
    places: Array  # on the path, from which it leaves
    nodes: Array
    lengths: Array  # from the path's start


def spurs_of(rows: Rows, path: Array, scratch: Scratch, budget: Array) -> Spurs | None:
    count, room, travelled = _FIRST_ROOM, 0, np.zeros(len(path))
    while count > room:
        room = count
        found = Spurs(travelled, np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room))
        count = _list(rows, path, found, scratch, budget)
    return None if count == GAVE_UP else Spurs(travelled, *(own[:count] for own in found[1:]))


@entry_kernel
def _list(rows: Rows, path: Array, found: Spurs, scratch: Scratch, budget: Array) -> int:
    """Returns their number. It writes those for which there is room."""
    passed, count, work = scratch.frontiers[0], 0, 0
    bar(rows, scratch, False)
    for place in range(len(path) - 1):
        reach(passed, path[place], path[place])
        row, step = row_along(rows, 0, path[place], scratch.row), np.inf
        work += len(row.targets) + NODE_WORK
        if work > atomic_load(budget, 0):
            count = GAVE_UP
            break
        for i in range(len(row.targets)):
            node = i64(row.targets[i])
            if node == path[place + 1]:
                step = min(step, weight_at(row, i))
            elif not is_reached(passed, node) and (node == path[-1] or not is_closed(rows, node)):
                if count < len(found.nodes):
                    found.places[count], found.nodes[count] = place, node
                    found.lengths[count] = found.travelled[place] + weight_at(row, i)
                count += 1
        found.travelled[place + 1] = found.travelled[place] + step
    clean(passed)
    unbar(rows, scratch)
    return count
