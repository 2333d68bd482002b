"""Plain breadth-first search and Dijkstra: the true distances that labels are checked against.

They share none of the label kernels' tricks.
"""

import numpy as np

from hopmark.core.graph.csr import Adjacency
from hopmark.core.kernels.arrays import Array, i64
from hopmark.core.kernels.heap import new_heap, pop, push
from hopmark.core.kernels.jit import kernel

_PULL_SHARE = 8  # a level pulls once more than one in so many of the unseen edges leave it


def distances_from(
    adjacency: Adjacency, source: int, reverse: Adjacency | None = None
) -> tuple[Array, Array]:
    """The distance to every node (infinite if unreachable), and those reached, nearest first.

    With the `reverse` edges, a search in hops is faster on a small world.
    """
    if len(adjacency.weights):
        return _dijkstra(adjacency, int(source))
    return _breadth_first(adjacency, int(source), reverse or adjacency, reverse is not None)


@kernel
def _breadth_first(
    adjacency: Adjacency, source: int, reverse: Adjacency, may_pull: bool
) -> tuple[Array, Array]:
    """A large level is found from the nodes that are left (Beamer, Asanović and Patterson 2012)."""
    offsets, targets, _ = adjacency
    nodes = len(offsets) - 1
    distances, queue = np.full(nodes, np.inf), np.empty(nodes, np.int32)
    is_before = np.zeros(nodes, np.bool_)  # in a level that is complete
    distances[source], queue[0] = 0, source
    head, tail, level, unseen = 0, 1, 0.0, len(targets)
    while head < tail:
        frontier, head, level, leaving = queue[head:tail], tail, level + 1, 0
        for node in frontier:
            is_before[node] = True
            leaving += offsets[node + 1] - offsets[node]
        if may_pull and _PULL_SHARE * leaving > unseen + nodes:
            for node in range(nodes):
                stop = reverse.offsets[node if is_before[node] else node + 1]
                for edge in range(reverse.offsets[node], stop):
                    if is_before[reverse.targets[edge]]:
                        distances[node], queue[tail] = level, node
                        tail += 1
                        break
        else:
            for node in frontier:
                for target in targets[offsets[node] : offsets[node + 1]]:
                    if not is_before[target] and distances[target] == np.inf:
                        distances[target], queue[tail] = level, target
                        tail += 1
        unseen -= leaving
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


@kernel
def depth_first(edges: Adjacency) -> Array:
    """All nodes, in an order in which neighbours tend to be close."""
    offsets, targets, _ = edges
    nodes = len(offsets) - 1
    order, path = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    next_edge, count = np.full(nodes, -1, np.int64), 0
    for root in range(nodes):
        depth = 0 if next_edge[root] < 0 else -1
        path[0] = root
        while depth >= 0:
            node = path[depth]
            if next_edge[node] < 0:
                order[count], next_edge[node] = node, offsets[node]
                count += 1
            if next_edge[node] == offsets[node + 1]:
                depth -= 1
                continue
            target = targets[next_edge[node]]
            next_edge[node] += 1
            if next_edge[target] < 0:
                depth += 1
                path[depth] = target
    return order
