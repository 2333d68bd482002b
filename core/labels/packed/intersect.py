"""The query: the least d(source, hub) + d(hub, target) over the hubs that two labels share.

Also decides whether that estimate is proven to be the true distance.

Where both labels have a bitmap, an AND finds the shared hubs. The source's other hubs go into a small
hash table, which the target's are looked up in. A merge would be slower: each step waits for the last.
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.kernels.arrays import Array, u64
from hopmark.core.kernels.intrinsics import count_ones, load_u16, load_u32, load_u64, prefetch
from hopmark.core.kernels.jit import bare_kernel, inlined, kernel
from hopmark.core.labels.packed.codec import (
    COMPLETE,
    COMPONENT,
    RADIUS,
    STAGE,
    Label,
    Packed,
    label_at,
    read_distances,
    read_hubs,
)

_ONE = u64(1)
_LEAST_ROOM = 1024  # entries; a power of two
_SLOTS_PER_ENTRY = 4
_USUAL_BYTES = 768  # of a label


class _Decoded(NamedTuple):
    distances: Array  # float64[entry]
    hubs: Array  # uint32[entry]; those that a bitmap will match are left out


class _Scratch(NamedTuple):
    source: _Decoded
    target: _Decoded
    slots: Array  # uint32[a hub's low bits]: 1 + the source's last entry there, or 0
    chain: Array  # uint32[entry]: likewise, the entry before it in its slot
    suspects: Array  # uint32: the target's entries whose slot is taken


@kernel
def between(forward: Array, source: int, backward: Array, target: int) -> tuple[float, bool]:
    """The distance between the labels at these byte offsets, and whether it is proven.

    The distance is infinite where no route is known.
    """
    for line in range(0, _USUAL_BYTES, 64):
        prefetch(forward, source, line)
        prefetch(backward, target, line)
    a, b = label_at(forward, source), label_at(backward, target)
    scratch = _new_scratch(max(a.size, b.size))
    _take_source(forward, a, min(a.words, b.words), scratch)
    estimate = _shortest_sum(forward, a, backward, b, scratch)
    return estimate, is_proven(forward, source, backward, target, estimate)


@kernel
def pairs(forward: Packed, sources: Array, backward: Packed, targets: Array) -> tuple[Array, Array]:
    """`between` for each pair of rows. A run of pairs with one source decodes it once."""
    answers = np.empty(len(sources), np.float64), np.empty(len(sources), np.bool_)
    done = entries = 0
    while done < len(sources):
        scratch = _new_scratch(entries)
        done, entries = _answer(forward, sources, backward, targets, done, scratch, answers)
    return answers


@bare_kernel
def _answer(
    forward: Packed,
    sources: Array,
    backward: Packed,
    targets: Array,
    first: int,
    scratch: _Scratch,
    answers: tuple[Array, Array],
) -> tuple[int, int]:
    """Go on from pair `first` until a label outgrows the scratch. Returns that pair, and that size."""
    last, in_slots = len(sources) - 1, scratch.source.hubs[:0]
    for pair in range(first, last + 1):
        following, after = min(pair + 1, last), min(pair + 2, last)
        prefetch_label(backward, targets[following], targets[after])
        is_kept = sources[following] == sources[pair]
        if not is_kept:
            prefetch_label(forward, sources[following], sources[after])

        source, target = forward.offsets[sources[pair]], backward.offsets[targets[pair]]
        a, b = label_at(forward.data, source), label_at(backward.data, target)
        if max(a.size, b.size) > len(scratch.chain):
            return pair, max(a.size, b.size)
        if pair == first or sources[pair] != sources[pair - 1]:
            for entry in range(len(in_slots)):
                scratch.slots[_slot(scratch, in_slots[u64(entry)])] = 0
            start = _take_source(forward.data, a, 0 if is_kept else min(a.words, b.words), scratch)
            in_slots = scratch.source.hubs[start : a.size]
        estimate = answers[0][pair] = _shortest_sum(forward.data, a, backward.data, b, scratch)
        answers[1][pair] = is_proven(forward.data, source, backward.data, target, estimate)
    return last + 1, 0


@inlined
def prefetch_label(labels: Packed, row: int, later_row: int) -> None:
    """Start loading one label, and the place of another."""
    prefetch(labels.offsets, later_row, 0)
    for at in range(labels.offsets[row], labels.offsets[row + 1], 64):
        prefetch(labels.data, at, 0)


@inlined
def is_proven(forward: Array, source: int, backward: Array, target: int, estimate: float) -> bool:
    """Whether no shorter route than `estimate` can exist.

    Balls find every distance below the sum of their radii, so an estimate up to that sum has
    nothing shorter to miss. Labels of weighted graphs carry radius 0.
    """
    out, back = load_u16(forward, source + RADIUS), load_u16(backward, target + RADIUS)
    return bool(
        out == COMPLETE
        or back == COMPLETE
        or estimate <= out + back
        or load_u32(forward, source + COMPONENT) != load_u32(backward, target + COMPONENT)
        or load_u32(forward, source + STAGE) > load_u32(backward, target + STAGE)
    )


@kernel
def _new_scratch(entries: int) -> _Scratch:
    room = _LEAST_ROOM
    while room < entries:
        room *= 2
    distances, numbers = np.empty((2, room), np.float64), np.empty((4, room), np.uint32)
    source, target = _Decoded(distances[0], numbers[0]), _Decoded(distances[1], numbers[1])
    slots = np.zeros(_SLOTS_PER_ENTRY * room, np.uint32)
    return _Scratch(source, target, slots, numbers[2], numbers[3])


@inlined
def _slot(scratch: _Scratch, hub: int) -> int:
    return u64(hub) & u64(len(scratch.slots) - 1)


@inlined
def _decode(data: Array, label: Label, first_word: int, into: _Decoded) -> int:
    """All distances, and the hubs from that bitmap word on. Returns the entry of the first such hub."""
    start = 0
    for index in range(first_word):
        start += count_ones(load_u64(data, label.bitmap + 8 * index))
    read_distances(data, label, into.distances)
    read_hubs(data, label, first_word, into.hubs[start : label.size])
    return start


@bare_kernel
def _take_source(data: Array, label: Label, first_word: int, scratch: _Scratch) -> int:
    """`_decode` it, and put those hubs into the slots, which are empty."""
    start = _decode(data, label, first_word, scratch.source)
    for entry in range(u64(start), u64(label.size)):
        slot = _slot(scratch, scratch.source.hubs[entry])
        scratch.chain[entry], scratch.slots[slot] = scratch.slots[slot], entry + _ONE
    return start


@bare_kernel
def _shortest_sum(data_a: Array, a: Label, data_b: Array, b: Label, scratch: _Scratch) -> float:
    source, target, slots, chain, suspects = scratch
    best, words = np.inf, min(a.words, b.words)
    start = _decode(data_b, b, words, target)
    done_a = done_b = 0
    for index in range(words):
        word_a = load_u64(data_a, a.bitmap + 8 * index)
        word_b = load_u64(data_b, b.bitmap + 8 * index)
        shared = word_a & word_b
        while shared:
            below = ~shared & (shared - _ONE)
            total = source.distances[u64(done_a + count_ones(word_a & below))]
            total += target.distances[u64(done_b + count_ones(word_b & below))]
            best = total if total < best else best  # `min` would pay to handle NaN
            shared &= shared - _ONE
        done_a += count_ones(word_a)
        done_b += count_ones(word_b)

    count = u64(0)
    for entry in range(u64(start), u64(b.size)):
        suspects[count] = entry
        count += u64(slots[_slot(scratch, target.hubs[entry])] != 0)
    for i in range(count):
        hub, from_hub = target.hubs[suspects[i]], target.distances[suspects[i]]
        link = slots[_slot(scratch, hub)]
        while link:
            entry = u64(link) - _ONE
            total = source.distances[entry] + from_hub if source.hubs[entry] == hub else np.inf
            best = total if total < best else best
            link = chain[entry]
    return best
