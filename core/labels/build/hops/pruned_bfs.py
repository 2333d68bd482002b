"""Pruned breadth-first search (Algorithm 1; Akiba, Iwata and Yoshida 2013), 64 roots at a time.

Adds each root to the label of every node that no earlier hub already connects it to by a path as
short. The labels are the serial algorithm's, entry for entry, with any number of threads.

Method. The 64 searches of a batch advance together, level by level, with a bit mask of roots on
each node. The roots' own labels are spread into a table with a row of 64 distances for each hub,
so that testing one entry of a node's label against all the roots is one vector add and minimum.
Only entries nearer than the current level can cover a root, and one vector comparison finds them.
A scan stops once every arriving root is pruned; what a whole scan learned is kept for later levels.
The first two levels need no scan: no hub covers an edge, and only a neighbour covers two.
A root can also be pruned by an earlier root of its own batch. Both legs of such a path are shorter
than the current level, and so are known already, as long as both sides advance in step.

Threads. Each thread owns the labels of a stripe of the nodes, and follows only the edges that
lead into its stripe. Threads share nothing but their frontiers, and meet once for each level.
"""

from typing import Any, NamedTuple

import numpy as np

from hopmark.core.kernels.arrays import Array, aligned_zeros, i64, offsets_of, u64
from hopmark.core.kernels.intrinsics import lowest_bit, prefetch
from hopmark.core.kernels.jit import bare_kernel, inlined, kernel
from hopmark.core.labels.build.balls import landmarks_next_to
from hopmark.core.labels.build.blocks import (
    BLOCK,
    LINK,
    PER_BLOCK,
    Blocks,
    append_lanes,
    prefetch_block,
    prefetch_end,
)
from hopmark.core.labels.build.hops.barrier import meet, new_barrier
from hopmark.core.labels.build.hops.lanes import (
    LANES,
    lanes_above,
    load_lanes,
    relaxed,
    store_lanes,
    with_lanes,
)
from hopmark.core.labels.build.hops.stripes import Striped, mark, owner, take_marked
from hopmark.core.labels.build.ranks import RankedGraph

PAUSED, TOO_FAR, OUT_OF_BLOCKS = range(3)

_SEEN, _FOUND, _KNOWN = range(3)  # the columns of `Team.states`
_NONE, _ONE, _ALL = u64(0), u64(1), u64(2**64 - 1)
_AHEAD = 6  # how many nodes ahead memory is prefetched
_WORK_PER_CALL = 1 << 20  # frontier nodes, after which a call returns to Python


class Team(NamedTuple):
    """What the threads share. All of it is indexed by label: `side * nodes + rank`."""

    nodes: int  # these five are those of a `Striped`
    sides: int
    members: int
    offsets: Array
    targets: Array
    is_dominated: Array
    runs: Array  # the blocks' distances, in rows of 64
    near_offsets: Array  # int64[label]
    near_hubs: Array  # uint32: the neighbours that outrank a node, which are its hubs at distance 1
    arrivals: Array  # uint64: roots that have reached a label at this level
    states: (
        Array  # uint64[label, 4]: roots seen, roots kept, and the last level that scanned it all
    )
    bounds: Array  # [label, lane]: the best known distance to each root
    frontier_labels: Array  # uint32[level % 2, side, member, i]
    frontier_roots: Array  # uint64, likewise
    frontier_sizes: Array  # int64[member, 2 * (level % 2) + side], a cache line for each member
    barrier: Array


class Member(NamedTuple):
    """What one thread keeps to itself."""

    number: int
    table: Array  # [side, hub, lane]: the roots' labels of the side opposite to `side`
    reached: Array  # uint32: labels with arrivals
    touched: Array  # uint32: labels with a state to commit and reset
    marks: Array  # uint64: a bit for each label, for sorting; zero between uses


def assemble(
    graph: Striped, near: tuple[Array, Array], is_dominated: Array, blocks: Blocks, landmarks: int
) -> tuple[Team, list[Member]]:
    def no_routes(*shape: int) -> Array:
        rows = aligned_zeros((*shape, LANES), blocks.distances.dtype)
        rows.fill(np.iinfo(rows.dtype).max)
        return rows

    labels, frontiers = graph.sides * graph.nodes, (2, graph.sides, graph.members, graph.share)
    team = Team(
        *graph,
        is_dominated=np.tile(is_dominated, graph.sides),
        runs=blocks.distances.reshape(-1, LANES),
        near_offsets=near[0],
        near_hubs=near[1],
        arrivals=aligned_zeros((labels,), np.uint64),
        states=aligned_zeros((labels, 4), np.uint64),
        bounds=no_routes(labels),
        frontier_labels=np.empty(frontiers, np.uint32),
        frontier_roots=np.empty(frontiers, np.uint64),
        frontier_sizes=aligned_zeros((graph.members, 8), np.int64),
        barrier=new_barrier(),
    )
    return team, [
        Member(
            number=number,
            table=no_routes(graph.sides, landmarks),
            reached=np.empty(graph.share, np.uint32),
            marks=graph.new_marks(),
            touched=np.empty(graph.sides * graph.share, np.uint32),
        )
        for number in range(graph.members)
    ]


def near_hubs(graph: RankedGraph) -> tuple[Array, Array]:
    """`Team.near_offsets` and `Team.near_hubs`."""
    sides = [landmarks_next_to(edges, graph.nodes) for edges in graph.sides]
    sizes = np.concatenate([np.diff(side.offsets) for side in sides])
    return offsets_of(sizes), np.concatenate([side.hubs for side in sides])


@kernel
def search(blocks: Blocks, team: Team, me: Member, first: int, stop: int) -> tuple[int, int]:
    """Label from the roots `first` to `stop`, or some of them. Every member must call this.

    Returns the first root that is not done, and why. After `TOO_FAR` the team's state is spent.
    """
    far = i64(np.iinfo(team.bounds.dtype).max)
    work = 0
    while first < stop and work < _WORK_PER_CALL:
        if blocks.used[0] + len(blocks.sizes) > len(blocks.hubs):
            return first, OUT_OF_BLOCKS
        last = min(first + LANES, stop)
        _spread_roots(blocks, team, me, first, last, 0)
        touched = _plant_roots(team, me, first, last)
        level = 0
        while True:
            meet(team.barrier, team.members)
            size = _frontier_size(team, level)
            if size == 0:
                break
            if level + 1 == far:
                return first, TOO_FAR
            work += size
            _note_roots_reached(team, me, first, last, level)
            level += 1
            for side in range(team.sides):
                reached = _expand(team, me, side, first, level)
                touched = _prune(blocks, team, me, side, first, level, reached, touched)
        _spread_roots(blocks, team, me, first, last, far)
        meet(team.barrier, team.members)
        _commit(blocks, team, me, first, touched, far)
        meet(team.barrier, team.members)
        first = last
    return first, PAUSED


@bare_kernel
def _spread_roots(
    blocks: Blocks, team: Team, me: Member, first: int, last: int, floor: int
) -> None:
    """Write the roots' labels into the table; or, with "no route" as the floor, erase them."""
    for side in range(team.sides):
        table = me.table[side]
        for root in range(first, last):
            if not _has_later_neighbour(team, side * team.nodes + root):
                continue  # this search ends at its root, and asks the table nothing
            block = label = (team.sides - 1 - side) * team.nodes + root
            for left in range(blocks.sizes[label], 0, -PER_BLOCK):
                following = i64(blocks.hubs[block, LINK])
                prefetch_block(blocks, following)
                for place in range(min(left, PER_BLOCK)):
                    distance = max(blocks.distances[block, place], floor)
                    table[blocks.hubs[block, place], root - first] = distance
                block = following
        if floor:
            for root in range(first, last):
                store_lanes(table, root, with_lanes(load_lanes(table, root), _ALL, floor))


@inlined
def _has_later_neighbour(team: Team, label: int) -> bool:
    for row in range(label * team.members, (label + 1) * team.members):
        if team.offsets[row] < team.offsets[row + 1] and team.targets[team.offsets[row]] > label:
            return True
    return False


@bare_kernel
def _plant_roots(team: Team, me: Member, first: int, last: int) -> int:
    """Make this member's roots the frontier of level 0. Returns how many labels that touched."""
    touched = 0
    for side in range(team.sides):
        size = 0
        for label in range(side * team.nodes + first, side * team.nodes + last):
            if owner(label, team.members) == me.number:
                lane = u64(label - side * team.nodes - first)
                team.states[label, _SEEN] = _ALL << lane  # no later root may label this one
                team.states[label, _FOUND] = _ONE << lane
                team.bounds[label, lane] = 0
                team.frontier_labels[0, side, me.number, size] = me.touched[touched] = label
                team.frontier_roots[0, side, me.number, size] = _ONE << lane
                size += 1
                touched += 1
        team.frontier_sizes[me.number, side] = size
    return touched


@inlined
def _frontier_size(team: Team, level: int) -> int:
    size = 0
    for member in range(team.members):
        for side in range(team.sides):
            size += team.frontier_sizes[member, 2 * (level % 2) + side]
    return size


@bare_kernel
def _note_roots_reached(team: Team, me: Member, first: int, last: int, level: int) -> None:
    """Bring the table up to date with the entries that the roots' own labels have just gained."""
    for side in range(team.sides):
        table = me.table[team.sides - 1 - side]
        for member in range(team.members):
            labels = team.frontier_labels[level % 2, side, member]
            for i in range(team.frontier_sizes[member, 2 * (level % 2) + side]):
                node = i64(labels[i]) - side * team.nodes
                if node < last:
                    hubs = team.frontier_roots[level % 2, side, member, i]
                    while hubs:
                        table[first + lowest_bit(hubs), node - first] = level
                        hubs &= hubs - _ONE


@bare_kernel
def _expand(team: Team, me: Member, side: int, first: int, level: int) -> int:
    """Carry the previous level's roots along edges. Returns how many labels got a new root."""
    offsets, targets, arrivals, reached = team.offsets, team.targets, team.arrivals, me.reached
    before = (level - 1) % 2
    earliest = side * team.nodes + first  # labels before this one are complete
    count = u64(0)
    for member in range(team.members):
        labels = team.frontier_labels[before, side, member]
        size = team.frontier_sizes[member, 2 * before + side]
        for i in range(size):
            if i + 2 * _AHEAD < size:
                prefetch(offsets, labels[i + 2 * _AHEAD] * team.members + me.number, 0)
                prefetch(targets, offsets[labels[i + _AHEAD] * team.members + me.number], 0)
            if team.is_dominated[labels[i]] and level > 1:
                continue
            roots = team.frontier_roots[before, side, member, i]
            row = labels[i] * team.members + me.number
            for edge in range(u64(offsets[row]), u64(offsets[row + 1])):
                target = targets[edge]
                if target < earliest:
                    break
                earlier = arrivals[target]
                arrivals[target] = earlier | roots
                reached[count] = target
                count += u64(earlier == _NONE)
    _sort(reached, i64(count), me.marks)
    kept = 0
    for i in range(i64(count)):
        target = reached[i]
        unseen = arrivals[target] & ~team.states[target, _SEEN]
        arrivals[target] = unseen
        reached[kept] = target
        kept += unseen != _NONE
    return kept


@bare_kernel
def _prune(
    blocks: Blocks,
    team: Team,
    me: Member,
    side: int,
    first: int,
    level: int,
    reached: int,
    touched: int,
) -> int:
    """Test each arrival; those that no hub covers are the next frontier. Returns `touched`."""
    table, states = me.table[side], team.states
    size = 0
    for i in range(reached):
        if i + _AHEAD < reached:
            soon = i64(me.reached[i + _AHEAD])
            prefetch(team.bounds, soon, 0)
            prefetch(team.states, soon, 0)
            if level == 2:
                prefetch(team.near_hubs, team.near_offsets[soon], 0)
            elif level > 2:
                prefetch(blocks.distances, soon, 0)
                for byte in (0, 64, 128, 4 * LINK):  # most scans end early, and memory is the limit
                    prefetch(blocks.hubs, soon, byte)
        label = me.reached[i]
        roots = team.arrivals[label]
        team.arrivals[label] = _NONE
        me.touched[touched] = label
        touched += states[label, _SEEN] == _NONE
        states[label, _SEEN] |= roots
        roots = _uncovered(blocks, team, table, label, roots, first, level)
        states[label, _FOUND] |= roots
        team.frontier_labels[level % 2, side, me.number, size] = label
        team.frontier_roots[level % 2, side, me.number, size] = roots
        size += roots != _NONE
    team.frontier_sizes[me.number, 2 * (level % 2) + side] = size
    return touched


@inlined
def _uncovered(
    blocks: Blocks, team: Team, table: Array, label: int, roots: int, first: int, level: int
) -> int:
    """Those of `roots` that no earlier hub connects to this node within `level` hops."""
    bounds = load_lanes(team.bounds, label)
    roots &= lanes_above(bounds, level)
    found = team.states[label, _FOUND] if roots else _NONE
    while found:
        lane = u64(lowest_bit(found))
        bounds = relaxed(bounds, load_lanes(table, first + i64(lane)), team.bounds[label, lane])
        found &= found - _ONE
    if level == 2:
        for entry in range(u64(team.near_offsets[label]), u64(team.near_offsets[label + 1])):
            if team.near_hubs[entry] >= first:
                break
            bounds = relaxed(bounds, load_lanes(table, team.near_hubs[entry]), 1)
    roots &= lanes_above(bounds, level)

    if level > 2 and roots:
        bounds = _scanned(blocks, team, table, label, roots, level, bounds)
        roots &= lanes_above(bounds, level)
    store_lanes(team.bounds, label, with_lanes(bounds, roots, level))
    return u64(roots)


@inlined
def _scanned(
    blocks: Blocks, team: Team, table: Array, label: int, roots: int, level: int, bounds: Any
) -> Any:
    """`bounds`, lowered by the label's entries until they cover all of `roots`."""
    known, block = max(i64(team.states[label, _KNOWN]), 1), u64(label)
    for left in range(blocks.sizes[label], 0, -PER_BLOCK):
        following = u64(blocks.hubs[block, LINK])
        for run in range(u64(BLOCK // LANES)):
            distances = load_lanes(team.runs, block * u64(BLOCK // LANES) + run)
            useful = lanes_above(distances, known - 1) & ~lanes_above(distances, level - 1)
            while useful:
                entry = run * u64(LANES) + u64(lowest_bit(useful))
                to_hub = load_lanes(table, blocks.hubs[block, entry])
                bounds = relaxed(bounds, to_hub, blocks.distances[block, entry])
                useful &= useful - _ONE
            if not roots & lanes_above(bounds, level):
                return bounds
            if run == 0 and left > PER_BLOCK:
                prefetch_block(blocks, following)
        block = following
    team.states[label, _KNOWN] = level
    return bounds


@bare_kernel
def _commit(blocks: Blocks, team: Team, me: Member, first: int, touched: int, far: int) -> None:
    """Append the batch's entries in order of rank, and leave the state clean for the next."""
    _sort(me.touched, touched, me.marks)
    for i in range(touched):
        if i + 2 * _AHEAD < touched:
            soon = me.touched[i + 2 * _AHEAD]
            prefetch(team.bounds, soon, 0)
            if team.states[soon, _FOUND]:
                prefetch_end(blocks, i64(soon))
        label = i64(me.touched[i])
        if team.states[label, _FOUND]:
            append_lanes(blocks, label, first, team.states[label, _FOUND], team.bounds[label])
        store_lanes(team.bounds, label, with_lanes(load_lanes(team.bounds, label), _ALL, far))
        for column in range(3):
            team.states[label, column] = _NONE


@bare_kernel
def _sort(labels: Array, count: int, marks: Array) -> None:
    """Order a long list, so that the memory of its labels is then read from front to back."""
    if count >= len(marks) // 32:
        for i in range(count):
            mark(marks, i64(labels[i]))
        take_marked(marks, labels)
