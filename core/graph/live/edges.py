"""The stored edges with changes on top, which any number of threads read while one adds more.

Each edge that is added or removed is an *event*, and a *tick* counts them. Nothing is overwritten:
an event only notes its tick on what it adds or ends. So a reader that keeps to one tick sees the
graph as it was then, with no lock and no copy. Event t has two arcs: 2t along it, and 2t + 1 back.

A node's added arcs form a chain. Shortcuts lead later readers past those that have been removed.
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.csr import NO_WEIGHTS, Adjacency
from hopmark.core.graph.ids import mixed
from hopmark.core.kernels.arrays import Array, i64, u64, with_room
from hopmark.core.kernels.intrinsics import atomic_add, atomic_load
from hopmark.core.kernels.jit import bare_kernel, inlined, kernel, lean_kernel

REMOVE = -1.0  # in place of a weight

_LEAST_ROOM = 1024
_TOUCHED = 1  # ends a node's chain of arcs, and is all of it where the node has only lost some


class Arcs(NamedTuple):
    """The edges in one direction. The last five arrays are the same for both."""

    offsets: Array  # these three are an `Adjacency`, as stored
    targets: Array
    weights: Array
    ended: Array  # int32[stored arc]: the tick that removed it, or 0
    newest: Array  # int64[node]: its latest added arc; 0 where its row is as stored
    ends: Array  # int32[arc]: where it leads
    earlier: Array  # int32[arc]: the next in its node's chain
    shortcuts: (
        Array  # int64[arc]: a tick << 32 | an earlier arc. Those between were removed by that tick.
    )
    until: Array  # int32[tick]: the tick that removed the edge, or 0. A removal has its own.
    lengths: Array  # float64[tick]; empty where distances are hops


Sides = tuple[Arcs, Arcs]  # outgoing, and incoming


class Row(NamedTuple):
    """A node's neighbours; or room for them."""

    targets: Array
    weights: Array  # empty where distances are hops


def new_row(arcs: Arcs, rows: int = 1) -> Row:
    room = rows * (len(arcs.newest) + len(arcs.until))
    return Row(np.empty(room, np.int32), np.empty(room) if len(arcs.lengths) else NO_WEIGHTS)


@inlined
def row_of(arcs: Arcs, node: int, tick: int, spare: Row, with_removed: bool) -> Row:
    """The neighbours at a tick. They may lie in `spare`, until it is used again."""
    start = stop = 0
    if node < len(arcs.offsets) - 1:
        start, stop = arcs.offsets[u64(node)], arcs.offsets[u64(node + 1)]
    if tick == 0 or arcs.newest[u64(node)] == 0:
        return Row(arcs.targets[start:stop], arcs.weights[start:stop])
    count = _gather(arcs, node, start, stop, tick, 0 if with_removed else tick, spare)
    return Row(spare.targets[:count], spare.weights[:count])


@inlined
def weight_at(row: Row, i: int) -> float:
    return row.weights[u64(i)] if len(row.weights) else 1.0


@inlined
def event_at(arcs: Arcs, tick: int) -> tuple[int, int, float, bool]:
    """Its edge's source, target and weight, and whether the edge was added."""
    weight = arcs.lengths[tick] if len(arcs.lengths) else 1.0
    return i64(arcs.ends[2 * tick + 1]), i64(arcs.ends[2 * tick]), weight, arcs.until[tick] != tick


@bare_kernel
def _gather(
    arcs: Arcs, node: int, start: int, stop: int, tick: int, removed_by: int, spare: Row
) -> int:
    """Each arc is written, and stays only if it is then counted. That leaves the CPU no branch to guess."""
    count, is_weighted = u64(0), len(arcs.lengths) > 0
    for arc in range(u64(start), u64(stop)):
        spare.targets[count] = arcs.targets[arc]
        if is_weighted:
            spare.weights[count] = arcs.weights[arc]
        count += u64(_stands(arcs.ended[arc], removed_by))
    link = arcs.newest[node]
    while link > _TOUCHED:
        added_at = link >> 1
        spare.targets[count] = arcs.ends[link]
        if is_weighted:
            spare.weights[count] = arcs.lengths[added_at]
        count += u64(added_at <= tick and _stands(arcs.until[added_at], removed_by))
        link = _next_link(arcs, link, removed_by)
    return i64(count)


@inlined
def _next_link(arcs: Arcs, link: int, removed_by: int) -> int:
    shortcut = atomic_load(arcs.shortcuts, link)
    return shortcut & 0xFFFF_FFFF if shortcut >> 32 <= removed_by else i64(arcs.earlier[link])


@inlined
def _stands(removed_at: int, tick: int) -> bool:
    return removed_at == 0 or removed_at > tick


class LiveEdges:
    """The writer's side. `sides` is replaced when it runs out of room, and the old one stays valid."""

    def __init__(
        self, outgoing: Adjacency, incoming: Adjacency, directed: bool, weighted: bool
    ) -> None:
        self.tick = 0
        self.count = len(outgoing.targets) // (1 if directed else 2)
        self._directed = directed
        none, lengths = np.zeros(0, np.int32), np.zeros(int(weighted))
        self._slots = none  # a hash table of the added edges: each one's latest tick
        self._slack = (
            none  # [node]: how many more of its added arcs may go before shortcuts are laid
        )
        forward, backward = (
            Arcs(
                *side, np.zeros(len(side.targets), np.int32), none, none, none, none, none, lengths
            )
            for side in (outgoing, incoming)
        )
        self.sides: Sides = forward, backward
        self.make_room(len(outgoing.offsets), 0)

    def change(self, sources: Array, targets: Array, weights: Array) -> None:
        """In order, give each edge a weight, or REMOVE it. There must be room for its nodes."""
        self.make_room(0, 2 * len(sources))
        ends = sources.astype(np.int64), targets.astype(np.int64)
        if not self._directed:
            ends = np.minimum(*ends), np.maximum(*ends)
        if len(sources) > 1:  # only an edge's last change counts, so no other becomes an event
            _, from_the_end = np.unique((ends[0] << 32 | ends[1])[::-1], return_index=True)
            last = np.sort(len(sources) - 1 - from_the_end)
            ends, weights = (ends[0][last], ends[1][last]), weights[last]
        self.tick, gained = _change(self.sides, self._slots, self._slack, self.tick, *ends, weights)
        self.count += gained

    def isolate(self, nodes: Array) -> None:
        for side in range(1 + self._directed):
            ends = _arcs_at(self.sides[side], nodes, self.tick, new_row(self.sides[side]))
            self.change(ends[side], ends[1 - side], np.full(len(ends[0]), REMOVE))

    def make_room(self, nodes: int, events: int) -> None:
        """For so many nodes in all, and so many more events."""
        old, ticks = self.sides[0], self.tick + 1 + events
        if nodes <= len(old.newest) and ticks <= len(old.until):
            return
        nodes = max(nodes + nodes // 8 + _LEAST_ROOM, len(old.newest))
        ticks = max(1 << ticks.bit_length(), _LEAST_ROOM, len(old.until))
        shared = {
            "ends": _longer(old.ends, 2 * ticks),
            "earlier": _longer(old.earlier, 2 * ticks),
            "shortcuts": _longer(old.shortcuts, 2 * ticks, np.int64),
            "until": _longer(old.until, ticks),
            "lengths": _longer(old.lengths, ticks) if len(old.lengths) else old.lengths,
        }
        forward, backward = (
            side._replace(newest=_longer(side.newest, nodes, np.int64), **shared)
            for side in self.sides
        )
        self.sides = forward, backward if self._directed else forward
        self._slots, self._slack = np.zeros(2 * ticks, np.int32), _longer(self._slack, nodes)
        if self.tick:
            _index_additions(forward, self._slots, self.tick)


def neighbours(arcs: Arcs, node: int, tick: int) -> Array:
    return _arcs_at(arcs, np.array([node]), tick, new_row(arcs))[1]


def _longer(values: Array, size: int, dtype: type | None = None) -> Array:
    longer = np.zeros(size, dtype or values.dtype)
    longer[: len(values)] = values
    return longer


@kernel
def _arcs_at(arcs: Arcs, nodes: Array, tick: int, spare: Row) -> tuple[Array, Array]:
    """Each node as often as it has neighbours, and those."""
    near, far, count = np.empty(0, np.int64), np.empty(0, np.int64), 0
    for node in nodes:
        size = _copy_row(arcs, node, tick, spare)
        near, far = with_room(near, count + size), with_room(far, count + size)
        for i in range(size):
            near[count + i], far[count + i] = node, spare.targets[i]
        count += size
    return near[:count], far[:count]


@bare_kernel
def _copy_row(arcs: Arcs, node: int, tick: int, into: Row) -> int:
    targets = row_of(arcs, node, tick, into, False).targets
    for i in range(len(targets)):
        into.targets[i] = targets[i]
    return len(targets)


@lean_kernel
def _change(
    sides: Sides,
    slots: Array,
    slack: Array,
    tick: int,
    sources: Array,
    targets: Array,
    weights: Array,
) -> tuple[int, int]:
    """Returns the last tick, and the edges gained. A new weight is an addition and then a removal."""
    out, back, gained = sides[0], sides[1], 0
    for i in range(len(sources)):
        source, target = sources[i], targets[i]
        weight = weights[i] if len(out.lengths) or weights[i] == REMOVE else 1.0
        slot, stored = _slot(out, slots, source, target), _stored_arc(out, source, target)
        added, old = i64(slots[slot]), REMOVE
        if added and not out.until[added]:
            old = event_at(out, added)[2]
        elif stored >= 0 and not out.ended[stored]:
            added, old = 0, out.weights[stored] if len(out.lengths) else 1.0
        if source == target or weight == old:
            continue
        if weight != REMOVE:
            tick, gained = tick + 1, gained + 1
            _note(out, tick, source, target, weight)
            _link(out, source, 2 * tick)
            _link(back, target, 2 * tick + 1)
            slots[slot] = tick
        if old != REMOVE:
            tick, gained = tick + 1, gained - 1
            _note(out, tick, source, target, old)
            out.until[tick] = tick
            if added:
                out.until[added] = tick
                _tidy(sides, slack, source, tick)
                _tidy(sides, slack, target, tick)
            else:
                out.ended[stored] = back.ended[_stored_arc(back, target, source)] = tick
                out.newest[source] = max(out.newest[source], _TOUCHED)
                back.newest[target] = max(back.newest[target], _TOUCHED)
    return tick, gained


@inlined
def _note(arcs: Arcs, tick: int, source: int, target: int, weight: float) -> None:
    arcs.ends[2 * tick], arcs.ends[2 * tick + 1] = target, source
    if len(arcs.lengths):
        arcs.lengths[tick] = weight


@inlined
def _link(arcs: Arcs, node: int, arc: int) -> None:
    """Atomic, so that a reader that finds the arc also finds what was written of it."""
    arcs.earlier[arc] = arcs.shortcuts[arc] = arcs.newest[node]
    atomic_add(arcs.newest, node, arc - arcs.newest[node])


@bare_kernel
def _tidy(sides: Sides, slack: Array, node: int, tick: int) -> None:
    """After one of a node's added arcs has gone. Once more have gone than stood, lead past them all."""
    slack[node] -= 1
    if slack[node] >= 0:
        return
    for arcs in sides:
        kept = arcs.newest[node]
        while kept > _TOUCHED:
            following = link = _next_link(arcs, kept, tick)
            while link > _TOUCHED and arcs.until[link >> 1]:
                link = _next_link(arcs, link, tick)
            if link != following:
                atomic_add(arcs.shortcuts, kept, (tick << 32 | link) - arcs.shortcuts[kept])
            kept = link
            slack[node] += 1


@inlined
def _stored_arc(arcs: Arcs, source: int, target: int) -> int:
    """By binary search; -1 where there is none."""
    if source >= len(arcs.offsets) - 1:
        return -1
    low, high = arcs.offsets[source], arcs.offsets[source + 1]
    while low < high:
        middle = (low + high) // 2
        if arcs.targets[middle] == target:
            return i64(middle)
        low, high = (middle + 1, high) if arcs.targets[middle] < target else (low, middle)
    return -1


@inlined
def _slot(arcs: Arcs, slots: Array, source: int, target: int) -> int:
    """The slot of an edge, or the free one that it would get."""
    slot = i64(mixed(u64(source << 32 | target))) & (len(slots) - 1)
    while slots[slot] and event_at(arcs, i64(slots[slot]))[:2] != (source, target):
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@lean_kernel
def _index_additions(arcs: Arcs, slots: Array, last: int) -> None:
    for tick in range(1, last + 1):
        source, target, _, is_added = event_at(arcs, tick)
        if is_added:
            slots[_slot(arcs, slots, source, target)] = tick
