"""The query: the least d(source, hub) + d(hub, target) over the hubs that two labels share.

Also decides whether that estimate is proven to be the true distance.
"""

import numpy as np

from hopmark.core.arrays import Array, i64, u64, with_room
from hopmark.core.intrinsics import count_ones, load_u16, load_u32, load_u64, lowest_bit
from hopmark.core.jit import inlined, kernel
from hopmark.core.labels.codec import (
    COMPLETE,
    COMPONENT,
    RADIUS,
    STAGE,
    Label,
    Packed,
    distance_of,
    entries_before,
    label_at,
    read_hubs,
)

_ONE = u64(1)
_WORTH_A_TABLE = 16  # targets in a row with the same source
_FILTER = 1 << 15  # places in the table of a source's hubs; it fits the CPU's fastest cache


@kernel
def between(forward: bytes, source: int, backward: bytes, target: int) -> tuple[float, bool]:
    """The distance between the labels at these byte offsets, and whether it is proven.

    The distance is infinite where no route is known.
    """
    estimate = _shortest_sum(
        forward, label_at(forward, source), backward, label_at(backward, target)
    )
    return estimate, is_proven(forward, source, backward, target, estimate)


@kernel
def pairs(forward: Packed, sources: Array, backward: Packed, targets: Array) -> tuple[Array, Array]:
    """`between` for each pair of rows."""
    distances = np.empty(len(sources), np.float64)
    proven = np.empty(len(sources), np.bool_)
    i = 0
    while i < len(sources):
        source, stop = forward.offsets[sources[i]], i + 1
        while stop < len(sources) and sources[stop] == sources[i]:
            stop += 1
        if stop - i >= _WORTH_A_TABLE:
            _from_one(forward.data, source, backward, targets[i:stop], distances[i:stop])
        for pair in range(i, stop):
            target = backward.offsets[targets[pair]]
            if stop - i < _WORTH_A_TABLE:
                distances[pair] = between(forward.data, source, backward.data, target)[0]
            proven[pair] = is_proven(forward.data, source, backward.data, target, distances[pair])
        i = stop
    return distances, proven


@inlined
def is_proven(forward: bytes, source: int, backward: bytes, target: int, estimate: float) -> bool:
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
def _shortest_sum(data_a: bytes, a: Label, data_b: bytes, b: Label) -> float:
    best = np.inf
    words = min(a.words, b.words)
    done_a = done_b = 0
    for index in range(words):
        word_a = load_u64(data_a, a.bitmap + 8 * index)
        word_b = load_u64(data_b, b.bitmap + 8 * index)
        shared = word_a & word_b
        while shared:
            bit = shared & ~(shared - _ONE)
            to_hub = distance_of(data_a, a, done_a + entries_before(word_a, bit))
            best = min(best, to_hub + distance_of(data_b, b, done_b + entries_before(word_b, bit)))
            shared ^= bit
        done_a += count_ones(word_a)
        done_b += count_ones(word_b)

    hubs = np.empty(a.size - done_a + b.size - done_b, np.uint32)
    hubs_a, hubs_b = hubs[: a.size - done_a], hubs[a.size - done_a :]
    read_hubs(data_a, a, words, hubs_a)
    read_hubs(data_b, b, words, hubs_b)
    i = j = u64(0)
    while i < u64(len(hubs_a)) and j < u64(len(hubs_b)):
        hub_a, hub_b = hubs_a[i], hubs_b[j]
        if hub_a == hub_b:
            to_hub = distance_of(data_a, a, done_a + i64(i))
            best = min(best, to_hub + distance_of(data_b, b, done_b + i64(j)))
        i += u64(hub_a <= hub_b)
        j += u64(hub_b <= hub_a)
    return best


@kernel
def _from_one(data: bytes, source: int, backward: Packed, targets: Array, distances: Array) -> None:
    """Decode the source once. A target's early hubs are then found by position, and its later ones by
    a filter on their low bits, which few pass; so there is no merge.
    """
    a, other = label_at(data, source), backward.data
    hubs = np.empty(a.size, np.uint32)
    read_hubs(data, a, 0, hubs)
    to_early, may_have = np.full(64 * a.words, np.inf), np.zeros(_FILTER, np.bool_)
    for entry in range(a.size):
        may_have[hubs[entry] % _FILTER] = True
        if hubs[entry] < len(to_early):
            to_early[hubs[entry]] = distance_of(data, a, entry)
    later = np.empty(1024, np.uint32)
    for row in range(len(targets)):
        b = label_at(other, backward.offsets[targets[row]])
        best, done, words = np.inf, 0, min(a.words, b.words)
        for index in range(words):
            word = load_u64(other, b.bitmap + 8 * index)
            shared = word & load_u64(data, a.bitmap + 8 * index)
            while shared:
                from_hub = distance_of(
                    other, b, done + entries_before(word, shared & ~(shared - _ONE))
                )
                best = min(to_early[u64(64 * index + lowest_bit(shared))] + from_hub, best)
                shared &= shared - _ONE
            done += count_ones(word)
        later = with_room(later, b.size - done)
        read_hubs(other, b, words, later[: b.size - done])
        for entry in range(b.size - done):
            hub = later[u64(entry)]
            if may_have[u64(hub) & u64(_FILTER - 1)]:
                place = np.searchsorted(hubs, hub)
                if place < a.size and hubs[place] == hub:
                    best = min(
                        distance_of(data, a, place) + distance_of(other, b, done + entry), best
                    )
        distances[row] = best
