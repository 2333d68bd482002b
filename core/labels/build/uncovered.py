"""A search that notes where it has passed a *picked* node, and so needs no labels to be pruned.

A node is *covered* if a shortest path from the root to it has a picked node. With the root's
predecessors in rank picked, the uncovered nodes are those whose label it joins (Lakhotia, Kannan,
Dong and Prasanna 2019).
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.csr import Adjacency
from hopmark.core.kernels.arrays import Array, i64
from hopmark.core.kernels.heap import Heap, clear, new_heap, pop, push
from hopmark.core.kernels.jit import kernel


class Tree(NamedTuple):
    """The uncovered nodes, nearest first."""

    nodes: Array  # int32
    above: Array  # int32: the place of each one's parent
    distances: Array  # float64


class Scratch(NamedTuple):
    distances: Array  # float64[node]; infinite between searches
    via: Array  # int32[node]: the parent's place in the tree; -1 where covered
    reached: Array  # int32
    heap: Heap
    tree: Tree


def new_scratch(nodes: int) -> Scratch:
    via, reached, settled, above = np.empty((4, nodes), np.int32)
    tree = Tree(settled, above, np.empty(nodes))
    return Scratch(np.full(nodes, np.inf), via, reached, new_heap(nodes), tree)


@kernel
def search(edges: Adjacency, root: int, is_picked: Array, scratch: Scratch) -> tuple[int, int]:
    """Fill in `scratch.tree`. Returns its size, and how many nodes were reached.

    Covered nodes are searched too, since they cover what lies behind them, until no other is waiting.
    """
    distances, via, reached, heap, tree = scratch
    is_weighted = len(edges.weights) > 0
    distances[root], via[root], reached[0] = 0, 0, root
    push(heap, root, 0.0)
    size, count, head, waiting = 0, 1, 0, 1
    while waiting:
        if is_weighted:
            distance, node = pop(heap)
        else:
            node = i64(reached[head])
            distance = distances[node]
            head += 1
        place = -1
        if via[node] >= 0:
            place, tree.nodes[size], tree.above[size] = size, node, via[node]
            tree.distances[size] = distance
            via[node] = -1  # so that a tie through a weight of 0 cannot count it again
            size += 1
            waiting -= 1
        for edge in range(edges.offsets[node], edges.offsets[node + 1]):
            target = i64(edges.targets[edge])
            further = distance + (edges.weights[edge] if is_weighted else 1.0)
            if distances[target] == np.inf:
                reached[count], via[target] = target, -1
                count += 1
            if further < distances[target] or (further == distances[target] and place < 0):
                waiting -= via[target] >= 0
                via[target] = -1 if is_picked[target] else place
                waiting += via[target] >= 0
                if is_weighted and further < distances[target]:
                    push(heap, target, further)
                distances[target] = further
    for i in range(count):
        distances[reached[i]] = np.inf
    clear(heap)
    return size, count
