"""What a kernel is given of a `GraphView`: the edges at a tick, in a direction, without some nodes."""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.live.edges import Row, Sides, row_of
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.jit import bare_kernel, inlined

NO_NODES = np.empty(0, np.int64)


class Rows(NamedTuple):
    sides: Sides
    tick: int
    both_ways: bool = False
    avoided: Array = NO_NODES  # Rows still list these; a search bars them from its frontiers.

    def reversed(self) -> "Rows":
        return self._replace(sides=(self.sides[1], self.sides[0]))


@inlined
def row_along(rows: Rows, side: int, node: int, spare: Row) -> Row:
    """As `row_of`. Both ways, a neighbour comes twice where it has an edge in each direction."""
    if not rows.both_ways:
        return row_of(rows.sides[side], node, rows.tick, spare, False)
    count = _join_rows(rows, node, spare)
    return Row(spare.targets[:count], spare.weights[:count])


@bare_kernel
def _join_rows(rows: Rows, node: int, spare: Row) -> int:
    count = 0
    for arcs in rows.sides:
        rest = Row(spare.targets[count:], spare.weights[count:])
        targets, weights = row_of(arcs, node, rows.tick, rest, False)
        for i in range(len(targets)):
            rest.targets[i] = targets[i]
        for i in range(len(weights)):
            rest.weights[i] = weights[i]
        count += len(targets)
    return count
