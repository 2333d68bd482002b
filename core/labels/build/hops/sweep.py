"""The entries of the pruned search (Algorithm 1) for 256 roots at a time, with no label read.

The pruned search adds root r to the label of v exactly if no shortest path between them has a node
that outranks r. A plain breadth-first search can tell: it notes where it has passed such a node. So
each node holds two sets of roots, those that have *reached* it and those that have reached it
*covered*, and a level is the union of one cache line for each edge. Sets of searches as bits are from
Then and others (2014). A sweep costs the same however little it finds, so it suits the early roots.

A root is *live* while its last level had an uncovered node to go on from. Other roots' bits mean nothing.

Direction (Beamer, Asanović and Patterson 2012). While few nodes change they push their sets to their
neighbours; else every node that still lacks a live root pulls. A level reads one copy of the sets
and writes the other, which before that differs only at the nodes that changed last.

Threads. No sweep needs another's entries, so each thread makes its own. Then they commit them all.
"""

from typing import Any, NamedTuple

import numpy as np

from hopmark.core.kernels.arrays import Array, aligned_zeros, i64, u64
from hopmark.core.kernels.intrinsics import count_ones, lowest_bit, prefetch
from hopmark.core.kernels.jit import bare_kernel, inlined, kernel
from hopmark.core.labels.build.blocks import Blocks, append_lanes, prefetch_end
from hopmark.core.labels.build.hops.lanes import LANES, load_lanes, store_lanes, with_lanes_raised
from hopmark.core.labels.build.hops.root_sets import (
    ROOTS,
    WORDS,
    has_roots,
    load_roots,
    no_roots,
    store_roots,
)
from hopmark.core.labels.build.hops.stripes import Striped, mark, take_marked
from hopmark.core.labels.build.ranks import RankedGraph

_PLANES = 8
_FURTHEST = 2**_PLANES - 2
_PUSH_COST = 4  # of an edge, in edges pulled
_EDGES_AHEAD, _LABELS_AHEAD = 24, 8  # how far ahead memory is prefetched
_ONE = u64(1)


class Terrain(NamedTuple):
    """What sweeps run on. Its edges are in one stripe."""

    pushed: Striped  # none leads to a leaf
    pulled: Striped  # none comes from a dominated node
    is_leaf: Array  # bool[node]
    is_dominated: Array


class Found(NamedTuple):
    """The entries of some sweeps, until they are committed."""

    planes: Array  # uint64[sweep, bit, label, word]: for each root kept, that bit of distance + 1
    marks: Array  # uint64[sweep, i]: a bit for each label that gains an entry


class Sweeper(NamedTuple):
    """One thread's state."""

    sets: Array  # uint64[level % 2, 2 * node + is_covered, word]
    due: Array  # marks: the nodes that were pushed to at this level
    changed: Array  # uint32: the nodes that a live root has just reached
    later: Array  # uint64[i, word]: the roots from the i-th on
    planes: Array  # these two are its part of `Found`
    marks: Array


class _Level(NamedTuple):
    number: int
    base: int  # the first label of the side
    first: int  # the roots
    last: int


def bytes_per_sweeper(graph: RankedGraph) -> int:
    return graph.nodes * (ROOTS // 8 * (4 + _PLANES * len(graph.sides)) + 4)


def assemble(graph: Striped, sweepers: int) -> tuple[Found, list[Sweeper]]:
    is_later = np.arange(ROOTS) >= np.arange(ROOTS + 1)[:, None]
    found = Found(
        aligned_zeros((sweepers, _PLANES, graph.sides * graph.nodes, WORDS), np.uint64),
        np.stack([graph.new_marks()] * sweepers),
    )
    return found, [
        Sweeper(
            aligned_zeros((2, 2 * graph.nodes, WORDS), np.uint64),
            graph.new_marks(),
            np.empty(graph.nodes, np.uint32),
            np.packbits(is_later, axis=1, bitorder="little").view(np.uint64),
            *own,
        )
        for own in zip(*found, strict=True)
    ]


@kernel
def sweep(graph: Terrain, me: Sweeper, first: int, last: int) -> tuple[int, int]:
    """Find the entries of the roots `first` to `last`.

    Returns the work, in edges pulled, and the number of levels. The work is -1 where a distance is too
    long for the planes: then what was found is spent.
    """
    nodes, sides = graph.pulled.nodes, graph.pulled.sides
    work, deepest, whole = 0, 0, len(graph.pulled.targets) // sides + nodes
    for base in range(0, sides * nodes, nodes):
        for root in range(first, last):
            me.sets[0, 2 * root, (root - first) // 64] = _ONE << u64((root - first) % 64)
            mark(me.due, root)
        level = _Level(0, base, first, last)
        live, changed, edges = _settle_due(graph, me, level, ~no_roots())
        while has_roots(live):
            if level.number == _FURTHEST:
                return -1, 0
            level = _Level(level.number + 1, base, first, last)
            work += min(_PUSH_COST * edges, whole)
            if _PUSH_COST * edges < whole or level.number == 1:  # a root may be dominated
                _push(graph, me, level, changed)
                live, changed, edges = _settle_due(graph, me, level, live)
            else:
                live, changed, edges = _pull(graph, me, level, live)
        deepest = max(deepest, level.number + 1)
        for row in range(2 * nodes):
            store_roots(me.sets[0], row, no_roots())
            store_roots(me.sets[1], row, no_roots())
    return work, deepest


@bare_kernel
def _push(graph: Terrain, me: Sweeper, level: _Level, changed: int) -> None:
    offsets, targets, base = graph.pushed.offsets, graph.pushed.targets, level.base
    before, after = me.sets[(level.number - 1) % 2], me.sets[level.number % 2]
    for i in range(changed):
        soon = i64(me.changed[min(i + _LABELS_AHEAD, changed - 1)])
        prefetch(before, 2 * soon, 0)
        prefetch(after, 2 * soon, 0)
        prefetch(targets, offsets[base + soon], 0)
        node = i64(me.changed[i])
        reached, covered = load_roots(before, 2 * node), load_roots(before, 2 * node + 1)
        _unite(after, node, reached, covered)
        if graph.is_dominated[node] and level.number > 1:
            continue
        for edge in range(u64(offsets[base + node]), u64(offsets[base + node + 1])):
            _unite(after, targets[edge] - base, reached, covered)
            mark(me.due, targets[edge] - base)


@inlined
def _unite(sets: Array, node: int, reached: Any, covered: Any) -> None:
    store_roots(sets, 2 * node, load_roots(sets, 2 * node) | reached)
    store_roots(sets, 2 * node + 1, load_roots(sets, 2 * node + 1) | covered)


@bare_kernel
def _settle_due(graph: Terrain, me: Sweeper, level: _Level, live: Any) -> tuple[Any, int, int]:
    """Returns the roots that stay live, how many nodes changed, and the edges that leave those."""
    before, after = me.sets[(level.number + 1) % 2], me.sets[level.number % 2]
    tally, due = (no_roots(), 0, 0), take_marked(me.due, me.changed)
    for i in range(due):
        soon = i64(me.changed[min(i + _LABELS_AHEAD, due - 1)])
        prefetch(before, 2 * soon, 0)
        prefetch(after, 2 * soon, 0)
        node = i64(me.changed[i])
        arrived = load_roots(after, 2 * node) & ~load_roots(before, 2 * node) & live
        tally = _settle(graph, me, level, after, node, arrived, tally)
    return tally


@bare_kernel
def _pull(graph: Terrain, me: Sweeper, level: _Level, live: Any) -> tuple[Any, int, int]:
    """Returns what `_settle_due` does."""
    nodes, sides, _, offsets, targets = graph.pulled
    before, after = me.sets[(level.number - 1) % 2], me.sets[level.number % 2]
    facing = (sides - 1) * nodes - level.base  # the other side's edges are these, reversed
    final, tally = u64(max(offsets[facing + nodes] - 1, 0)), (no_roots(), 0, 0)
    for node in range(nodes):
        if graph.is_leaf[node]:
            continue
        reached, covered = load_roots(before, 2 * node), load_roots(before, 2 * node + 1)
        lacking = live & ~reached
        if has_roots(lacking):
            for edge in range(
                u64(offsets[u64(facing + node)]), u64(offsets[u64(facing + node + 1)])
            ):
                prefetch(before, 2 * (targets[min(edge + u64(_EDGES_AHEAD), final)] - facing), 0)
                source = targets[edge] - facing
                reached = reached | load_roots(before, 2 * source)
                covered = covered | load_roots(before, 2 * source + 1)
        store_roots(after, 2 * node, reached)
        store_roots(after, 2 * node + 1, covered)
        tally = _settle(graph, me, level, after, node, reached & lacking, tally)
    return tally


@inlined
def _settle(
    graph: Terrain,
    me: Sweeper,
    level: _Level,
    sets: Array,
    node: int,
    arrived: Any,
    tally: tuple[Any, int, int],
) -> tuple[Any, int, int]:
    """Keep the roots that have just reached a node uncovered, and add it to the tally."""
    if not has_roots(arrived):
        return tally
    live, changed, edges = tally
    me.changed[u64(changed)], label = node, level.base + node
    if node < level.last:
        outranked = load_roots(me.later, max(node + 1 - level.first, 0))
        _unite(sets, node, no_roots(), arrived & outranked)
    kept = arrived & ~load_roots(sets, 2 * node + 1)
    if has_roots(kept):
        mark(me.marks, label)
        bits = u64(level.number + 1)
        while bits:
            plane = me.planes[lowest_bit(bits)]
            store_roots(plane, label, load_roots(plane, label) | kept)
            bits &= bits - _ONE
    if graph.is_dominated[u64(node)] and level.number:
        return live, changed + 1, edges
    offsets = graph.pushed.offsets
    return live | kept, changed + 1, edges + offsets[u64(label + 1)] - offsets[u64(label)]


@kernel
def commit(
    blocks: Blocks, graph: Striped, found: Found, first: int, levels: int, start: int, stop: int
) -> int:
    """Append what consecutive sweeps found for the labels in some words of marks, and erase it.

    Returns the edges that leave the new entries, which a pruned search would have followed.
    """
    labels, scratch = np.empty(64 * (stop - start), np.uint32), np.zeros((2, LANES), np.uint8)
    edges, depth = 0, 1
    while levels >> depth:
        depth += 1
    for number in range(len(found.marks)):
        count = take_marked(found.marks[number, start:stop], labels)
        for i in range(count):
            labels[i] += 64 * start
        planes = found.planes[number, :depth]
        edges += _commit(blocks, graph, planes, first + ROOTS * number, labels[:count], scratch)
    return edges


@bare_kernel
def _commit(
    blocks: Blocks, graph: Striped, planes: Array, first: int, labels: Array, scratch: Array
) -> int:
    edges = 0
    for i in range(len(labels)):
        soon = i64(labels[min(i + _LABELS_AHEAD, len(labels) - 1)])
        prefetch_end(blocks, soon)
        for bit in range(len(planes)):
            prefetch(planes[bit], soon, 0)
        label = i64(labels[i])
        for word in range(WORDS):
            kept, distances = u64(0), load_lanes(scratch, 1)
            for bit in range(len(planes)):
                kept |= planes[bit, u64(label), word]
                distances = with_lanes_raised(distances, planes[bit, u64(label), word], 1 << bit)
                planes[bit, u64(label), word] = 0
            if kept:
                store_lanes(scratch, 0, with_lanes_raised(distances, kept, -1))
                append_lanes(blocks, label, first + LANES * word, kept, scratch[0])
                edges += count_ones(kept) * (graph.offsets[label + 1] - graph.offsets[label])
    return edges
