"""Orders nodes by a key and then by id.

Stored nodes are numbered in the order of their ids; new ones are not.
"""

import bisect
import heapq
import itertools

import numpy as np

from hopmark.core.kernels.arrays import Array, pieces, u64
from hopmark.core.kernels.jit import bare_kernel, entry_kernel, inlined
from hopmark.core.search.live_directory import Listing

NO_KEYS = np.empty(0)

_SECONDS_PER_NODE, _SECONDS_PER_NEW_NODE = 3e-8, 4e-7
_DIGITS = 12
_IDS_PER_TURN = 4096  # between which the GIL can change hands


def seconds_to_rank(listing: Listing, count: int) -> float:
    new = min(count, listing.size - listing.live.stored.size)
    return _SECONDS_PER_NODE * count + _SECONDS_PER_NEW_NODE * new


def first(listing: Listing, nodes: Array, keys: Array, k: int) -> Array:
    """The places of the first k, in order. Keys are float64, or `NO_KEYS`."""
    places, k = np.empty(len(nodes), np.int64), min(k, len(nodes))
    stored, count = _shortlist(nodes, keys, k, listing.live.stored.size, places)
    if stored == count:
        return places[:count]
    ranks = (
        rank
        for own in pieces(places[:count], _IDS_PER_TURN)
        for rank in zip(
            keys[own].tolist() if len(keys) else itertools.repeat(0),
            listing.ids(nodes[own]),
            own.tolist(),
            strict=False,
        )
    )
    return np.array([place for _, _, place in heapq.nsmallest(k, ranks)], np.int64)


def follow(listing: Listing, nodes: Array, id: str) -> Array:
    """Which nodes have a later id than this one, which need not be a node's."""
    stored = listing.live.stored.ids.texts
    are_later: Array = nodes >= bisect.bisect(range(stored.size), id, key=stored.at)
    for places in pieces(np.flatnonzero(nodes >= stored.size), _IDS_PER_TURN):
        are_later[places] = [own > id for own in listing.ids(nodes[places])]
    return are_later


def rank_keys(distances: Array) -> Array:
    """Each to 12 digits, so that a node keeps its rank in whatever order its sum was taken."""
    magnitudes = np.floor(np.log10(np.clip(distances, 1e-290, 1e300)))
    scales = 10.0 ** (_DIGITS - 1 - magnitudes)
    keys: Array = np.rint(distances * scales) / scales
    return keys


@entry_kernel
def _shortlist(nodes: Array, keys: Array, k: int, stored: int, places: Array) -> tuple[int, int]:
    """The places of the first k stored nodes, in order, and then of the new ones that could outrank them.

    Returns how many the former are, and how many both. A heap has the last of those so far on top.
    """
    size = seen = 0
    while size < k and seen < len(nodes):
        places[size] = seen
        size, seen = size + (nodes[seen] < stored), seen + 1
    for parent in range(size // 2 - 1, -1, -1):
        _sift_down(nodes, keys, places, parent, size)
    for place in range(seen, len(nodes)):
        if nodes[place] < stored and _follows(nodes, keys, places[0], place):
            places[0] = place
            _sift_down(nodes, keys, places, 0, size)
    for last in range(size - 1, 0, -1):
        places[0], places[last] = places[last], places[0]
        _sift_down(nodes, keys, places, 0, last)
    count = size
    for place in range(len(nodes)):
        if nodes[place] >= stored:
            if size < k or not len(keys) or keys[place] <= keys[places[size - 1]]:
                places[count], count = place, count + 1
    return size, count


@inlined
def _follows(nodes: Array, keys: Array, one: int, other: int) -> bool:
    if len(keys) and keys[u64(one)] != keys[u64(other)]:
        return bool(keys[u64(one)] > keys[u64(other)])
    return bool(nodes[u64(one)] > nodes[u64(other)])


@bare_kernel
def _sift_down(nodes: Array, keys: Array, heap: Array, parent: int, size: int) -> None:
    while 2 * parent + 1 < size:
        child = 2 * parent + 1
        child += child + 1 < size and _follows(nodes, keys, heap[child + 1], heap[child])
        if not _follows(nodes, keys, heap[child], heap[parent]):
            return
        heap[parent], heap[child], parent = heap[child], heap[parent], child
