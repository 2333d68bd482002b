"""The edges at some nodes, with their types and times. These take rows of the edges of all types."""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.edge_types import STAMP_MASK
from hopmark.core.graph.live.arcs import stored_span, weight_at
from hopmark.core.graph.search.frontiers import (
    GAVE_UP,
    NODE_WORK,
    Scratch,
    bar,
    clean,
    is_reached,
    reach,
    reach_all,
    unbar,
)
from hopmark.core.graph.search.rows import Rows, gather
from hopmark.core.graph.search.shortlists import Counts, Cut, Shortlist, cut_down, taken
from hopmark.core.kernels.arrays import Array, i64
from hopmark.core.kernels.bits import set_bit
from hopmark.core.kernels.intrinsics import atomic_load
from hopmark.core.kernels.jit import entry_kernel, inlined

UNTIMED = float(STAMP_MASK + 1)  # the key of a neighbour with no time

_FIRST_ROOM = 256  # for edges


class Found(NamedTuple):
    """Edges from a near node to a far one; or where their side is 1, the other way."""

    nears: list[int]
    fars: list[int]
    sides: list[int]
    tags: list[int]
    weights: list[float]


def edges_between(
    rows: Rows, nears: Array, fars: Array, most: int, scratch: Scratch, budget: Array
) -> Found | None:
    """All that join any of the distinct `nears` to any of `fars`; but no more than one over `most`."""
    count, room = _FIRST_ROOM, 0
    while count > room:
        room, columns, weights = count, np.empty((4, count), np.int64), np.empty(count)
        count = min(_between(rows, nears, fars, columns, weights, scratch, budget), most + 1)
    if count == GAVE_UP:
        return None
    nodes, others, sides, tags = columns[:, :count].tolist()
    return Found(nodes, others, sides, tags, weights[:count].tolist())


def linked(rows: Rows, node: int, scratch: Scratch, budget: Array) -> Array | None:
    """All its neighbours, in no order. Some may repeat."""
    count = _linked(rows, node, scratch, budget)
    return None if count == GAVE_UP else scratch.row.targets[:count].astype(np.int64)


def neighbours_by_time(
    rows: Rows, node: int, newest_first: bool, cut: Cut, scratch: Scratch, budget: Array
) -> Shortlist | None:
    """A key is the latest stamp of a neighbour's edges; or what that lacks of `STAMP_MASK`."""
    return taken(scratch, _by_time(rows, node, newest_first, cut, scratch, budget))


@inlined
def _gather_all(rows: Rows, node: int, scratch: Scratch) -> tuple[int, int]:
    """Returns how many are of the first side, and how many of both."""
    row, tags = scratch.row, scratch.tags
    count = first = gather(rows.sides[0], node, rows.tick, rows.selection, row, tags, 0)
    if rows.both_ways:
        count = gather(rows.sides[1], node, rows.tick, rows.selection, row, tags, count)
    return first, count


@entry_kernel
def _linked(rows: Rows, node: int, scratch: Scratch, budget: Array) -> int:
    count = _gather_all(rows, node, scratch)[1]
    return count if count <= atomic_load(budget, 0) else GAVE_UP


@entry_kernel
def _between(
    rows: Rows,
    nears: Array,
    fars: Array,
    columns: Array,
    weights: Array,
    scratch: Scratch,
    budget: Array,
) -> int:
    """Returns their number. It writes those for which there is room."""
    wanted, count, work = scratch.frontiers[0], 0, 0
    reach_all(wanted, fars)
    for place in range(len(nears)):
        first, size = _gather_all(rows, nears[place], scratch)
        work += size + NODE_WORK
        if work > atomic_load(budget, 0):
            count = GAVE_UP
            break
        for i in range(size):
            far = scratch.row.targets[i]
            if is_reached(wanted, far):
                if count < len(weights):
                    columns[0, count], columns[1, count] = nears[place], far
                    columns[2, count] = i >= first
                    columns[3, count] = scratch.tags[i] if len(scratch.tags) else 0
                    weights[count] = weight_at(scratch.row, i)
                count += 1
    clean(wanted)
    return count


@entry_kernel
def _by_time(
    rows: Rows, node: int, newest_first: bool, cut: Cut, scratch: Scratch, budget: Array
) -> Counts:
    (near, far), size = scratch.frontiers, _gather_all(rows, node, scratch)[1]
    if size > atomic_load(budget, 0):
        return GAVE_UP, 0, 0
    bar(rows, scratch, False)
    for i in range(size):
        other = i64(scratch.row.targets[i])
        stamp = float(scratch.tags[i] & STAMP_MASK) if len(scratch.tags) else 0.0
        far.distances[other] = max(far.distances[other], stamp) if is_reached(far, other) else stamp
        reach(far, other, node)
    unbar(rows, scratch)
    count = clean(far)
    for i in range(count):
        stamp = far.distances[far.visited[i]]
        near.distances[i] = UNTIMED if not stamp else STAMP_MASK - stamp if newest_first else stamp
    return cut_down(scratch, count, near.distances, cut)


def busier_than(
    rows: Rows, most: int, takes_all: bool, bits: Array, scratch: Scratch, budget: Array
) -> Array | None:
    """The set, with the nodes that have more edges. `takes_all` says that the rows select every edge."""
    return bits if _busier_than(rows, most, takes_all, bits, scratch, budget) else None


@entry_kernel
def _busier_than(
    rows: Rows, most: int, takes_all: bool, bits: Array, scratch: Scratch, budget: Array
) -> bool:
    nodes = min(64 * len(bits), len(rows.sides[0].newest))
    work = nodes
    for node in range(nodes):
        degree, is_changed = 0, False
        for side in range(1 + rows.both_ways):
            start, stop = stored_span(rows.sides[side], node)
            degree += stop - start
            is_changed |= rows.tick > 0 and rows.sides[side].newest[node] != 0
        if is_changed or (degree > most and not takes_all):
            degree = _gather_all(rows, node, scratch)[1]
            work += degree
        if work > atomic_load(budget, 0):
            return False
        if degree > most:
            set_bit(bits, node)
    return True
