"""A label as one binary value. docs/storage.md gives the layout.

Early hubs are in most labels and later ones in few, so a label's hubs are a bitmap up to the point
where that stops paying, and variable-length gaps from there. Distances have one width for the
whole label, so that each is found by its position.

These kernels check no bounds: the store hands them only values whose checksum holds.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from hopmark.core.kernels.arrays import Array, i64, offsets_of, u64
from hopmark.core.kernels.intrinsics import (
    load_u16,
    load_u32,
    load_u64,
    lowest_bit,
    store_u16,
    store_u32,
    store_u64,
)
from hopmark.core.kernels.jit import bare_kernel, inlined, kernel
from hopmark.core.labels.packed.entries import Entries
from hopmark.core.labels.packed.widths import read_distance, read_run, width_of, write_distances

# Where each field of the header starts.
NODE, COMPONENT, STAGE, COUNT, RADIUS, WORDS, WIDTH, HEADER = 0, 4, 8, 12, 16, 18, 20, 21
COMPLETE = 0xFFFF  # the radius of a global landmark: every answer with it at one end is proven

_MOST_WORDS = 0xFFFF
_ONE = u64(1)
CONTINUED = u64(0x8080808080808080)  # in eight bytes of gaps, the bits that say "more follows"


class Packed(NamedTuple):
    """Packed labels, end to end. Bytes after a label's own, such as a checksum, are ignored."""

    offsets: Array  # int64
    data: Array  # uint8

    def value(self, row: int) -> bytes:
        return self.data[self.offsets[row] : self.offsets[row + 1]].tobytes()


class Headers(NamedTuple):
    """What each label says of its node, besides its entries."""

    nodes: Array  # the node's number in the graph
    components: Array  # its weak component
    stages: Array  # its strong component's place in a topological order
    radii: Array  # how far its ball counts towards a proof, or COMPLETE


def pack(entries: Entries, headers: Headers) -> Packed:
    offsets, data = _pack(entries, headers)
    return Packed(offsets, data.copy())  # which frees the spare room


def radii_of(packed: Packed) -> Array:
    return _header_field(packed, RADIUS, np.dtype("<u2"))


def _header_field(packed: Packed, start: int, kind: np.dtype[Any]) -> Array:
    places = packed.offsets[:-1, None] + start + np.arange(kind.itemsize)
    values: Array = packed.data[places].view(kind)[:, 0]
    return values


def radius_of(labels: Packed, row: int) -> int:
    at = labels.offsets[row] + RADIUS
    return int.from_bytes(labels.data[at : at + 2], "little")


def empty_label() -> bytes:
    """That of a node which is not in the graph. It proves that there is no route."""
    label = bytearray(HEADER)
    label[RADIUS : RADIUS + 2], label[WIDTH] = COMPLETE.to_bytes(2, "little"), 4
    return bytes(label)


def from_values(values: list[bytes]) -> Packed:
    sizes = np.fromiter(map(len, values), np.int64, len(values))
    return Packed(offsets_of(sizes), np.frombuffer(bytearray().join(values), np.uint8))


def concatenated(parts: Iterable[Packed]) -> Packed:
    """It grows in place, so parts that come one by one are never in memory twice."""
    data, sizes = bytearray(), [np.empty(0, np.int64)]
    for part in parts:
        data += part.data.data
        sizes.append(np.diff(part.offsets))
    return Packed(offsets_of(np.concatenate(sizes)), np.frombuffer(data, np.uint8))


@kernel
def _pack(entries: Entries, headers: Headers) -> tuple[Array, Array]:
    rows = len(entries.offsets) - 1
    offsets = np.zeros(rows + 1, np.int64)
    data = np.empty(rows * (HEADER + 1) + 13 * len(entries.hubs), np.uint8)
    for row in range(rows):
        at, start, stop = offsets[row], entries.offsets[row], entries.offsets[row + 1]
        hubs, distances = entries.hubs[start:stop], entries.distances[start:stop]
        words, width = _bitmap_words(hubs), width_of(distances)
        store_u32(data, at + NODE, headers.nodes[row])
        store_u32(data, at + COMPONENT, headers.components[row])
        store_u32(data, at + STAGE, headers.stages[row])
        store_u32(data, at + COUNT, len(hubs))
        store_u16(data, at + RADIUS, headers.radii[row])
        store_u16(data, at + WORDS, words)
        data[at + WIDTH] = width
        gaps = write_distances(data, at + HEADER + 8 * words, distances, width)
        offsets[row + 1] = _write_hubs(data, at + HEADER, words, gaps, hubs)
    return offsets, data[: offsets[rows]]


@inlined
def _bitmap_words(hubs: Array) -> int:
    """The length of bitmap that saves most, given that a gap costs at least a byte."""
    words = best = 0
    for i in range(len(hubs)):
        needed = i64(hubs[i] >> 6) + 1
        if 8 * needed > len(hubs) or needed > _MOST_WORDS:
            break
        words = needed if i + 1 - 8 * needed >= best else words
        best = max(best, i + 1 - 8 * needed)
    return words


@inlined
def _write_hubs(data: Array, bitmap: int, words: int, gaps: int, hubs: Array) -> int:
    first = u64(0)
    for index in range(words):
        word = u64(0)
        while first < u64(len(hubs)) and hubs[first] >> 6 == index:
            word |= _ONE << u64(hubs[first] & 63)
            first += _ONE
        store_u64(data, bitmap + 8 * index, word)
    following = 64 * words
    for i in range(first, u64(len(hubs))):
        hub = i64(hubs[i])
        gap, following = hub - following, hub + 1
        while gap >= 0x80:
            data[u64(gaps)] = gap & 0x7F | 0x80
            gaps += 1
            gap >>= 7
        data[u64(gaps)] = gap
        gaps += 1
    return gaps


class Label(NamedTuple):
    """Where the parts of one packed label lie."""

    size: int  # entries
    words: int
    width: int
    bitmap: int
    distances: int


@inlined
def label_at(data: Array, at: int) -> Label:
    size, words = i64(load_u32(data, at + COUNT)), i64(load_u16(data, at + WORDS))
    bitmap = at + HEADER
    return Label(size, words, i64(data[at + WIDTH]), bitmap, bitmap + 8 * words)


@inlined
def distance_of(data: Array, label: Label, entry: int) -> float:
    return read_distance(data, label.distances, label.width, entry)


@inlined
def read_distances(data: Array, label: Label, distances: Array) -> None:
    read_run(data, label.distances, label.width, distances[: label.size])


@inlined
def first_gap(label: Label) -> tuple[int, int]:
    """What `next_hub` starts from."""
    return 64 * label.words - 1, label.distances + (label.size * label.width + 7) // 8


@inlined
def next_hub(data: Array, hub: int, at: int) -> tuple[int, int]:
    """The hub after `hub`, by the gap at this byte; and where the next gap is."""
    shift = 0
    while data[u64(at)] & 0x80:
        hub += (i64(data[u64(at)]) & 0x7F) << shift
        at, shift = at + 1, shift + 7
    return hub + (i64(data[u64(at)]) << shift) + 1, at + 1


@bare_kernel
def read_hubs(data: Array, label: Label, first_word: int, hubs: Array) -> None:
    """Fill `hubs` with the label's last hubs: exactly those from bitmap word `first_word` on."""
    count = u64(0)
    for index in range(first_word, label.words):
        word = load_u64(data, label.bitmap + 8 * index)
        while word:
            hubs[count] = 64 * index + lowest_bit(word)
            count += _ONE
            word &= word - _ONE
    at = u64(first_gap(label)[1])
    hub, shift = u64(64 * label.words), u64(0)
    while count < u64(len(hubs)):
        run = min(u64(len(hubs)) - count, u64(8))  # so many bytes are left at least
        if run == u64(8) and not (load_u64(data, at) & CONTINUED | shift):
            for i in range(u64(8)):
                hub += u64(data[at + i]) + _ONE
                hubs[count + i] = hub - _ONE
            count += run
        else:
            for i in range(run):  # with no branch on a gap's length, which the CPU cannot guess
                byte = u64(data[at + i])
                is_last = _ONE - (byte >> u64(7))
                hub += (byte & u64(0x7F)) << shift
                hubs[count] = hub
                shift = (shift + u64(7)) & (is_last - _ONE)
                hub += is_last
                count += is_last
        at += run


@kernel
def unpack(packed: Packed) -> Entries:
    rows = len(packed.offsets) - 1
    offsets = np.zeros(rows + 1, np.int64)
    for row in range(rows):
        offsets[row + 1] = offsets[row] + label_at(packed.data, packed.offsets[row]).size
    hubs = np.empty(offsets[rows], np.uint32)
    distances = np.empty(offsets[rows], np.float64)
    for row in range(rows):
        label, start = label_at(packed.data, packed.offsets[row]), offsets[row]
        read_hubs(packed.data, label, 0, hubs[start : offsets[row + 1]])
        read_distances(packed.data, label, distances[start:])
    return Entries(offsets, hubs, distances)
