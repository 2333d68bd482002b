"""Orders nodes by a key and then by id.

Stored nodes are numbered in the order of their ids; new ones are not.
"""

import bisect
import heapq

import numpy as np

from hopmark.core.kernels.arrays import Array, pieces
from hopmark.core.search.live_directory import Listing

_SECONDS_PER_NODE, _SECONDS_PER_NEW_NODE = 3e-8, 4e-7
_DIGITS = 12
_FEW = 64  # more than are wanted, and still quicker to sort than to select from
_IDS_PER_TURN = 4096  # between which the GIL can change hands


def seconds_to_rank(listing: Listing, count: int) -> float:
    new = min(count, listing.size - listing.live.stored.size)
    return _SECONDS_PER_NODE * count + _SECONDS_PER_NEW_NODE * new


def first(listing: Listing, nodes: Array, keys: Array, k: int) -> Array:
    """The places of the first k, in order."""
    if len(nodes) <= k + _FEW:
        return _in_order(listing, nodes, keys)[:k]
    last = np.partition(keys, k - 1)[k - 1]
    tied = np.flatnonzero(keys == last)
    places = np.append(np.flatnonzero(keys < last), tied[_least_ids(listing, nodes[tied], k)])
    order: Array = places[_in_order(listing, nodes[places], keys[places])[:k]]
    return order


def follow(listing: Listing, nodes: Array, id: str) -> Array:
    """Which nodes have a later id than this one, which need not be a node's."""
    stored = listing.live.stored.ids.texts
    are_later: Array = nodes >= bisect.bisect(range(stored.size), id, key=stored.at)
    for places in pieces(np.flatnonzero(nodes >= stored.size), _IDS_PER_TURN):
        are_later[places] = [own > id for own in listing.ids(nodes[places])]
    return are_later


def _in_order(listing: Listing, nodes: Array, keys: Array) -> Array:
    if listing.size == listing.live.stored.size:
        return np.lexsort((nodes, keys))
    ranks = sorted(zip(keys.tolist(), listing.ids(nodes), range(len(nodes)), strict=True))
    return np.array([place for _, _, place in ranks], np.int64)


def _least_ids(listing: Listing, nodes: Array, k: int) -> Array:
    """The places of the first k stored nodes, and of the first k new ones."""
    is_new = nodes >= listing.live.stored.size
    stored = np.flatnonzero(~is_new)
    if len(stored) > k:
        stored = stored[np.argpartition(nodes[stored], k)[:k]]
    new = (
        pair
        for places in pieces(np.flatnonzero(is_new), _IDS_PER_TURN)
        for pair in zip(listing.ids(nodes[places]), places.tolist(), strict=True)
    )
    return np.append(stored, np.array([place for _, place in heapq.nsmallest(k, new)], np.int64))


def rank_keys(distances: Array) -> Array:
    """Each to 12 digits, so that a node keeps its rank in whatever order its sum was taken."""
    magnitudes = np.floor(np.log10(np.clip(distances, 1e-290, 1e300)))
    scales = 10.0 ** (_DIGITS - 1 - magnitudes)
    keys: Array = np.rint(distances * scales) / scales
    return keys
