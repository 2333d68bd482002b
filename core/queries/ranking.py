"""Orders nodes by a key and then by id.

Stored nodes are numbered in the order of their ids; new ones are not.
"""

import bisect
import heapq

import numpy as np

from hopmark.core.graph.search.shortlists import Cut, Shortlist, shortlist
from hopmark.core.kernels.arrays import Array, pieces
from hopmark.core.kernels.jit import entry_kernel
from hopmark.core.queries.cursors import Place
from hopmark.core.queries.snapshot import MemorySnapshot
from hopmark.core.search.live_directory import Listing

_SECONDS_PER_NODE, _SECONDS_PER_NEW_NODE = 3e-8, 4e-7
_DIGITS = 12
_IDS_PER_TURN = 4096  # between which the GIL can change hands


def seconds_to_rank(listing: Listing, count: int) -> float:
    new = min(count, listing.size - listing.live.stored.size)
    return _SECONDS_PER_NODE * count + _SECONDS_PER_NEW_NODE * new


def first(listing: Listing, nodes: Array, keys: Array, k: int) -> Array:
    """The places of the first k, in order. Keys are float64."""
    places, k = np.empty(len(nodes), np.int64), min(k, len(nodes))
    stored, count = _shortlist(nodes, keys, k, listing.live.stored.size, places)
    if stored == count:
        return places[:count]
    ranks = (
        rank
        for own in pieces(places[:count], _IDS_PER_TURN)
        for rank in zip(keys[own].tolist(), listing.ids(nodes[own]), own.tolist(), strict=True)
    )
    return np.array([place for _, _, place in heapq.nsmallest(k, ranks)], np.int64)


def cut_of(listing: Listing, k: int, after: Place | None = None) -> Cut:
    """For a kernel to find the first k, after any earlier pages."""
    cut = Cut(min(k, listing.size), listing.live.stored.size)
    return cut._replace(key=after.distance, start=_first_after(listing, after.id)) if after else cut


async def completed(
    snapshot: MemorySnapshot, found: Shortlist, k: int, after: Place | None = None
) -> tuple[Array, Array]:
    """The nodes and keys of the first k, with new nodes in their places."""
    if not found.has_new:
        return found.nodes, found.keys
    listing = snapshot.listing

    def ranked() -> tuple[Array, Array]:
        nodes, keys = found.nodes, found.keys
        if after is not None:
            is_tied = keys == after.distance
            is_left = (keys > after.distance) | is_tied & follow(listing, nodes, after.id)
            nodes, keys = nodes[is_left], keys[is_left]
        places = first(listing, nodes, keys, k)
        return nodes[places], keys[places]

    return await snapshot.executor.run(ranked, seconds_to_rank(listing, len(found.nodes)))


def _first_after(listing: Listing, id: str) -> int:
    stored = listing.live.stored.ids.texts
    return bisect.bisect(range(stored.size), id, key=stored.at)


def follow(listing: Listing, nodes: Array, id: str) -> Array:
    """Which nodes have a later id than this one, which need not be a node's."""
    are_later: Array = nodes >= _first_after(listing, id)
    for places in pieces(np.flatnonzero(nodes >= listing.live.stored.size), _IDS_PER_TURN):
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
    return shortlist(nodes, keys, Cut(k, stored, -np.inf, 0), places)
