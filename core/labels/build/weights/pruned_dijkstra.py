"""Algorithm 1 with Dijkstra in place of breadth-first search.

Roots are searched in *rounds*, side by side, against the labels of all earlier rounds. A round's own
entries are not there to prune by. So a search goes on past an earlier root of its round, and notes
that what lies behind is covered (Lakhotia, Kannan, Dong and Prasanna 2019).
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.csr import Adjacency
from hopmark.core.graph.rounding import SAME_SUM
from hopmark.core.kernels.arrays import Array, i64, u64, with_room
from hopmark.core.kernels.heap import Heap, clear, new_heap, pop, push
from hopmark.core.kernels.intrinsics import prefetch
from hopmark.core.kernels.jit import bare_kernel, inlined, kernel
from hopmark.core.labels.build.blocks import LINK, PER_BLOCK, Blocks
from hopmark.core.labels.packed.entries import Entries


class Scratch(NamedTuple):
    tentative: Array  # float64[node]; infinite between searches
    to_hub: Array  # float64[hub], likewise: the root's label
    is_open: Array  # [node]: whether it waits, and no earlier root is on a shortest way to it
    reached: Array  # int32
    kept: Array  # int32
    heap: Heap


class Round(NamedTuple):
    first: int  # root
    base: int  # the first label of the side that is written
    facing: int  # and of the side that has the roots' labels


def new_scratch(nodes: int) -> Scratch:
    tentative, to_hub = np.full((2, nodes), np.inf)
    reached, kept = np.empty((2, nodes), np.int32)
    return Scratch(tentative, to_hub, np.zeros(nodes, np.bool_), reached, kept, new_heap(nodes))


@kernel
def search(
    blocks: Blocks, edges: Adjacency, round: Round, first: int, stop: int, me: Scratch
) -> Entries:
    """A row for each root, which holds in place of hubs the labels that the root must join."""
    offsets, count = np.zeros(stop - first + 1, np.int64), 0
    labels, distances = np.empty(1024, np.uint32), np.empty(1024, np.float64)
    for root in range(first, stop):
        _spread(blocks, round.facing + root, me.to_hub, 0.0)
        kept, reached = _search_from(blocks, edges, round, root, me)
        labels, distances = with_room(labels, count + kept), with_room(distances, count + kept)
        for node in me.kept[:kept]:
            labels[count], distances[count] = round.base + node, me.tentative[node]
            count += 1
        offsets[root - first + 1] = count
        for node in me.reached[:reached]:
            me.tentative[node] = np.inf
        _spread(blocks, round.facing + root, me.to_hub, np.inf)
    return Entries(offsets, labels[:count], distances[:count])


@bare_kernel
def _search_from(
    blocks: Blocks, edges: Adjacency, round: Round, root: int, me: Scratch
) -> tuple[int, int]:
    """Returns how many nodes it kept, and how many it reached."""
    tentative, to_hub, is_open, _, _, heap = me
    tentative[root], is_open[root], me.reached[0] = 0.0, True, root
    push(heap, root, 0.0)
    kept, reached, waiting = 0, 1, 1
    while waiting:
        distance, node = pop(heap)
        if heap.size[0]:
            _prefetch_label(blocks, round.base + heap.nodes[0])
        was_open, is_open[node] = is_open[node], False
        waiting -= was_open
        if node != root and is_covered(blocks, round.base + node, to_hub, distance * SAME_SUM):
            continue
        me.kept[kept] = node
        kept += was_open
        for edge in range(u64(edges.offsets[node]), u64(edges.offsets[node + 1])):
            target, further = u64(edges.targets[edge]), distance + edges.weights[edge]
            if further > tentative[target] or i64(target) < round.first:
                continue
            is_nearer = further < tentative[target]
            if is_nearer or not was_open:
                waiting -= is_open[target]
                is_open[target] = was_open and i64(target) > root
                waiting += is_open[target]
            if is_nearer:
                if tentative[target] == np.inf:
                    me.reached[reached], reached = target, reached + 1
                tentative[target] = further
                push(heap, i64(target), further)
    clear(heap)
    return kept, reached


@inlined
def _prefetch_label(blocks: Blocks, label: int) -> None:
    for line in (0, 64):
        prefetch(blocks.hubs, label, line)
    for line in (0, 64, 128, 192):
        prefetch(blocks.distances, label, line)


@inlined
def _spread(blocks: Blocks, label: int, to_hub: Array, floor: float) -> None:
    """Write a label into `to_hub`; or, with an infinite floor, erase it."""
    block = label
    for left in range(blocks.sizes[label], 0, -PER_BLOCK):
        for place in range(min(left, PER_BLOCK)):
            to_hub[blocks.hubs[block, place]] = max(blocks.distances[block, place], floor)
        block = blocks.hubs[block, LINK]


@inlined
def is_covered(blocks: Blocks, label: int, to_hub: Array, distance: float) -> bool:
    block = u64(label)
    for left in range(blocks.sizes[label], 0, -PER_BLOCK):
        for place in range(u64(min(left, PER_BLOCK))):
            if to_hub[blocks.hubs[block, place]] + blocks.distances[block, place] <= distance:
                return True
        block = u64(blocks.hubs[block, LINK])
    return False
