"""A frequent keyword's lists: for each hub, the holders nearest to it.

This is Bahmani and Goel's partitioned multi-index (2012), on pruned labels. A holder's distance
from a source is the least d(source, hub) + d(hub, holder), so merging the lists of the source's
hubs gives the holders nearest first. A list is sorted by distance and then by node, and cut after
CUT holders: one that is further down has at least CUT others ahead of it in any answer.

The lists are packed into small pages by ascending hub, so that a query fetches at most one page
for each hub of the source, however many holders there are. A page holds:

    u16 lists, u8 bytes of a node, u8 bits of a distance
    for each list: u32 hub, u16 where its entries end
    for each entry: its distance; then for each entry: its node
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hopmark.core.kernels.arrays import Array, i64, u64, with_room
from hopmark.core.kernels.intrinsics import load_u16, load_u32, prefetch, store_u16, store_u32
from hopmark.core.kernels.jit import inlined, kernel
from hopmark.core.labels.packed.codec import Packed, distance_of, label_at, read_hubs
from hopmark.core.labels.packed.widths import read_distance, width_of, write_distances

CUT = 22  # the top 20, the source itself, and one that shows a next page
FEWEST_FOR_LISTS = 96  # below this, scanning the holders' labels is as quick as merging lists

_SHORTEST_CUT = 21  # of any stored list: format 1 cut them here
_ENTRIES_PER_PAGE = 400
_AHEAD = 6  # hubs, whose pages are prefetched
_HEADER, _LIST, _PADDING = 4, 6, 3  # bytes; the padding lets a short node be read as a u32


class Lists(NamedTuple):
    first_hubs: Array  # uint32: of each page
    pages: Packed


class _Nearest(NamedTuple):
    """For each slot: its hub, and CUT places of holders."""

    hubs: Array
    sizes: Array
    worst: Array  # the distance to beat, once its places are full
    holders: Array
    distances: Array


def build_lists(holders: Iterable[tuple[Packed, Array, Array]], slots: Array) -> Lists:
    """The lists of holders that come in pieces: backward labels, their rows, and their ascending nodes.

    `slots` is scratch: an int32 zero for each hub, and left so.
    """
    kinds = np.uint32, np.int32, np.float64, np.int32, np.float64
    nearest, used, last = _Nearest(*(np.empty(0, kind) for kind in kinds)), 0, 0
    for labels, rows, nodes in holders:
        nearest, used = _add_holders(nearest, used, labels, rows, nodes, slots)
        last = int(nodes.max(initial=last))
    hubs, sizes, node_bytes = (
        nearest.hubs[:used],
        nearest.sizes[:used],
        max(1, (last.bit_length() + 7) // 8),
    )
    slots[hubs] = 0
    first_hubs, offsets, data = _paginate(np.argsort(hubs), hubs, sizes, *nearest[3:], node_bytes)
    return Lists(first_hubs, Packed(offsets, data.copy()))


@kernel
def _add_holders(
    nearest: _Nearest, used: int, labels: Packed, rows: Array, nodes: Array, slots: Array
) -> tuple[_Nearest, int]:
    """An insertion sort for each hub. Slots count from 1, and so many are `used`."""
    hubs, sizes, worst, holders, distances = nearest
    for holder in range(len(rows)):
        label = label_at(labels.data, labels.offsets[rows[holder]])
        own = np.empty(label.size, np.uint32)
        read_hubs(labels.data, label, 0, own)
        room = used + label.size
        hubs, sizes, worst = with_room(hubs, room), with_room(sizes, room), with_room(worst, room)
        holders, distances = with_room(holders, room * CUT), with_room(distances, room * CUT)
        for entry in range(label.size):
            if slots[own[entry]] == 0:
                hubs[used], sizes[used], worst[used] = own[entry], 0, np.inf
                used = slots[own[entry]] = used + 1
            slot, distance = u64(slots[own[entry]] - 1), distance_of(labels.data, label, entry)
            if distance >= worst[slot]:
                continue
            start = i64(slot) * CUT
            place = start + min(sizes[slot], CUT - 1)
            while place > start and distances[place - 1] > distance:
                holders[place], distances[place] = holders[place - 1], distances[place - 1]
                place -= 1
            holders[place], distances[place] = nodes[holder], distance
            sizes[slot] = min(sizes[slot] + 1, CUT)
            if sizes[slot] == CUT:
                worst[slot] = distances[start + CUT - 1]
    return _Nearest(hubs, sizes, worst, holders, distances), used


@kernel
def _paginate(
    order: Array, hubs: Array, sizes: Array, holders: Array, distances: Array, node_bytes: int
) -> tuple[Array, Array, Array]:
    entries = 0
    for size in sizes:
        entries += size
    most_pages = entries // _ENTRIES_PER_PAGE + 1
    first_hubs, offsets = np.empty(most_pages, np.uint32), np.zeros(most_pages + 1, np.int64)
    data = np.zeros(most_pages * (_HEADER + _PADDING) + len(hubs) * _LIST + entries * 12, np.uint8)
    page_nodes = np.empty(_ENTRIES_PER_PAGE + CUT, np.int32)
    page_distances = np.empty(_ENTRIES_PER_PAGE + CUT, np.float64)
    done = pages = 0
    while done < len(order):
        start, lists, count = offsets[pages], 0, 0
        first_hubs[pages] = hubs[order[done]]
        while done < len(order) and count < _ENTRIES_PER_PAGE:
            slot = order[done]
            for place in range(slot * CUT, slot * CUT + sizes[slot]):
                page_nodes[count], page_distances[count] = holders[place], distances[place]
                count += 1
            store_u32(data, start + _HEADER + lists * _LIST, hubs[slot])
            store_u16(data, start + _HEADER + lists * _LIST + 4, count)
            lists += 1
            done += 1
        width = width_of(page_distances[:count])
        store_u16(data, start, lists)
        data[start + 2], data[start + 3] = node_bytes, width
        at = write_distances(data, start + _HEADER + lists * _LIST, page_distances[:count], width)
        for entry in range(count):
            store_u32(data, at + entry * node_bytes, page_nodes[entry])
        pages += 1
        offsets[pages] = at + count * node_bytes + _PADDING
    return first_hubs[:pages], offsets[: pages + 1], data[: offsets[pages]]


class Merged(NamedTuple):
    """The first holders of the true order, as far as the cut lists prove it."""

    nodes: Array
    distances: Array
    horizon: float  # no other holder is nearer than this; infinite where there is none


def pages_of_hubs(first_hubs: Array, hubs: Array) -> Array:
    """The page on which each hub's list is, if it has one."""
    pages: Array = np.maximum(first_hubs.searchsorted(hubs, "right") - 1, 0)
    return pages


def merge_lists(hubs: Array, to_hubs: Array, page_of_hub: Array, pages: Packed) -> Merged:
    """For a source with these hubs, at these distances."""
    nodes, distances, horizon = _within_horizon(hubs, to_hubs, page_of_hub, pages)
    order = np.lexsort((nodes, distances))
    firsts = order[np.sort(np.unique(nodes[order], return_index=True)[1])]
    return Merged(nodes[firsts], distances[firsts], horizon)


@kernel
def _within_horizon(
    hubs: Array, to_hubs: Array, page_of_hub: Array, pages: Packed
) -> tuple[Array, Array, float]:
    """The entries up to the earliest end of a cut list. Beyond it, holders may be missing."""
    data, spans = pages.data, np.zeros((len(hubs), 2), np.int64)
    horizon, room = (np.inf, 0), 0
    for i in range(len(hubs)):
        soon = min(i + _AHEAD, len(hubs) - 1)
        for line in range(2 if to_hubs[soon] <= horizon[0] else 0):
            prefetch(data, pages.offsets[page_of_hub[soon]], 64 * line)
        if to_hubs[i] <= horizon[0]:
            page = pages.offsets[page_of_hub[i]]
            spans[i, 0], spans[i, 1] = first, stop = _find(data, page, hubs[i])
            room += stop - first
            if stop - first >= _SHORTEST_CUT:
                distance, node = _entry(data, page, stop - 1)
                end = to_hubs[i] + distance, node
                horizon = end if end < horizon else horizon
    nodes, distances, count = np.empty(room, np.int64), np.empty(room, np.float64), 0
    for i in range(len(hubs)):
        for entry in range(spans[i, 0], spans[i, 1] if to_hubs[i] <= horizon[0] else 0):
            distance, node = _entry(data, pages.offsets[page_of_hub[i]], entry)
            distance += to_hubs[i]
            if distance > horizon[0]:
                break
            nodes[count], distances[count] = node, distance
            count += distance < horizon[0] or node <= horizon[1]
    return nodes[:count], distances[:count], horizon[0]


@inlined
def _find(data: Array, page: int, hub: int) -> tuple[int, int]:
    """The entries of a hub's list, by binary search; none if the page has no such list."""
    low, high = 0, i64(load_u16(data, page))
    while low < high:
        middle = (low + high) // 2
        at = page + _HEADER + middle * _LIST
        if load_u32(data, at) == hub:
            return i64(load_u16(data, at - 2)) if middle else 0, i64(load_u16(data, at + 4))
        low, high = (middle + 1, high) if load_u32(data, at) < hub else (low, middle)
    return 0, 0


@inlined
def _entry(data: Array, page: int, entry: int) -> tuple[float, int]:
    node_bytes, width = i64(data[page + 2]), i64(data[page + 3])
    distances = page + _HEADER + i64(load_u16(data, page)) * _LIST
    nodes = distances + (i64(load_u16(data, distances - 2)) * width + 7) // 8
    node = i64(load_u32(data, nodes + entry * node_bytes)) & ((1 << 8 * node_bytes) - 1)
    return read_distance(data, distances, width, entry), node
