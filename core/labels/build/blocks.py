"""Labels while they grow: a chain of fixed-size blocks for each, which never move.

Label `side * nodes + rank` starts in the block of the same number. The last place of a block's
`hubs` names the next block, and unused places have distance 0. All blocks are reserved at the start,
and cost memory only once written, so the size of the reservation is the limit on a build's memory.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from hopmark.core.kernels.arrays import Array, aligned_zeros, i64, u64
from hopmark.core.kernels.intrinsics import atomic_add, count_ones, lowest_bit, prefetch
from hopmark.core.kernels.jit import inlined, kernel
from hopmark.core.labels.packed.entries import Entries

BLOCK = 128
PER_BLOCK = LINK = BLOCK - 1


class Blocks(NamedTuple):
    hubs: Array  # uint32[block, place]
    distances: Array  # [block, place]: unsigned for hops, float64 for weights
    sizes: Array  # int32: entries in each label
    tails: Array  # uint32: the last block of each label
    stems: Array  # int32: for a leaf, the label that it shares, one hop further; else -1
    used: Array  # int64[1]: blocks handed out


class OutOfBlocksError(Exception):
    """The labels have filled the memory that they were allowed."""


def reserve(labels: int, longest: int, dtype: DTypeLike, memory: int) -> Blocks:
    """Empty labels, with room for `longest` entries each or for `memory` bytes in all."""
    wanted = labels * (longest // PER_BLOCK + 3)  # `has_room` rounds up
    capacity = min(wanted, memory // (BLOCK * (4 + np.dtype(dtype).itemsize)), 2**32)
    if capacity < labels:
        raise OutOfBlocksError
    return Blocks(
        aligned_zeros((capacity, BLOCK), np.uint32),
        aligned_zeros((capacity, BLOCK), dtype),
        aligned_zeros((labels,), np.int32),
        np.arange(labels, dtype=np.uint32),
        np.full(labels, -1, np.int32),
        np.array([labels], np.int64),
    )


def has_room(blocks: Blocks, entries: int) -> bool:
    """Whether every label could take so many more entries."""
    return bool(blocks.used[0] + (entries // PER_BLOCK + 1) * len(blocks.sizes) <= len(blocks.hubs))


def widened(blocks: Blocks, memory: int) -> Blocks:
    """The same labels, with distances twice as wide."""
    width, used = 2 * blocks.distances.itemsize, int(blocks.used[0])
    capacity = min(len(blocks.hubs), memory // (BLOCK * (4 + width)))
    if capacity < used:
        raise OutOfBlocksError
    distances = aligned_zeros((capacity, BLOCK), f"u{width}")
    distances[:used] = blocks.distances[:used]
    return blocks._replace(hubs=blocks.hubs[:capacity], distances=distances)


@inlined
def append(blocks: Blocks, label: int, hub: int, distance: float) -> None:
    """Add an entry. The caller has made sure of a free block, and owns this label."""
    size, block = blocks.sizes[label], i64(blocks.tails[label])
    place = size % PER_BLOCK
    blocks.hubs[block, place] = hub
    blocks.distances[block, place] = distance
    blocks.sizes[label] = size + 1
    if place == PER_BLOCK - 1:
        blocks.hubs[block, LINK] = blocks.tails[label] = atomic_add(blocks.used, 0, 1)


@inlined
def append_lanes(blocks: Blocks, label: int, first: int, lanes: int, distances: Array) -> None:
    """`append` the hub `first + lane` at `distances[lane]`, for each bit of `lanes`."""
    block, place = u64(blocks.tails[label]), u64(blocks.sizes[label] % PER_BLOCK)
    blocks.sizes[label] += count_ones(lanes)
    while lanes:
        lane = lowest_bit(lanes)
        blocks.hubs[block, place] = first + lane
        blocks.distances[block, place] = distances[u64(lane)]
        lanes &= lanes - u64(1)
        place += u64(1)
        if place == u64(PER_BLOCK):
            blocks.hubs[block, LINK] = blocks.tails[label] = atomic_add(blocks.used, 0, 1)
            block, place = u64(blocks.tails[label]), u64(0)


@inlined
def prefetch_block(blocks: Blocks, block: int) -> None:
    for byte in range(0, 4 * BLOCK, 64):
        prefetch(blocks.hubs, block, byte)
    for byte in range(0, blocks.distances.itemsize * BLOCK, 64):
        prefetch(blocks.distances, block, byte)


@inlined
def prefetch_end(blocks: Blocks, label: int) -> None:
    """Start loading the place of a label's next entry."""
    place = blocks.sizes[label] % PER_BLOCK
    prefetch(blocks.hubs, blocks.tails[label], 4 * place)
    prefetch(blocks.distances, blocks.tails[label], blocks.distances.itemsize * place)


@kernel
def gather(blocks: Blocks, labels: Array, landmarks: int, within: float) -> Entries:
    """Of the given labels, the entries for the first `landmarks` hubs at most `within` away."""
    room = 0
    for label in labels:
        room += blocks.sizes[label] + (
            blocks.sizes[blocks.stems[label]] if blocks.stems[label] >= 0 else 0
        )
    found = Entries(
        np.zeros(len(labels) + 1, np.int64), np.empty(room, np.uint32), np.empty(room, np.float64)
    )
    count = 0
    for row, label in enumerate(labels):
        if row + 1 < len(labels):
            following = labels[row + 1]
            prefetch_block(
                blocks, blocks.stems[following] if blocks.stems[following] >= 0 else following
            )
        if blocks.stems[label] >= 0:
            count = _copy(blocks, i64(blocks.stems[label]), 1.0, landmarks, within, found, count)
        count = found.offsets[row + 1] = _copy(
            blocks, i64(label), 0.0, landmarks, within, found, count
        )
    return Entries(found.offsets, found.hubs[:count], found.distances[:count])


@inlined
def _copy(
    blocks: Blocks,
    label: int,
    extra: float,
    landmarks: int,
    within: float,
    found: Entries,
    count: int,
) -> int:
    block, at = u64(label), u64(count)
    for left in range(blocks.sizes[label], 0, -PER_BLOCK):
        following = u64(blocks.hubs[block, LINK])
        if left > PER_BLOCK:
            prefetch_block(blocks, following)
        for place in range(u64(min(left, PER_BLOCK))):
            hub, distance = blocks.hubs[block, place], blocks.distances[block, place] + extra
            found.hubs[at], found.distances[at] = hub, distance
            at += u64((hub < landmarks) & (distance <= within))
        block = following
    return i64(at)
