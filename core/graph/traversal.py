"""Plain breadth-first search and Dijkstra: the true distances that labels are checked against.

They share none of the label kernels' tricks.
"""

import numpy as np

from hopmark.core.graph.csr import Adjacency
from hopmark.core.kernels.arrays import Array, i64
from hopmark.core.kernels.heap import new_heap, pop, push
from hopmark.core.kernels.jit import kernel


def distances_from(adjacency: Adjacency, source: int) -> tuple[Array, Array]:
    """The distance to every node (infinite if unreachable), and those reached, nearest first."""
    search = _dijkstra if len(adjacency.weights) else _breadth_first
    return search(adjacency, int(source))


@kernel
def _breadth_first(adjacency: Adjacency, source: int) -> tuple[Array, Array]:
    offsets, targets, _ = adjacency
    distances = np.full(len(offsets) - 1, np.inf)
    queue = np.empty(len(distances), np.int32)
    distances[source] = 0
    queue[0] = source
    head, tail = 0, 1
    while head < tail:
        node = queue[head]
        head += 1
        for edge in range(offsets[node], offsets[node + 1]):
            target = targets[edge]
            if distances[target] == np.inf:
                distances[target] = distances[node] + 1
                queue[tail] = target
                tail += 1
    return distances, queue[:tail]


@kernel
def _dijkstra(adjacency: Adjacency, source: int) -> tuple[Array, Array]:
    offsets, targets, weights = adjacency
    distances = np.full(len(offsets) - 1, np.inf)
    settled = np.empty(len(distances), np.int32)
    count = 0
    distances[source] = 0
    heap = new_heap(len(distances))
    push(heap, source, 0.0)
    while heap.size[0]:
        distance, node = pop(heap)
        settled[count] = node
        count += 1
        for edge in range(offsets[node], offsets[node + 1]):
            target = int(targets[edge])
            if distance + weights[edge] < distances[target]:
                distances[target] = distance + weights[edge]
                push(heap, i64(target), distances[target])
    return distances, settled[:count]
