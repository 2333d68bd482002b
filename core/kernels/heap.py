"""The priority queue of every search: of nodes, least key first, and of equal keys the least node.

A node is in it at most once, so no search meets a stale entry. Four children to a parent make it
shallow, and put their keys on one cache line.
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.jit import bare_kernel, inlined, kernel

_CHILDREN = 4


class Heap(NamedTuple):
    keys: Array  # float64[place]
    nodes: Array  # int32[place]
    places: Array  # int32[node]: 1 + its place, or 0
    size: Array  # int64[1]


@kernel
def new_heap(nodes: int) -> Heap:
    places, size = np.zeros(nodes, np.int32), np.zeros(1, np.int64)
    return Heap(np.empty(nodes + 1, np.float64), np.empty(nodes + 1, np.int32), places, size)


@inlined
def least_key(heap: Heap) -> float:
    """Infinite where the heap is empty."""
    key: float = heap.keys[0] if heap.size[0] else np.inf
    return key


@bare_kernel
def push(heap: Heap, node: int, key: float) -> None:
    """Add a node, or lower its key."""
    place = i64(heap.places[u64(node)]) - 1
    if place < 0:
        place = heap.size[0]
        heap.size[0] += 1
    while place > 0:
        parent = (place - 1) // _CHILDREN
        if not _precedes(key, node, heap.keys[u64(parent)], heap.nodes[u64(parent)]):
            break
        _put(heap, place, heap.keys[u64(parent)], heap.nodes[u64(parent)])
        place = parent
    _put(heap, place, key, node)


@bare_kernel
def pop(heap: Heap) -> tuple[float, int]:
    """Take out the least key and its node."""
    least, size = (heap.keys[0], i64(heap.nodes[0])), heap.size[0] - 1
    heap.size[0], place = size, 0
    key, node = heap.keys[size], heap.nodes[size]
    while _CHILDREN * place + 1 < size:
        first = u64(_CHILDREN * place + 1)
        best, best_key, best_node = first, heap.keys[first], heap.nodes[first]
        for child in range(first + u64(1), min(first + u64(_CHILDREN), u64(size))):
            if _precedes(heap.keys[child], heap.nodes[child], best_key, best_node):
                best, best_key, best_node = child, heap.keys[child], heap.nodes[child]
        if not _precedes(best_key, best_node, key, node):
            break
        _put(heap, place, best_key, best_node)
        place = i64(best)
    _put(heap, place, key, node)
    heap.places[least[1]] = 0
    return least


@inlined
def clear(heap: Heap) -> None:
    for place in range(heap.size[0]):
        heap.places[heap.nodes[place]] = 0
    heap.size[0] = 0


@inlined
def _precedes(key: float, node: int, other_key: float, other_node: int) -> bool:
    return (key < other_key) | ((key == other_key) & (node < other_node))


@inlined
def _put(heap: Heap, place: int, key: float, node: int) -> None:
    heap.keys[u64(place)], heap.nodes[u64(place)], heap.places[u64(node)] = key, node, place + 1
