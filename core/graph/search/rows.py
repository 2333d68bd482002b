"""What a kernel is given of a `GraphView`: some edges at a tick, in a direction, without some nodes."""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.edge_types import STAMP_BITS, STAMP_MASK
from hopmark.core.graph.live.arcs import (
    TOUCHED,
    Arcs,
    Row,
    Sides,
    first_at_least,
    next_link,
    row_of,
    stands,
    stored_span,
)
from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.bits import has_bit
from hopmark.core.kernels.jit import bare_kernel, inlined

NO_NODES = np.empty(0, np.int64)
NO_BITS = np.empty(0, np.uint64)

_STRIDE = (
    16  # arcs that are tested one by one. A longer run of a type that is not followed is skipped.
)


class Selection(NamedTuple):
    """The tagged edges to follow: of some types, and with no stamp or one in a span."""

    followed: Array  # uint8[type]
    since: int = 0
    span: int = STAMP_MASK


AS_THEY_ARE = Selection(np.empty(0, np.uint8))


class Rows(NamedTuple):
    sides: Sides
    tick: int
    both_ways: bool = False
    avoided: Array = NO_NODES  # Rows still list these; a search bars them from its frontiers.
    selection: Selection = AS_THEY_ARE
    closed: Array = NO_BITS  # a set of nodes that may start or end a route, but that none passes
    cut: Array = (
        NO_NODES  # a node, and then those to which it has no step. Reversing would spoil it.
    )

    def reversed(self) -> "Rows":
        return self._replace(sides=(self.sides[1], self.sides[0]))


@inlined
def row_along(rows: Rows, side: int, node: int, spare: Row) -> Row:
    """As `row_of`. A neighbour comes once for each edge: of several types, or in both directions."""
    if not (rows.both_ways or len(rows.selection.followed) or len(rows.cut)):
        return row_of(rows.sides[side], node, rows.tick, spare, False)
    count = 0
    for own in range(side, side + 1 + rows.both_ways):
        arcs = rows.sides[own & 1]
        count = gather(arcs, node, rows.tick, rows.selection, spare, arcs.tags[:0], count)
    if len(rows.cut):
        count = _without_cut(rows.cut, side, node, spare, count)
    return Row(spare.targets[:count], spare.weights[:count])


@inlined
def is_closed(rows: Rows, node: int) -> bool:
    return len(rows.closed) > 0 and has_bit(rows.closed, i64(node))


@bare_kernel
def _without_cut(cut: Array, side: int, node: int, row: Row, size: int) -> int:
    for i in range(1, len(cut)):
        near, far = (cut[i], cut[0]) if side else (cut[0], cut[i])
        for place in range(size - 1 if node == near else -1, -1, -1):
            if row.targets[place] == far:
                size -= 1
                row.targets[place] = row.targets[size]
                if len(row.weights):
                    row.weights[place] = row.weights[size]
    return size


@bare_kernel
def gather(
    arcs: Arcs, node: int, tick: int, selection: Selection, into: Row, tags: Array, count: int
) -> int:
    """Write a node's selected arcs after so many others, with their tags unless `tags` is empty."""
    if len(arcs.event_tags):
        return _gather_tagged(arcs, node, tick, selection, into, tags, count)
    if len(selection.followed) and not selection.followed[0]:
        return count
    rest = Row(into.targets[count:], into.weights[count:])
    targets, weights = row_of(arcs, node, tick, rest, False)
    for i in range(len(targets)):
        rest.targets[i] = targets[i]
    for i in range(len(weights)):
        rest.weights[i] = weights[i]
    return count + len(targets)


@inlined
def _gather_tagged(
    arcs: Arcs, node: int, tick: int, selection: Selection, into: Row, tags: Array, first: int
) -> int:
    """Each arc is written, and stays only if it is then counted."""
    count, is_weighted, link = u64(first), len(arcs.lengths) > 0, arcs.newest[node] if tick else 0
    start, stop = stored_span(arcs, node)
    while start < stop:
        end, type = min(start + _STRIDE, stop), arcs.tags[start] >> STAMP_BITS
        if not selection.followed[type] and arcs.tags[end - 1] >> STAMP_BITS == type:
            start = first_at_least(arcs, end, stop, type + 1, 0)
            continue
        for arc in range(u64(start), u64(end)):
            tag, into.targets[count] = arcs.tags[arc], arcs.targets[arc]
            if is_weighted:
                into.weights[count] = arcs.weights[arc]
            if len(tags):
                tags[count] = tag
            count += u64(
                _is_selected(selection, tag) & (link == 0 or stands(arcs.ended[arc], tick))
            )
        start = end
    while link > TOUCHED:
        added_at = link >> 1
        if added_at <= tick and stands(arcs.until[added_at], tick):
            tag, into.targets[count] = arcs.event_tags[added_at], arcs.ends[link]
            if is_weighted:
                into.weights[count] = arcs.lengths[added_at]
            if len(tags):
                tags[count] = tag
            count += u64(_is_selected(selection, tag))
        link = next_link(arcs, link, tick)
    return i64(count)


@inlined
def _is_selected(selection: Selection, tag: int) -> bool:
    stamp = tag & STAMP_MASK
    is_in_time = (stamp == 0) | (u64(stamp - selection.since) < u64(selection.span))
    return bool(is_in_time & (selection.followed[u64(tag >> STAMP_BITS)] != 0))
