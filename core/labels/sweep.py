"""The entries of the pruned search (Algorithm 1) for 256 roots at a time, with no label read.

The pruned search adds root r to the label of v exactly if no shortest path between them has a node
that outranks r. A plain breadth-first search can tell: it notes where it has passed such a node. So
each node holds two sets of roots, those that have *reached* it and those that have reached it
*covered*, and a level is one union of two cache lines for each edge. Sets of searches as bits are from
Then and others (2014). A sweep costs the same however little it finds, so it suits the early roots.

A root is *live* while its last level had an uncovered node. Other roots' bits mean nothing.

Direction (Beamer, Asanović and Patterson 2012). While few nodes change they push their sets to their
neighbours; else every node that still lacks a live root pulls. A level reads one copy of the sets
and writes the other, which before that differs only at the nodes that changed last.

Threads. Each writes only the nodes of its stripes, and they meet once for each level.
"""

from typing import Any, NamedTuple

import numpy as np

from hopmark.core.arrays import Array, aligned_zeros, i64, u64
from hopmark.core.intrinsics import lowest_bit, prefetch
from hopmark.core.jit import bare_kernel, inlined, kernel
from hopmark.core.labels.barrier import meet, new_barrier
from hopmark.core.labels.blocks import Blocks, append, prefetch_end
from hopmark.core.labels.root_sets import (
    ROOTS,
    WORDS,
    has_roots,
    load_roots,
    no_roots,
    store_roots,
)
from hopmark.core.labels.stripes import STRIPE, Striped, mark, owner, take_marked

_PLANES = 8
_FURTHEST = 2**_PLANES - 2
_PUSH_COST = 4  # of an edge, in edges pulled
_EDGES_AHEAD, _LABELS_AHEAD = 24, 8  # how far ahead memory is prefetched
_LIVE, _COUNTS = range(2)  # the rows of a tally
_CHANGED, _CHANGED_EDGES = range(2)  # its counts
_ONE = u64(1)


class Team(NamedTuple):
    """What the threads share."""

    graph: Striped
    sets: Array  # uint64[level % 2, 2 * node + is_covered, word]
    planes: Array  # uint64[bit, label, word]: for each root kept, that bit of its distance + 1
    later: Array  # uint64[i, word]: the roots from the i-th on
    changed: Array  # uint32[level % 2, member, i]: the nodes that a live root has just reached
    tallies: Array  # uint64[level % 2, member, row, word]
    barrier: Array


class Member(NamedTuple):
    """What one thread keeps to itself."""

    number: int
    due: Array  # marks: the nodes to settle at this level
    kept: Array  # marks: the labels that gain an entry
    listed: Array  # uint32: either of those, as a list


def assemble(graph: Striped) -> tuple[Team, list[Member]]:
    is_later = np.arange(ROOTS) >= np.arange(ROOTS + 1)[:, None]
    team = Team(
        graph=graph,
        sets=aligned_zeros((2, 2 * graph.nodes, WORDS), np.uint64),
        planes=aligned_zeros((_PLANES, graph.sides * graph.nodes, WORDS), np.uint64),
        later=np.packbits(is_later, axis=1, bitorder="little").view(np.uint64),
        changed=np.empty((2, graph.members, graph.share), np.uint32),
        tallies=aligned_zeros((2, graph.members, 2, WORDS), np.uint64),
        barrier=new_barrier(),
    )
    return team, [
        Member(
            number,
            graph.new_marks(),
            graph.new_marks(),
            np.empty(graph.sides * graph.share, np.uint32),
        )
        for number in range(graph.members)
    ]


@kernel
def sweep(blocks: Blocks, team: Team, me: Member, first: int, last: int) -> tuple[int, int]:
    """Label from the roots `first` to `last`. Every member must call this.

    Returns the sweep's work, in edges pulled; and the edges that leave this member's new entries, which
    a pruned search would have followed. The work is -1 where a distance is too long for the planes:
    then nothing was added, and the team's state is spent.
    """
    graph, work, deepest = team.graph, 0, 0
    for base in range(0, graph.sides * graph.nodes, graph.nodes):
        _plant_roots(team, me, base, first, last)
        level = 0
        while True:
            meet(team.barrier, graph.members)
            live, edges = _sum_tallies(team, level)
            if not has_roots(live):
                break
            if level == _FURTHEST:
                return -1, 0
            level += 1
            if _PUSH_COST * edges < len(graph.targets) // graph.sides + graph.nodes:
                work += _PUSH_COST * edges
                _push(team, me, base, level)
            else:
                work += len(graph.targets) // graph.sides + graph.nodes
                _pull(blocks.stems, team, me, base, level, live)
            _settle(team, me, base, first, last, level, live)
        deepest = max(deepest, level)
        _clear(team, me, base)
        meet(team.barrier, graph.members)
    return work, _commit(blocks, team, me, first, deepest)


@bare_kernel
def _plant_roots(team: Team, me: Member, base: int, first: int, last: int) -> None:
    for root in range(first, last):
        if owner(base + root, team.graph.members) == me.number:
            team.sets[0, 2 * root, (root - first) // 64] = _ONE << u64((root - first) % 64)
            mark(me.due, root)
    _settle(team, me, base, first, last, 0, ~no_roots())


@inlined
def _sum_tallies(team: Team, level: int) -> tuple[Any, int]:
    """The live roots, and the edges that leave the nodes that changed."""
    live, edges = no_roots(), 0
    for member in range(team.graph.members):
        tally = team.tallies[level % 2, member]
        live = live | load_roots(tally, _LIVE)
        edges += i64(tally[_COUNTS, _CHANGED_EDGES])
    return live, edges


@bare_kernel
def _push(team: Team, me: Member, base: int, level: int) -> None:
    _, _, members, offsets, targets = team.graph
    before, after = team.sets[(level - 1) % 2], team.sets[level % 2]
    for member in range(members):
        changed = team.changed[(level - 1) % 2, member]
        for i in range(i64(team.tallies[(level - 1) % 2, member, _COUNTS, _CHANGED])):
            node = i64(changed[i])
            reached, covered = load_roots(before, 2 * node), load_roots(before, 2 * node + 1)
            if member == me.number:
                _unite(after, node, reached, covered)
            row = (base + node) * members + me.number
            for edge in range(u64(offsets[row]), u64(offsets[row + 1])):
                _unite(after, targets[edge] - base, reached, covered)
                mark(me.due, targets[edge] - base)


@inlined
def _unite(sets: Array, node: int, reached: Any, covered: Any) -> None:
    store_roots(sets, 2 * node, load_roots(sets, 2 * node) | reached)
    store_roots(sets, 2 * node + 1, load_roots(sets, 2 * node + 1) | covered)


@bare_kernel
def _pull(stems: Array, team: Team, me: Member, base: int, level: int, live: Any) -> None:
    nodes, sides, members, offsets, targets = team.graph
    before, after = team.sets[(level - 1) % 2], team.sets[level % 2]
    facing = (sides - 1) * nodes - base  # the other side's edges are these, reversed
    final = u64(max(offsets[(facing + nodes) * members] - 1, 0))
    for stripe in range(_first_stripe(team, me, base), nodes, STRIPE * members):
        for node in range(max(stripe, 0), min(stripe + STRIPE, nodes)):
            if stems[u64(node)] >= 0:
                continue
            reached, covered = load_roots(before, 2 * node), load_roots(before, 2 * node + 1)
            if has_roots(live & ~reached):
                row = u64((facing + node) * members)
                for edge in range(u64(offsets[row]), u64(offsets[row + u64(members)])):
                    soon = targets[min(edge + u64(_EDGES_AHEAD), final)] - facing
                    prefetch(before, 2 * soon, 0)
                    source = targets[edge] - facing
                    reached = reached | load_roots(before, 2 * source)
                    covered = covered | load_roots(before, 2 * source + 1)
                mark(me.due, node)
            store_roots(after, 2 * node, reached)
            store_roots(after, 2 * node + 1, covered)


@inlined
def _first_stripe(team: Team, me: Member, base: int) -> int:
    """The node at which this member's first stripe on a side starts. It may lie before node 0."""
    return (me.number - base // STRIPE) % team.graph.members * STRIPE - base % STRIPE


@bare_kernel
def _settle(
    team: Team, me: Member, base: int, first: int, last: int, level: int, live: Any
) -> None:
    """Keep the roots that have just reached a node uncovered, and write this level's tally."""
    _, _, members, offsets, _ = team.graph
    before, after = team.sets[(level + 1) % 2], team.sets[level % 2]
    changed, count, edges, still_live = team.changed[level % 2, me.number], 0, 0, no_roots()
    for i in range(take_marked(me.due, me.listed)):
        node = i64(me.listed[i])
        arrived = load_roots(after, 2 * node) & ~load_roots(before, 2 * node) & live
        if not has_roots(arrived):
            continue
        changed[count] = node
        count += 1
        edges += offsets[u64((base + node + 1) * members)] - offsets[u64((base + node) * members)]
        if node < last:
            outranked = load_roots(team.later, max(node + 1 - first, 0))
            _unite(after, node, no_roots(), arrived & outranked)
        kept = arrived & ~load_roots(after, 2 * node + 1)
        if has_roots(kept):
            still_live = still_live | kept
            mark(me.kept, base + node)
            bits = u64(level + 1)
            while bits:
                plane = team.planes[lowest_bit(bits)]
                store_roots(plane, base + node, load_roots(plane, base + node) | kept)
                bits &= bits - _ONE
    tally = team.tallies[level % 2, me.number]
    store_roots(tally, _LIVE, still_live)
    tally[_COUNTS, _CHANGED], tally[_COUNTS, _CHANGED_EDGES] = count, edges


@bare_kernel
def _clear(team: Team, me: Member, base: int) -> None:
    for copy in range(2):
        sets, nodes = team.sets[copy], team.graph.nodes
        for stripe in range(_first_stripe(team, me, base), nodes, STRIPE * team.graph.members):
            for row in range(2 * max(stripe, 0), 2 * min(stripe + STRIPE, nodes)):
                store_roots(sets, row, no_roots())


@bare_kernel
def _commit(blocks: Blocks, team: Team, me: Member, first: int, deepest: int) -> int:
    """Append the entries in order of rank, and clear the planes. Returns the edges that leave them."""
    _, _, members, offsets, _ = team.graph
    planes, count, edges = team.planes, take_marked(me.kept, me.listed), 0
    depth = 1
    while deepest >> depth:
        depth += 1
    for i in range(count):
        if i + _LABELS_AHEAD < count:
            soon = i64(me.listed[i + _LABELS_AHEAD])
            prefetch_end(blocks, soon)
            for bit in range(depth):
                prefetch(planes[bit], soon, 0)
        label = i64(me.listed[i])
        size = blocks.sizes[label]
        for word in range(WORDS):
            kept = u64(0)
            for bit in range(depth):
                kept |= planes[bit, u64(label), word]
            while kept:
                lane, distance = lowest_bit(kept), 0
                for bit in range(depth):
                    distance |= i64(planes[bit, u64(label), word] >> u64(lane) & _ONE) << bit
                append(blocks, label, first + 64 * word + lane, distance - 1)
                kept &= kept - _ONE
        for bit in range(depth):
            store_roots(planes[bit], label, no_roots())
        degree = offsets[(label + 1) * members] - offsets[label * members]
        edges += (blocks.sizes[label] - size) * degree
    return edges
