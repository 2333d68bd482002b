"""Brings exact labels up to date with each event of `live_edges`.

An added edge (u, v) resumes, at v, the pruned search of each hub of u, and the other way round
(Akiba, Iwata and Yoshida 2014). It searches and prunes as if no edge had ever been removed. So the
labels stay exact for the graph with all additions and no removals, and give a *lower bound*.

A removed edge restores no pruned entry, which would take seconds (D'Angelo, D'Emidio and Frigioni
2019). It only marks entries *broken*. An entry is *sound* while an edge that is still there leads
to it from a sound entry of its hub, nearer by the edge's weight. Sound entries alone give an *upper
bound*. Only a strictly nearer entry counts as new support, or weights of 0 could form a cycle of it.
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.live.arcs import Arcs, Row, Sides, event_at, row_of, weight_at
from hopmark.core.graph.rounding import SAME_SUM
from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.heap import Heap, new_heap, pop, push
from hopmark.core.kernels.intrinsics import atomic_load, load_u64, lowest_bit, prefetch
from hopmark.core.kernels.jit import bare_kernel, entry_kernel, inlined, lean_kernel
from hopmark.core.labels.packed import one_to_many
from hopmark.core.labels.packed.codec import distance_of, first_gap, next_hub, read_hubs
from hopmark.core.labels.repair.differences import (
    Side,
    Spread,
    entry_at,
    is_full,
    latest,
    new_spread,
    older,
    prefetch_newest,
    set_entry,
    spread,
    stored_label,
    write,
)

_SOUND, _BROKEN = 1, 2
_FIRST_HUBS = 256  # they cover most nodes that a search meets, so they are tried first


class Workspace(NamedTuple):
    own_hubs: Array  # int32[node]: its rank, which names it as a hub
    hub_nodes: Array  # int32[hub]: the reverse
    nears: tuple[Spread, Spread]  # for each way across an edge, the label of the end that it leaves
    fars: tuple[Spread, Spread]  # and of the end that it reaches
    root: Spread  # that of the hub whose search is under way
    hubs: Heap  # those still to search from, by rank
    queue: Heap
    arrivals: Array  # uint8[node]: 0, or whether the best way to it so far is sound
    tentative: Array  # float64[node]
    reached: Array  # int32
    orphans: Array  # int32: nodes whose sound entry a broken one has overwritten
    stop: Array  # int64[1]: another thread sets it, to end the repair for good


class _Front(NamedTuple):
    """One of the two directions in which searches cross an edge."""

    written: Side  # the labels that such a search writes
    facing: Side  # the other side, which has the root's label
    onward: Arcs
    back: Arcs
    tick: int
    row: Row


def new_workspace(side: Side) -> Workspace:
    nodes, stored = len(side.newest), len(side.offsets) - 2
    own_hubs, hub_nodes = np.arange(nodes, dtype=np.int32), np.empty(nodes, np.int32)
    _read_own_hubs(side, own_hubs[:stored], np.empty(nodes, np.uint32))
    unlabelled = np.flatnonzero(own_hubs < 0)
    own_hubs[unlabelled] = np.arange(stored - len(unlabelled), stored)
    hub_nodes[own_hubs] = np.arange(nodes)
    return Workspace(
        own_hubs,
        hub_nodes,
        (new_spread(nodes), new_spread(nodes)),
        (new_spread(nodes), new_spread(nodes)),
        new_spread(nodes),
        new_heap(nodes),
        new_heap(nodes),
        np.zeros(nodes, np.uint8),
        np.empty(nodes),
        np.empty(nodes + 1, np.int32),
        np.empty(nodes, np.int32),
        np.zeros(1, np.int64),
    )


@lean_kernel
def _read_own_hubs(side: Side, own_hubs: Array, spare: Array) -> None:
    """A node is the last hub of its own label."""
    for node in range(len(own_hubs)):
        label = stored_label(side, node)
        read_hubs(side.data, label, 0, spare[: label.size])
        own_hubs[node] = i64(spare[label.size - 1]) if label.size else -1


@entry_kernel
def repair(labels: tuple[Side, Side], edges: Sides, tick: int, row: Row, work: Workspace) -> bool:
    """Take in one event. False where the differences are full, or it was stopped."""
    source, target, weight, is_added = event_at(edges[0], tick)
    for node in (source, target):
        for side in labels:
            if not side.newest[node] and not stored_label(side, node).size:
                write(side, node, i64(work.own_hubs[node]), 0.0, False, tick)
    fronts = (
        _Front(labels[1], labels[0], edges[0], edges[1], tick, row),
        _Front(labels[0], labels[1], edges[1], edges[0], tick, row),
    )
    nears, fars = (source, target), (target, source)
    for way in range(2):
        near, far = work.nears[way], work.fars[way]
        spread(fronts[way].written, nears[way], tick, near)
        spread(fronts[way].written, fars[way], tick, far)
        for i in range(near.size[0]):
            hub = i64(near.hubs[i])
            if hub < work.own_hubs[fars[way]] and _matters(hub, near, far, weight, is_added):
                push(work.hubs, hub, float(hub))
    while work.hubs.size[0] and not is_full(labels[0]) and not atomic_load(work.stop, 0):
        hub = pop(work.hubs)[1]
        for way in range(2):
            front, node, near, far = fronts[way], fars[way], work.nears[way], work.fars[way]
            _prefetch(front.facing, i64(work.hub_nodes[work.hubs.nodes[0]]))
            if hub >= work.own_hubs[node] or not _matters(hub, near, far, weight, is_added):
                continue
            distance = near.distances[hub] + weight
            if not is_added:
                push(work.queue, node, distance)
                _break_unsupported(front, hub, work)
            elif not _is_covered_at_once(front, hub, far, distance, work):
                _resume(front, hub, node, distance, near.is_broken[hub], work)
                _refresh(front.written, node, hub, far)
    return not is_full(labels[0]) and not atomic_load(work.stop, 0)


@inlined
def _matters(hub: int, near: Spread, far: Spread, weight: float, is_added: bool) -> bool:
    """Whether the edge may improve the far end's entry; or, if it is removed, may have supported it."""
    distance, old = near.distances[hub] + weight, far.distances[hub]
    if is_added:
        return distance < np.inf and _improves(
            distance, near.is_broken[hub], old, far.is_broken[hub]
        )
    return bool(distance <= old < np.inf)


@inlined
def _is_covered_at_once(
    front: _Front, hub: int, far: Spread, distance: float, work: Workspace
) -> bool:
    """A search's first test, made from the far end, which saves spreading most hubs' labels."""
    root, old, was_broken = i64(work.hub_nodes[hub]), far.distances[hub], far.is_broken[hub]
    set_entry(far, hub, np.inf, False)
    is_covered = _is_covered_as_stored(
        front.facing, root, min(hub, _FIRST_HUBS), far, distance
    ) or _is_covered(front.facing, root, hub, far, distance)
    set_entry(far, hub, old, was_broken)
    return is_covered


@inlined
def _improves(distance: float, is_broken: bool, old: float, was_broken: bool) -> bool:
    return distance * SAME_SUM < old or (distance <= old and was_broken and not is_broken)


@inlined
def _refresh(side: Side, node: int, hub: int, label: Spread) -> None:
    if label.distances[hub] == np.inf:
        label.hubs[label.size[0]] = hub
        label.size[0] += 1
    distance, is_broken = latest(side, node, hub)
    set_entry(label, hub, distance, is_broken)


@bare_kernel
def _resume(
    front: _Front, hub: int, start: int, distance: float, is_broken: bool, work: Workspace
) -> None:
    """Go on with a hub's pruned search, from where a new edge leads."""
    labels, tick = front.written, front.tick
    spread(front.facing, i64(work.hub_nodes[hub]), tick, work.root)
    set_entry(work.root, hub, np.inf, False)  # only earlier hubs may cover a node
    reached, orphans = _arrive(labels, start, distance, is_broken, 0, work), 0
    while work.queue.size[0]:
        distance, node = pop(work.queue)
        if work.queue.size[0]:
            _prefetch(labels, i64(work.queue.nodes[0]))
        is_broken = work.arrivals[node] == _BROKEN
        if _is_covered_as_stored(labels, node, min(hub, _FIRST_HUBS), work.root, distance):
            continue
        old, was_broken = latest(labels, node, hub)
        if not _improves(distance, is_broken, old, was_broken) or is_full(labels):
            continue
        if _is_covered(labels, node, hub, work.root, distance):
            continue
        write(labels, node, hub, distance, is_broken, tick)
        if is_broken and old < np.inf and not was_broken:
            work.orphans[orphans] = node
            orphans += 1
        for with_removed in range(1 + (front.onward.newest[node] != 0)):
            row = row_of(front.onward, node, tick, front.row, with_removed == 1)
            is_lost = is_broken or with_removed == 1
            for i in range(len(row.targets)):
                target, further = i64(row.targets[i]), distance + weight_at(row, i)
                if work.own_hubs[target] > hub:
                    reached = _arrive(labels, target, further, is_lost, reached, work)
    for i in range(reached):
        work.arrivals[work.reached[i]] = 0
    for i in range(orphans):
        _queue_children(front, hub, i64(work.orphans[i]), work)
    _break_unsupported(front, hub, work)


@inlined
def _arrive(
    labels: Side, node: int, distance: float, is_broken: bool, reached: int, work: Workspace
) -> int:
    is_new = work.arrivals[node] == 0
    if is_new or distance < work.tentative[node]:
        work.reached[reached], work.tentative[node] = node, distance
        work.arrivals[node] = _BROKEN if is_broken else _SOUND
        push(work.queue, node, distance)
        prefetch(labels.offsets, node, 0)
        prefetch(labels.newest, node, 0)
    elif distance == work.tentative[node] and not is_broken:
        work.arrivals[node] = _SOUND
    return reached + i64(is_new)


@inlined
def _prefetch(side: Side, node: int) -> None:
    start = side.offsets[min(node, len(side.offsets) - 2)]
    for line in range(0, 384, 64):
        prefetch(side.data, start, line)
    prefetch_newest(side, node)


@bare_kernel
def _is_covered(side: Side, node: int, hub: int, other: Spread, distance: float) -> bool:
    """Whether some hub joins a node to the other label within `distance`.

    One of the two labels is that of `hub`, so only earlier hubs can, once its own entry is hidden.
    The caller has tried the stored entries of the first hubs.
    """
    slot = side.newest[u64(node)]
    while slot:
        own, rest, _, _ = entry_at(side, slot)
        if other.distances[u64(own)] + rest <= distance * SAME_SUM:
            return True
        slot = older(side, slot)
    return hub > _FIRST_HUBS and _is_covered_as_stored(side, node, hub, other, distance)


@bare_kernel
def _is_covered_as_stored(side: Side, node: int, hubs: int, other: Spread, distance: float) -> bool:
    """Likewise, by the stored entries of the first so many hubs."""
    label, limit, data = stored_label(side, node), distance * SAME_SUM, side.data
    if other.is_tabled[0] and one_to_many.fits(label):
        best = one_to_many.best_closeness(data, label, other.table, hubs)
        return best > 0 and (one_to_many.FULL - best) >> 1 <= limit
    entry = 0
    for index in range(min((hubs + 63) >> 6, label.words)):
        word = load_u64(data, label.bitmap + 8 * index)
        while word:
            own = 64 * index + lowest_bit(word)
            if other.distances[u64(own)] + distance_of(data, label, entry) <= limit:
                return True
            word &= word - u64(1)
            entry += 1
    own, at = first_gap(label)
    while entry < label.size and own + 1 < hubs:
        own, at = next_hub(data, own, at)
        if other.distances[u64(own)] + distance_of(data, label, entry) <= limit:
            return True
        entry += 1
    return False


@bare_kernel
def _break_unsupported(front: _Front, hub: int, work: Workspace) -> None:
    """Check the entries of the nodes in the queue, nearest first, and pass on what breaks."""
    while work.queue.size[0]:
        node = pop(work.queue)[1]
        distance, is_broken = latest(front.written, node, hub)
        if not (is_broken or is_full(front.written) or _is_supported(front, hub, node, distance)):
            write(front.written, node, hub, distance, True, front.tick)
            _queue_children(front, hub, node, work)


@inlined
def _is_supported(front: _Front, hub: int, node: int, distance: float) -> bool:
    row = row_of(front.back, node, front.tick, front.row, False)
    for i in range(len(row.targets)):
        nearer, is_broken = latest(front.written, i64(row.targets[i]), hub)
        if not is_broken and nearer < distance and nearer + weight_at(row, i) <= distance:
            return True
    return False


@bare_kernel
def _queue_children(front: _Front, hub: int, node: int, work: Workspace) -> None:
    """The sound entries that may have stood on this node's."""
    distance = latest(front.written, node, hub)[0]
    row = row_of(front.onward, node, front.tick, front.row, False)
    for i in range(len(row.targets)):
        child = i64(row.targets[i])
        if work.own_hubs[child] > hub and not work.queue.places[child]:
            further, is_broken = latest(front.written, child, hub)
            if not is_broken and distance + weight_at(row, i) <= further < np.inf:
                push(work.queue, child, further)
