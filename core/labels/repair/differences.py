"""The stored labels, and the entries that repair has written over them.

A node's differences are a chain, newest first, in blocks of one shared array. Each has the tick of
its event, and none is ever rewritten. So a reader that passes over later ticks needs no lock.
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.kernels.arrays import Array, aligned_zeros, i64, u64
from hopmark.core.kernels.intrinsics import atomic_add, count_ones, load_u64, prefetch
from hopmark.core.kernels.jit import bare_kernel, inlined
from hopmark.core.labels.packed.codec import (
    Label,
    Packed,
    distance_of,
    first_gap,
    label_at,
    next_hub,
    read_hubs,
)
from hopmark.core.labels.packed.one_to_many import FULL, FURTHEST, Table, new_table

SLOT_BYTES = 16

_BLOCK = 16  # slots; the first links to the chain's older entries
_ONE = u64(1)


class Side(NamedTuple):
    """The forward or the backward labels. The last three arrays are the same for both."""

    offsets: Array  # these two are a `Packed`, whose last label is empty and serves all new nodes
    data: Array
    newest: Array  # int64[node]: the slot of its latest entry, or 0
    keys: Array  # uint64[2 × slot]: the hub, 31 bits of tick, and a bit for a broken entry
    values: Array  # float64[2 × slot + 1]: the distance. It is the same memory as `keys`.
    used: Array  # int64[1]: slots handed out, or wanted


class Spread(NamedTuple):
    """One label, with its entries found by their hub."""

    distances: Array  # float64[hub]; infinite for no entry
    is_broken: Array  # bool[hub]
    hubs: Array  # uint32: the label's
    size: Array  # int64[1]: how many those are
    table: Table  # the same again, with its lowest bit set for a sound entry
    is_tabled: Array  # bool[1]: whether the table can hold it


def new_sides(labels: tuple[Packed, ...], nodes: int, most_bytes: int) -> tuple[Side, Side]:
    keys = aligned_zeros((2 * _BLOCK * (most_bytes // (SLOT_BYTES * _BLOCK) + 1),), np.uint64)
    shared = keys, keys.view(np.float64), np.array([_BLOCK])
    sides = [Side(*packed, np.zeros(nodes, np.int64), *shared) for packed in labels]
    return sides[0], sides[-1]


def new_spread(hubs: int) -> Spread:
    room, size = np.empty(2 * hubs, np.uint32), np.zeros(1, np.int64)
    is_tabled = np.zeros(1, np.bool_)
    return Spread(
        np.full(hubs, np.inf), np.zeros(hubs, np.bool_), room, size, new_table(hubs), is_tabled
    )


@inlined
def is_full(side: Side) -> bool:
    return bool(2 * side.used[0] > len(side.keys))


@inlined
def stored_label(side: Side, node: int) -> Label:
    return label_at(side.data, side.offsets[u64(min(node, len(side.offsets) - 2))])


@inlined
def entry_at(side: Side, slot: int) -> tuple[int, float, bool, int]:
    """Its hub, its distance, whether it is broken, and its tick."""
    key = side.keys[u64(2 * slot)]
    tick = i64(key >> _ONE & u64(0x7FFFFFFF))
    return i64(key >> u64(32)), side.values[u64(2 * slot + 1)], bool(key & _ONE), tick


@inlined
def older(side: Side, slot: int) -> int:
    return slot - 1 if (slot - 1) & (_BLOCK - 1) else i64(side.keys[u64(2 * slot - 2)])


@inlined
def prefetch_newest(side: Side, node: int) -> None:
    """Start loading the latest block of a node's chain."""
    slot = side.newest[u64(node)]
    for line in range(0, SLOT_BYTES * _BLOCK, 64):
        prefetch(side.keys, 2 * (slot & -_BLOCK), line)


@bare_kernel
def write(side: Side, node: int, hub: int, distance: float, is_broken: bool, tick: int) -> None:
    """Does nothing once the array `is_full`, which the caller must then heed."""
    last = side.newest[node]
    slot = last + 1
    if last == 0 or slot & (_BLOCK - 1) == 0:
        slot = side.used[0] + 1
        side.used[0] += _BLOCK
        if is_full(side):
            return
        side.keys[2 * slot - 2] = last
    side.keys[2 * slot] = u64(hub) << u64(32) | u64(tick) << _ONE | u64(is_broken)
    side.values[2 * slot + 1] = distance
    atomic_add(side.newest, node, slot - last)  # last, and atomic, so that readers find it whole


@bare_kernel
def latest(side: Side, node: int, hub: int) -> tuple[float, bool]:
    """A node's distance for one hub, infinite if it has no entry; and whether that is broken."""
    slot = side.newest[u64(node)]
    while slot:
        own, distance, is_broken, _ = entry_at(side, slot)
        if own == hub:
            return distance, is_broken
        slot = older(side, slot)
    label, entry = stored_label(side, node), 0
    for index in range(min(hub >> 6, label.words)):
        entry += count_ones(load_u64(side.data, label.bitmap + 8 * index))
    if hub >> 6 < label.words:
        word, bit = load_u64(side.data, label.bitmap + 8 * (hub >> 6)), _ONE << u64(hub & 63)
        entry += count_ones(word & (bit - _ONE))
        return distance_of(side.data, label, entry) if word & bit else np.inf, False
    own, at = first_gap(label)
    while entry < label.size and own < hub:
        own, at = next_hub(side.data, own, at)
        entry += 1
    return distance_of(side.data, label, entry - 1) if own == hub else np.inf, False


@bare_kernel
def spread(side: Side, node: int, tick: int, into: Spread) -> None:
    """A node's label as it was at a tick, in place of the one that was there."""
    hubs = into.hubs
    for i in range(u64(into.size[0])):
        into.distances[hubs[i]], into.table.closeness[hubs[i]] = np.inf, 0
    count, slot, into.is_tabled[0] = 0, side.newest[node], True
    while slot:
        hub, distance, is_broken, since = entry_at(side, slot)
        if since <= tick and into.distances[hub] == np.inf:
            set_entry(into, hub, distance, is_broken)
            hubs[count] = hub
            count += 1
        slot = older(side, slot)
    label = stored_label(side, node)
    stored = hubs[count : count + label.size]
    read_hubs(side.data, label, 0, stored)
    for entry in range(label.size):
        own = stored[u64(entry)]
        if into.distances[own] == np.inf:
            set_entry(into, i64(own), distance_of(side.data, label, entry), False)
            hubs[u64(count)] = own
            count += 1
    into.size[0] = count


@bare_kernel
def merge(side: Side, node: int, tick: int, into: Spread, spare: Array) -> None:
    """Add a node's label to the one there, keeping each hub's lesser distance. It gives only lower bounds."""
    slot = side.newest[node]
    while slot:
        hub, distance, _, since = entry_at(side, slot)
        if since <= tick:
            _lower(into, hub, distance)
        slot = older(side, slot)
    label = stored_label(side, node)
    read_hubs(side.data, label, 0, spare[: label.size])
    for entry in range(label.size):
        _lower(into, i64(spare[u64(entry)]), distance_of(side.data, label, entry))


@inlined
def _lower(label: Spread, hub: int, distance: float) -> None:
    if distance < label.distances[u64(hub)]:
        label.hubs[u64(label.size[0])] = hub
        label.size[0] += label.distances[u64(hub)] == np.inf
        set_entry(label, hub, distance, True)


@inlined
def set_entry(label: Spread, hub: int, distance: float, is_broken: bool) -> None:
    """An infinite distance hides the entry."""
    hops = i64(min(distance, FURTHEST))
    label.distances[u64(hub)], label.is_broken[u64(hub)] = distance, is_broken
    label.table.closeness[u64(hub)] = FULL - 2 * hops - is_broken if hops == distance else 0
    if hops != distance and distance < np.inf:
        label.is_tabled[0] = False
