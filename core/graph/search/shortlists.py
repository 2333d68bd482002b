"""The first k of some nodes, by a key and then by id. A search's kernel ends with this step.

Stored nodes are numbered in the order of their ids. New ones are not, so a kernel cannot rank those.
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.search.frontiers import GAVE_UP, Scratch
from hopmark.core.kernels.arrays import Array, u64
from hopmark.core.kernels.jit import bare_kernel, inlined


class Cut(NamedTuple):
    k: int
    stored: int  # the nodes from this one on are new
    # Earlier pages had the lesser keys; and of this one, the stored nodes below `start`.
    key: float = -np.inf
    start: int = 0


class Shortlist(NamedTuple):
    """The first k stored nodes, in order, and then the new ones that could outrank them."""

    total: int  # of the nodes that it was cut from
    nodes: Array
    keys: Array
    has_new: bool


Counts = tuple[int, int, int]  # of a shortlist: its total, its stored nodes, and all its nodes


def taken(scratch: Scratch, counts: Counts) -> Shortlist | None:
    """What `cut_down` has left in the scratch space."""
    total, stored, count = counts
    if total == GAVE_UP:
        return None
    nodes, keys = scratch.row.targets[:count], scratch.frontiers[1].heap.keys[:count]
    return Shortlist(total, nodes.astype(np.int64), keys.copy(), stored < count)


@bare_kernel
def cut_down(scratch: Scratch, total: int, keys: Array, cut: Cut) -> Counts:
    """Of so many nodes in the second frontier's `visited`. Their keys may be an empty array."""
    if total == GAVE_UP:
        return GAVE_UP, 0, 0
    nodes, places = scratch.frontiers[1].visited[:total], scratch.frontiers[0].heap.nodes
    stored, count = shortlist(nodes, keys, cut, places)
    for i in range(count):
        scratch.row.targets[i] = nodes[places[i]]
        scratch.frontiers[1].heap.keys[i] = keys[places[i]] if len(keys) else 0.0
    return total, stored, count


@bare_kernel
def shortlist(nodes: Array, keys: Array, cut: Cut, places: Array) -> tuple[int, int]:
    """Writes its places among the nodes. Returns how many are of stored ones, and how many in all.

    A heap has the last of those so far on top.
    """
    k, stored, size, seen = cut.k, cut.stored, 0, 0
    while size < k and seen < len(nodes):
        places[size] = seen
        size, seen = size + _is_ranked(nodes, keys, cut, seen), seen + 1
    for parent in range(size // 2 - 1, -1, -1):
        _sift_down(nodes, keys, places, parent, size)
    for place in range(seen, len(nodes)):
        if _is_ranked(nodes, keys, cut, place) and _follows(nodes, keys, places[0], place):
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
def _is_ranked(nodes: Array, keys: Array, cut: Cut, place: int) -> bool:
    node, key = nodes[u64(place)], keys[u64(place)] if len(keys) else 0.0
    return bool(node < cut.stored and (key > cut.key or (key == cut.key and node >= cut.start)))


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
