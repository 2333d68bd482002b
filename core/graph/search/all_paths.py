"""All shortest paths of a pair: how many there are, and the first few.

After a search from both ends, each of them has a node that both frontiers have reached by a shortest
way. Going back from those along *tight* edges, whose weight is the difference of their ends'
distances, finds every edge of every one. Only edges that weigh nothing can make a cycle of them.
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.csr import NO_WEIGHTS, Adjacency
from hopmark.core.graph.live.arcs import weight_at
from hopmark.core.graph.rounding import ROUNDING, TIES
from hopmark.core.graph.search.bidirectional import by_weight, may_pass, start_from
from hopmark.core.graph.search.frontiers import GAVE_UP, Scratch, bar, clean, is_reached, unbar
from hopmark.core.graph.search.rows import Rows, row_along
from hopmark.core.graph.search.simple_paths import simple_paths
from hopmark.core.kernels.arrays import Array, i64, offsets_of
from hopmark.core.kernels.heap import clear
from hopmark.core.kernels.intrinsics import atomic_load
from hopmark.core.kernels.jit import bare_kernel, inlined, lean_kernel

_STEPS_IN_CYCLES = 10_000_000  # of counting, which take some 30 ms
_FIRST_ROOM = 1 << 16  # for edges
_ON_A_PATH = -1  # in place of a parent


class Paths(NamedTuple):
    length: float
    total: int | None  # None where there are too many ways through such cycles to try
    some: list[Array]


def all_paths(
    rows: Rows, ends: tuple[int, int], bound: float, most: int, scratch: Scratch, budget: Array
) -> Paths | None:
    """Of those below `bound`. None where the budget ran out."""
    if ends[0] == ends[1]:
        return Paths(0.0, 1, [np.array(ends[:1])])
    edges, count = np.empty(0, np.int64), _FIRST_ROOM
    while count > len(edges):
        edges = np.empty(count, np.int64)
        length, count = _tight_edges(rows, ends, bound, edges, scratch, budget)
    if count <= 0:
        return None if count == GAVE_UP else Paths(np.inf, 0, [])
    edges = np.sort(edges[:count])
    is_outside = (edges >> 32 == ends[1]) | (edges & 0xFFFFFFFF == ends[0])
    edges = edges[(np.diff(edges, prepend=-1) != 0) & ~is_outside]
    nodes, places = np.unique(np.append(edges >> 32, edges & 0xFFFFFFFF), return_inverse=True)
    tails, heads = places.reshape(2, -1)
    offsets = offsets_of(np.bincount(tails, minlength=len(nodes)))
    start, end = nodes.searchsorted(ends).tolist()
    tight = Adjacency(offsets, heads.astype(np.int32), NO_WEIGHTS)
    enough, allowed = 3 * len(heads) + _STEPS_IN_CYCLES, int(budget[0])
    total, some = simple_paths(tight, (start, end), most, min(enough, allowed))
    if total is None and allowed < enough:
        return None
    return Paths(length, total, [nodes[path] for path in some])


@lean_kernel
def _tight_edges(
    rows: Rows,
    ends: tuple[int, int],
    bound: float,
    edges: Array,
    scratch: Scratch,
    budget: Array,
) -> tuple[float, int]:
    """The distance, and the number of edges or GAVE_UP. It writes those for which there is room."""
    length, meeting, work, count = bound, -1, 0, 0
    bar(rows, scratch, True)
    if start_from(scratch, ends):
        margin = TIES if len(rows.sides[0].lengths) else 1.0
        length, meeting, work = by_weight(rows, bound, margin, work, scratch, budget)
    for side in range(2 if meeting >= 0 else 0):
        if count != GAVE_UP:
            count, work = _go_back(rows, side, length, edges, count, work, scratch, budget)
    for frontier in scratch.frontiers:
        clean(frontier)
    unbar(rows, scratch)
    return length, GAVE_UP if length == GAVE_UP else count


@bare_kernel
def _go_back(
    rows: Rows,
    side: int,
    length: float,
    edges: Array,
    count: int,
    work: int,
    scratch: Scratch,
    budget: Array,
) -> tuple[int, int]:
    """From the meetings to one end. An edge is its source in the high half and its target in the low."""
    own, other = scratch.frontiers[side], scratch.frontiers[1 - side]
    slack, queue, head, tail = length * (ROUNDING - 1), own.heap.nodes, 0, 0
    clear(own.heap)
    for i in range(own.size[0]):
        node = own.visited[i]
        if is_reached(other, node) and (may_pass(rows, own, node) or may_pass(rows, other, node)):
            if own.distances[node] + other.distances[node] <= length + slack:
                tail = _enqueue(own.parents, queue, tail, node)
    while head < tail:
        node, head = i64(queue[head]), head + 1
        row = row_along(rows, 1 - side, node, scratch.row)
        work += len(row.targets)
        if work > atomic_load(budget, 0):
            return GAVE_UP, work
        for place in range(len(row.targets)):
            before = i64(row.targets[place])
            if (
                is_reached(own, before)
                and own.distances[before] >= 0
                and may_pass(rows, own, before)
            ):
                if own.distances[before] + weight_at(row, place) <= own.distances[node] + slack:
                    if count < len(edges):
                        edges[count] = node << 32 | before if side else before << 32 | node
                    count, tail = count + 1, _enqueue(own.parents, queue, tail, before)
    return count, work


@inlined
def _enqueue(parents: Array, queue: Array, tail: int, node: int) -> int:
    if parents[node] == _ON_A_PATH:
        return tail
    parents[node], queue[tail] = _ON_A_PATH, node
    return tail + 1
