"""Drives the pruned breadth-first search: its memory, its threads, and the width of distances."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import DTypeLike

from hopmark.core.arrays import Array, aligned_zeros, offsets_of
from hopmark.core.graph.csr import Adjacency
from hopmark.core.graph.ranks import RankedGraph
from hopmark.core.graph.traversal import distances_from
from hopmark.core.jit import kernel
from hopmark.core.labels.barrier import AbandonedError, abandon, new_barrier
from hopmark.core.labels.blocks import OutOfBlocksError, reserve, widened
from hopmark.core.labels.lanes import LANES
from hopmark.core.labels.pruned_bfs import OUT_OF_BLOCKS, STRIPE, TOO_FAR, Member, Team, search

# Each member reads every frontier and has a table of its own, so a larger team gains little.
_LARGEST_TEAM = 16


class HopLabeler:
    """The pruned labels of an unweighted graph, for its first `landmarks` nodes."""

    def __init__(self, graph: RankedGraph, threads: int, memory: int) -> None:
        self.landmarks = 0
        self.blocks = reserve(
            len(graph.sides) * graph.nodes, graph.nodes, _first_width(graph), memory
        )
        self._graph = graph
        self._memory = memory
        self._members = min(threads, _LARGEST_TEAM)
        if len(graph.sides) == 1:
            self.blocks.stems[:] = _stems(graph.sides[0])
        self._offsets, self._targets = _split_by_owner(graph, self._members, self.blocks.stems)
        self._near = _near_hubs(graph)

    def extend(self, landmarks: int) -> Iterator[int]:
        """Continue up to `landmarks` roots, yielding the count so far every fraction of a second."""
        team, members = self._assemble(landmarks)
        with ThreadPoolExecutor(self._members) as pool:
            while self.landmarks < landmarks:
                calls = [pool.submit(self._search, team, me, landmarks) for me in members]
                for call in calls:
                    if not isinstance(call.exception(), AbandonedError):
                        self.landmarks, outcome = call.result()
                if outcome == OUT_OF_BLOCKS:
                    raise OutOfBlocksError
                if outcome == TOO_FAR:
                    self.blocks = widened(self.blocks, self._memory)
                    team, members = self._assemble(landmarks)
                yield self.landmarks

    def _search(self, team: Team, me: Member, stop: int) -> tuple[int, int]:
        try:
            return search(self.blocks, team, me, self.landmarks, stop)
        except BaseException:
            abandon(team.barrier)
            raise

    def _assemble(self, landmarks: int) -> tuple[Team, list[Member]]:
        nodes, sides, count = self._graph.nodes, len(self._graph.sides), self._members
        share = nodes // count + 2 * STRIPE + 1  # one member's nodes, and a place to spare
        team = Team(
            nodes=nodes,
            sides=sides,
            members=count,
            offsets=self._offsets,
            targets=self._targets,
            runs=self.blocks.distances.reshape(-1, LANES),
            near_offsets=self._near[0],
            near_hubs=self._near[1],
            arrivals=aligned_zeros((sides * nodes,), np.uint64),
            states=aligned_zeros((sides * nodes, 4), np.uint64),
            bounds=self._no_routes(sides * nodes),
            frontier_labels=np.empty((2, sides, count, share), np.uint32),
            frontier_roots=np.empty((2, sides, count, share), np.uint64),
            frontier_sizes=aligned_zeros((count, 8), np.int64),
            barrier=new_barrier(),
        )
        members = [
            Member(
                number=number,
                table=self._no_routes(sides, landmarks),
                reached=np.empty(share, np.uint32),
                marks=np.zeros(sides * nodes // 64 + 1, np.uint64),
                touched=np.empty(sides * share, np.uint32),
            )
            for number in range(count)
        ]
        return team, members

    def _no_routes(self, *shape: int) -> Array:
        rows = aligned_zeros((*shape, LANES), self.blocks.distances.dtype)
        rows.fill(np.iinfo(rows.dtype).max)
        return rows


def _first_width(graph: RankedGraph) -> DTypeLike:
    """Wide enough for the first root, so that no narrower kernel is compiled in vain."""
    searches = [distances_from(edges, 0) for edges in graph.sides if graph.nodes]
    furthest = max((distances[reached[-1]] for distances, reached in searches), default=0)
    return np.min_scalar_type(int(furthest) + 2)


def _stems(edges: Adjacency) -> Array:
    """For each leaf, its one neighbour, if that outranks it. The search leaves such leaves out."""
    stems = np.full(len(edges.offsets) - 1, -1)
    leaves = np.flatnonzero(np.diff(edges.offsets) == 1)
    stems[leaves] = edges.targets[edges.offsets[leaves]]
    return np.where(stems < np.arange(len(stems)), stems, -1)


def _near_hubs(graph: RankedGraph) -> tuple[Array, Array]:
    sizes, hubs = [], []
    for offsets, targets, _ in graph.sides:
        owners = np.repeat(np.arange(graph.nodes, dtype=np.int32), np.diff(offsets))
        outranks = targets < owners
        sizes.append(np.bincount(owners[outranks], minlength=graph.nodes))
        hubs.append(targets[outranks].view(np.uint32))
    return offsets_of(np.concatenate(sizes)), np.concatenate(hubs)


def _split_by_owner(graph: RankedGraph, members: int, stems: Array) -> tuple[Array, Array]:
    """The edges between labels. A forward label is reached against the direction of the edges."""
    offsets = np.zeros(len(graph.sides) * graph.nodes * members + 1, np.int64)
    targets = np.empty(sum(len(side.targets) for side in graph.sides), np.uint32)
    for side, adjacency in enumerate(reversed(graph.sides)):
        _split_side(adjacency, side * graph.nodes, members, stems, offsets, targets)
    return offsets, targets


@kernel
def _split_side(
    edges: Adjacency, base: int, members: int, stems: Array, offsets: Array, targets: Array
) -> None:
    places = np.empty(members, np.int64)
    for node in range(len(edges.offsets) - 1):
        row = (base + node) * members
        for edge in range(edges.offsets[node], edges.offsets[node + 1]):
            offsets[row + 1 + (base + edges.targets[edge]) // STRIPE % members] += (
                stems[edges.targets[edge]] < 0
            )
        for member in range(members):
            offsets[row + member + 1] += offsets[row + member]
            places[member] = offsets[row + member + 1]
        for edge in range(edges.offsets[node], edges.offsets[node + 1]):
            label = base + edges.targets[edge]
            owner = label // STRIPE % members
            if stems[label] < 0:
                places[owner] -= 1
                targets[places[owner]] = label
