"""The query: the least d(source, hub) + d(hub, target) over the hubs that two labels share.

Also decides whether that estimate is proven to be the true distance.
"""

import numpy as np

from hopmark.core.arrays import Array, i64, u64
from hopmark.core.intrinsics import count_ones, load_u16, load_u32, load_u64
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
    for i in range(len(sources)):
        source, target = forward.offsets[sources[i]], backward.offsets[targets[i]]
        distances[i], proven[i] = between(forward.data, source, backward.data, target)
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
