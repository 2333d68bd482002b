"""The graph as one query sees it: at a tick, in a direction, and without some nodes."""

from typing import NamedTuple

from hopmark.core.graph.live_edges import Row, Sides, row_of
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.jit import bare_kernel, inlined


class Walk(NamedTuple):
    sides: Sides  # swapped, where every edge is to be reversed
    tick: int
    both_ways: bool
    avoided: Array  # int64. Rows still list these; a search bars them from its fronts.


@inlined
def row_along(walk: Walk, side: int, node: int, spare: Row) -> Row:
    """As `row_of`. Both ways, a neighbour comes twice where it has an edge in each direction."""
    if not walk.both_ways:
        return row_of(walk.sides[side], node, walk.tick, spare, False)
    count = _join_rows(walk, node, spare)
    return Row(spare.targets[:count], spare.weights[:count])


@bare_kernel
def _join_rows(walk: Walk, node: int, spare: Row) -> int:
    count = 0
    for arcs in walk.sides:
        rest = Row(spare.targets[count:], spare.weights[count:])
        targets, weights = row_of(arcs, node, walk.tick, rest, False)
        for i in range(len(targets)):
            rest.targets[i] = targets[i]
        for i in range(len(weights)):
            rest.weights[i] = weights[i]
        count += len(targets)
    return count
