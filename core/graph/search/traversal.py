"""Plain breadth-first search and Dijkstra: the true distances that labels are checked against.

They share none of the label kernels' tricks.
"""

import numpy as np

from hopmark.core.graph.csr import Adjacency
from hopmark.core.kernels.arrays import Array, i64
from hopmark.core.kernels.heap import Heap, new_heap, pop, push
from hopmark.core.kernels.jit import kernel

_PULL_SHARE = 8  # a level pulls once more than one in so many of the unseen edges leave it

_NO_ORIGINS = np.empty(0, np.int32)


def distances_from(
    adjacency: Adjacency, source: int, reverse: Adjacency | None = None
) -> tuple[Array, Array]:
    """The distance to every node (infinite if unreachable), and those reached, nearest first.

    With the `reverse` edges, a search in hops is faster on a small world.
    """
    return _search(adjacency, np.array([source], np.int64), reverse, _NO_ORIGINS)


def nearest_of(adjacency: Adjacency, sources: Array) -> tuple[Array, Array]:
    """For every node, the nearest of some distinct sources or -1, and the distance from that."""
    origins = np.full(len(adjacency.offsets) - 1, -1, np.int32)
    origins[sources] = sources
    return origins, _search(adjacency, sources.astype(np.int64), None, origins)[0]


def _search(
    adjacency: Adjacency, sources: Array, reverse: Adjacency | None, origins: Array
) -> tuple[Array, Array]:
    """Where there are `origins`, each node takes that of the node from which it is reached."""
    if not len(adjacency.weights):
        return _breadth_first(adjacency, sources, reverse or adjacency, bool(reverse), origins)
    nodes = len(adjacency.offsets) - 1
    distances, settled, heap = np.full(nodes, np.inf), np.empty(nodes, np.int32), new_heap(nodes)
    count = dijkstra(adjacency, sources, np.inf, distances, settled, origins, heap)
    return distances, settled[:count]


@kernel
def _breadth_first(
    adjacency: Adjacency, sources: Array, reverse: Adjacency, may_pull: bool, origins: Array
) -> tuple[Array, Array]:
    """A large level is found from the nodes that are left (Beamer, Asanović and Patterson 2012)."""
    offsets, targets, _ = adjacency
    nodes = len(offsets) - 1
    distances, queue = np.full(nodes, np.inf), np.empty(nodes, np.int32)
    is_before = np.zeros(nodes, np.bool_)  # in a level that is complete
    for place, source in enumerate(sources):
        distances[source], queue[place] = 0, source
    head, tail, level, unseen = 0, len(sources), 0.0, len(targets)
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
                        if len(origins):
                            origins[target] = origins[node]
        unseen -= leaving
    return distances, queue[:tail]


@kernel
def dijkstra(
    adjacency: Adjacency,
    sources: Array,
    limit: float,
    distances: Array,
    settled: Array,
    origins: Array,
    heap: Heap,
) -> int:
    """Fill in the distances that are below a limit, from infinity. Returns how many `settled` lists."""
    offsets, targets, weights = adjacency
    count, least_weight = 0, 0.0 if len(weights) else 1.0
    for source in sources:
        distances[source] = 0
        push(heap, source, 0.0)
    while heap.size[0]:
        distance, node = pop(heap)
        settled[count] = node
        count += 1
        if distance + least_weight >= limit:
            continue
        for edge in range(offsets[node], offsets[node + 1]):
            target, further = (
                i64(targets[edge]),
                distance + (weights[edge] if len(weights) else 1.0),
            )
            if further < min(distances[target], limit):
                distances[target] = further
                push(heap, target, further)
                if len(origins):
                    origins[target] = origins[node]
    return count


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
