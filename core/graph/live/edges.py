"""Adds and removes edges on top of the stored ones. `arcs` says how readers see that."""

import copy

import numpy as np

from hopmark.core.graph.csr import Adjacency, TaggedRows
from hopmark.core.graph.edge_types import STAMP_BITS
from hopmark.core.graph.ids import mixed
from hopmark.core.graph.live.arcs import (
    NO_TAGS,
    TOUCHED,
    Arcs,
    Sides,
    arcs_at,
    event_at,
    first_at_least,
    next_link,
    stored_span,
)
from hopmark.core.kernels.arrays import Array, i64, u64, with_room
from hopmark.core.kernels.intrinsics import atomic_add
from hopmark.core.kernels.jit import bare_kernel, inlined, kernel, lean_kernel

REMOVE = -1.0  # in place of a weight

_LEAST_ROOM = 1024
_OF_EVENTS = "ends", "earlier", "shortcuts", "until", "lengths"


class LiveEdges:
    """The writer's side. `sides` is replaced when it runs out of room, and the old one stays valid."""

    def __init__(
        self,
        outgoing: Adjacency | TaggedRows,
        incoming: Adjacency | TaggedRows,
        directed: bool,
        weighted: bool,
    ) -> None:
        self.tick = 0
        self.count = len(outgoing.targets) // (1 if directed else 2)
        self.directed = directed
        none = np.zeros(0, np.int32)
        # A hash table of the added edges: each one's latest tick. The types of one pair lie together.
        self._slots = none
        self._slack = (
            none  # [node]: how many more of its added arcs may go before shortcuts are laid
        )
        columns = np.zeros(int(weighted)), np.zeros(int(type(outgoing) is TaggedRows), np.int64)

        def arcs(side: Adjacency | TaggedRows) -> Arcs:
            tags, ended = getattr(side, "tags", NO_TAGS), np.zeros(len(side.targets), np.int32)
            return Arcs(*side[:3], tags, ended, none, none, none, none, none, *columns)

        self.sides: Sides = arcs(outgoing), arcs(incoming)
        self.make_room(len(outgoing.offsets), 0)

    def with_tags(self) -> "LiveEdges":
        """A copy of a plain graph's, in which every edge has the tag 0."""
        own, (out, back) = copy.copy(self), self.sides
        tags, event_tags = np.zeros(len(out.targets), np.int64), np.zeros(len(out.until), np.int64)
        shared = {name: getattr(out, name).copy() for name in _OF_EVENTS} | {
            "event_tags": event_tags
        }
        forward, backward = (
            side._replace(tags=tags, ended=side.ended.copy(), newest=side.newest.copy(), **shared)
            for side in (out, back)
        )
        own.sides = forward, backward if self.directed else forward
        own._slots, own._slack = self._slots.copy(), self._slack.copy()
        return own

    def change(self, sources: Array, targets: Array, weights: Array, tags: Array = NO_TAGS) -> None:
        """In order, give each edge a weight and any tag, or REMOVE it. There must be room for its nodes."""
        self.make_room(0, 2 * len(sources))
        ends = self._in_order(sources, targets)
        if len(sources) > 1:  # only an edge's last change counts, so no other becomes an event
            edges = ends[0] << 32 | ends[1]
            if len(tags):
                edges = np.unique(edges, return_inverse=True)[1] << 32 | tags >> STAMP_BITS
            last = np.sort(len(sources) - 1 - np.unique(edges[::-1], return_index=True)[1])
            ends, weights = (ends[0][last], ends[1][last]), weights[last]
            tags = tags[last] if len(tags) else tags
        state = self.sides, self._slots, self._slack, self.tick
        self.tick, gained = _change(*state, *ends, weights, tags)
        self.count += gained

    def at(self, nodes: Array) -> tuple[Array, Array]:
        """The ends of all edges at these nodes, in and out."""
        sources, targets = arcs_at(self.sides[0], nodes, self.tick)
        if not self.directed:
            return sources, targets
        heads, tails = arcs_at(self.sides[1], nodes, self.tick)
        return np.append(sources, tails), np.append(targets, heads)

    def between(self, sources: Array, targets: Array) -> tuple[Array, Array, Array]:
        """The tagged edges that join each pair: the pair's place, and their tags and weights."""
        return _between(self.sides[0], self._slots, *self._in_order(sources, targets))

    def _in_order(self, sources: Array, targets: Array) -> tuple[Array, Array]:
        ends = sources.astype(np.int64), targets.astype(np.int64)
        return ends if self.directed else (np.minimum(*ends), np.maximum(*ends))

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
            "event_tags": _longer(old.event_tags, ticks) if len(old.event_tags) else NO_TAGS,
        }
        forward, backward = (
            side._replace(newest=_longer(side.newest, nodes, np.int64), **shared)
            for side in self.sides
        )
        self.sides = forward, backward if self.directed else forward
        self._slots, self._slack = np.zeros(2 * ticks, np.int32), _longer(self._slack, nodes)
        if self.tick:
            _index_additions(forward, self._slots, self.tick)


def _longer(values: Array, size: int, dtype: type | None = None) -> Array:
    longer = np.zeros(size, dtype or values.dtype)
    longer[: len(values)] = values
    return longer


@lean_kernel
def _change(
    sides: Sides,
    slots: Array,
    slack: Array,
    tick: int,
    sources: Array,
    targets: Array,
    weights: Array,
    tags: Array,
) -> tuple[int, int]:
    """Returns the last tick, and the edges gained. A new weight or time is an addition and then a removal."""
    out, back, gained = sides[0], sides[1], 0
    for i in range(len(sources)):
        source, target = sources[i], targets[i]
        weight = weights[i] if len(out.lengths) or weights[i] == REMOVE else 1.0
        tag = old_tag = _tag_at(tags, i)
        type = tag >> STAMP_BITS
        slot, stored = (
            _slot(out, slots, source, target, type),
            _stored_arc(out, source, target, type),
        )
        added, old = i64(slots[slot]), REMOVE
        if added and not out.until[added]:
            old, old_tag = event_at(out, added)[2], _tag_at(out.event_tags, added)
        elif stored >= 0 and not out.ended[stored]:
            old, old_tag = (
                out.weights[stored] if len(out.lengths) else 1.0,
                _tag_at(out.tags, stored),
            )
            added = 0
        if source == target or (weight == old and tag == old_tag):
            continue
        if weight != REMOVE:
            tick, gained = tick + 1, gained + 1
            _note(out, tick, source, target, weight, tag)
            _link(out, source, 2 * tick)
            _link(back, target, 2 * tick + 1)
            slots[slot] = tick
        if old != REMOVE:
            tick, gained = tick + 1, gained - 1
            _note(out, tick, source, target, old, old_tag)
            out.until[tick] = tick
            if added:
                out.until[added] = tick
                _tidy(sides, slack, source, tick)
                _tidy(sides, slack, target, tick)
            else:
                out.ended[stored] = back.ended[_stored_arc(back, target, source, type)] = tick
                out.newest[source] = max(out.newest[source], TOUCHED)
                back.newest[target] = max(back.newest[target], TOUCHED)
    return tick, gained


@inlined
def _note(arcs: Arcs, tick: int, source: int, target: int, weight: float, tag: int) -> None:
    arcs.ends[2 * tick], arcs.ends[2 * tick + 1] = target, source
    if len(arcs.event_tags):
        arcs.event_tags[tick] = tag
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
        while kept > TOUCHED:
            following = link = next_link(arcs, kept, tick)
            while link > TOUCHED and arcs.until[link >> 1]:
                link = next_link(arcs, link, tick)
            if link != following:
                atomic_add(arcs.shortcuts, kept, (tick << 32 | link) - arcs.shortcuts[kept])
            kept = link
            slack[node] += 1


@inlined
def _tag_at(tags: Array, place: int) -> int:
    return i64(tags[place]) if len(tags) else 0


@inlined
def _stored_arc(arcs: Arcs, source: int, target: int, type: int) -> int:
    """-1 where there is none."""
    start, stop = stored_span(arcs, source)
    arc = first_at_least(arcs, start, stop, type, target)
    if arc < stop and arcs.targets[arc] == target and _tag_at(arcs.tags, arc) >> STAMP_BITS == type:
        return arc
    return -1


@inlined
def _first_slot(slots: Array, source: int, target: int) -> int:
    return i64(mixed(u64(source << 32 | target))) & (len(slots) - 1)


@inlined
def _slot(arcs: Arcs, slots: Array, source: int, target: int, type: int) -> int:
    """The slot of an edge, or the free one that it would get."""
    slot = _first_slot(slots, source, target)
    while slots[slot]:
        tick = i64(slots[slot])
        if event_at(arcs, tick)[:2] == (source, target):
            if _tag_at(arcs.event_tags, tick) >> STAMP_BITS == type:
                break
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@kernel
def _between(
    arcs: Arcs, slots: Array, sources: Array, targets: Array
) -> tuple[Array, Array, Array]:
    """It lists each as a stored arc, or as minus a tick."""
    places, found, count = np.empty(0, np.int64), np.empty(0, np.int64), 0
    for place in range(len(sources)):
        while True:
            end = _list_between(arcs, slots, sources[place], targets[place], found, count)
            if end <= len(found):
                break
            places, found = with_room(places, end), with_room(found, end)
        for i in range(count, end):
            places[i] = place
        count = end
    weights = np.ones(count)
    for i in range(count):
        if len(arcs.lengths):
            weights[i] = arcs.weights[found[i]] if found[i] >= 0 else arcs.lengths[-found[i]]
        found[i] = arcs.tags[found[i]] if found[i] >= 0 else arcs.event_tags[-found[i]]
    return places[:count], found[:count], weights


@bare_kernel
def _list_between(
    arcs: Arcs, slots: Array, source: int, target: int, found: Array, count: int
) -> int:
    """It writes those for which there is room."""
    arc, stop = stored_span(arcs, source)
    while arc < stop:
        type = arcs.tags[arc] >> STAMP_BITS
        own = _stored_arc(arcs, source, target, type)
        if own >= 0 and not arcs.ended[own]:
            count = _append(found, count, own)
        arc = first_at_least(arcs, arc, stop, type + 1, 0)
    slot = _first_slot(slots, source, target)
    while slots[slot]:
        tick, slot = i64(slots[slot]), (slot + 1) & (len(slots) - 1)
        if event_at(arcs, tick)[:2] == (source, target) and not arcs.until[tick]:
            count = _append(found, count, -tick)
    return count


@inlined
def _append(values: Array, count: int, value: int) -> int:
    if count < len(values):
        values[count] = value
    return count + 1


@lean_kernel
def _index_additions(arcs: Arcs, slots: Array, last: int) -> None:
    for tick in range(1, last + 1):
        source, target, _, is_added = event_at(arcs, tick)
        if is_added:
            slots[
                _slot(arcs, slots, source, target, _tag_at(arcs.event_tags, tick) >> STAMP_BITS)
            ] = tick
