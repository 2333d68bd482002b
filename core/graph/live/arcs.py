"""The stored edges with changes on top, which any number of threads read while one adds more.

Each edge that is added or removed is an *event*, and a *tick* counts them. Nothing is overwritten:
an event only notes its tick on what it adds or ends. So a reader that keeps to one tick sees the
graph as it was then, with no lock and no copy. Event t has two arcs: 2t along it, and 2t + 1 back.

A node's added arcs form a chain. Shortcuts lead later readers past those that have been removed.
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.csr import NO_WEIGHTS
from hopmark.core.graph.edge_types import STAMP_BITS
from hopmark.core.kernels.arrays import Array, i64, u64, with_room
from hopmark.core.kernels.intrinsics import atomic_load
from hopmark.core.kernels.jit import bare_kernel, inlined, kernel

NO_TAGS = np.empty(0, np.int64)
TOUCHED = 1  # ends a node's chain of arcs, and is all of it where the node has only lost some


class Arcs(NamedTuple):
    """The edges in one direction. The last six arrays are the same for both."""

    offsets: Array  # these three are an `Adjacency`, as stored
    targets: Array
    weights: Array
    tags: Array  # int64[stored arc], as in `TaggedRows`; empty in a plain graph
    ended: Array  # int32[stored arc]: the tick that removed it, or 0
    newest: Array  # int64[node]: its latest added arc; 0 where its row is as stored
    ends: Array  # int32[arc]: where it leads
    earlier: Array  # int32[arc]: the next in its node's chain
    # int64[arc]: a tick << 32 | an earlier arc. Those between were removed by that tick.
    shortcuts: Array
    until: Array  # int32[tick]: the tick that removed the edge, or 0. A removal has its own.
    lengths: Array  # float64[tick]; empty where distances are hops
    event_tags: Array  # int64[tick]; empty in a plain graph


Sides = tuple[Arcs, Arcs]  # outgoing, and incoming


class Row(NamedTuple):
    """A node's neighbours; or room for them."""

    targets: Array
    weights: Array  # empty where distances are hops


def new_row(arcs: Arcs, rows: int = 1) -> Row:
    room = rows * (len(arcs.newest) + len(arcs.until) + len(arcs.tags))  # most is never touched
    return Row(np.empty(room, np.int32), np.empty(room) if len(arcs.lengths) else NO_WEIGHTS)


@inlined
def row_of(arcs: Arcs, node: int, tick: int, spare: Row, with_removed: bool) -> Row:
    """The neighbours at a tick. They may lie in `spare`, until it is used again."""
    start, stop = stored_span(arcs, node)
    if tick == 0 or arcs.newest[u64(node)] == 0:
        return Row(arcs.targets[start:stop], arcs.weights[start:stop])
    count = _gather(arcs, node, start, stop, tick, 0 if with_removed else tick, spare)
    return Row(spare.targets[:count], spare.weights[:count])


@inlined
def weight_at(row: Row, i: int) -> float:
    return row.weights[u64(i)] if len(row.weights) else 1.0


@inlined
def event_at(arcs: Arcs, tick: int) -> tuple[int, int, float, bool]:
    """Its edge's source, target and weight, and whether the edge was added."""
    weight = arcs.lengths[tick] if len(arcs.lengths) else 1.0
    return i64(arcs.ends[2 * tick + 1]), i64(arcs.ends[2 * tick]), weight, arcs.until[tick] != tick


def events_between(arcs: Arcs, after: int, last: int) -> tuple[Array, float]:
    """The ends of the edges of some ticks, and their least weight."""
    weight = arcs.lengths[after + 1 : last + 1].min() if len(arcs.lengths) else 1
    return arcs.ends[2 * after + 2 : 2 * last + 2].astype(np.int64), float(weight)


@bare_kernel
def _gather(
    arcs: Arcs, node: int, start: int, stop: int, tick: int, removed_by: int, spare: Row
) -> int:
    """Each arc is written, and stays only if it is then counted. That leaves the CPU no branch to guess."""
    count, is_weighted = u64(0), len(arcs.lengths) > 0
    for arc in range(u64(start), u64(stop)):
        spare.targets[count] = arcs.targets[arc]
        if is_weighted:
            spare.weights[count] = arcs.weights[arc]
        count += u64(stands(arcs.ended[arc], removed_by))
    link = arcs.newest[node]
    while link > TOUCHED:
        added_at = link >> 1
        spare.targets[count] = arcs.ends[link]
        if is_weighted:
            spare.weights[count] = arcs.lengths[added_at]
        count += u64(added_at <= tick and stands(arcs.until[added_at], removed_by))
        link = next_link(arcs, link, removed_by)
    return i64(count)


@inlined
def next_link(arcs: Arcs, link: int, removed_by: int) -> int:
    shortcut = atomic_load(arcs.shortcuts, link)
    return shortcut & 0xFFFF_FFFF if shortcut >> 32 <= removed_by else i64(arcs.earlier[link])


@inlined
def first_at_least(arcs: Arcs, start: int, stop: int, type: int, target: int) -> int:
    """The first of these stored arcs of one row that is not before this type and target."""
    while start < stop:
        middle = (start + stop) // 2
        own = arcs.tags[middle] >> STAMP_BITS if len(arcs.tags) else 0
        is_before = own < type or (own == type and arcs.targets[middle] < target)
        start, stop = (middle + 1, stop) if is_before else (start, middle)
    return start


@inlined
def stored_span(arcs: Arcs, node: int) -> tuple[int, int]:
    if node >= len(arcs.offsets) - 1:
        return 0, 0
    return arcs.offsets[u64(node)], arcs.offsets[u64(node + 1)]


@inlined
def stands(removed_at: int, tick: int) -> bool:
    return removed_at == 0 or removed_at > tick


def neighbours(arcs: Arcs, node: int, tick: int) -> Array:
    """Each once."""
    return np.unique(arcs_at(arcs, np.array([node]), tick)[1])


def degrees(arcs: Arcs, nodes: Array, tick: int) -> Array:
    """How many arcs each of these has. They come in rising order."""
    last = len(arcs.offsets) - 1
    counts = arcs.offsets[np.minimum(nodes + 1, last)] - arcs.offsets[np.minimum(nodes, last)]
    changed = np.flatnonzero(arcs.newest[nodes] if tick else ())
    if len(changed):
        near = arcs_at(arcs, nodes[changed], tick)[0]
        counts[changed] = np.diff(near.searchsorted(nodes[changed], "right"), prepend=0)
    return np.asarray(counts, np.int64)


def arcs_at(arcs: Arcs, nodes: Array, tick: int) -> tuple[Array, Array]:
    """Each node as often as it has arcs, and where those lead."""
    return _arcs_at(arcs, nodes, tick, new_row(arcs))


@kernel
def _arcs_at(arcs: Arcs, nodes: Array, tick: int, spare: Row) -> tuple[Array, Array]:
    near, far, count = np.empty(0, np.int64), np.empty(0, np.int64), 0
    for node in nodes:
        size = copy_row(arcs, node, tick, spare)
        near, far = with_room(near, count + size), with_room(far, count + size)
        for i in range(size):
            near[count + i], far[count + i] = node, spare.targets[i]
        count += size
    return near[:count], far[:count]


@bare_kernel
def copy_row(arcs: Arcs, node: int, tick: int, into: Row) -> int:
    targets = row_of(arcs, node, tick, into, False).targets
    for i in range(len(targets)):
        into.targets[i] = targets[i]
    return len(targets)
