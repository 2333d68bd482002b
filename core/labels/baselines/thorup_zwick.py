"""Thorup and Zwick's oracle (2005), with the highest degrees as landmarks (Chen and others 2009).

A label has the distance to every landmark, and to every node that is nearer than the nearest
landmark. On an undirected graph no answer is more than three times the truth.

The landmark distances are read off pruned labels, which give the same numbers as a search from
each landmark would, in a fraction of the time and memory.
"""

import threading

import numpy as np

from hopmark.core.graph.csr import Adjacency
from hopmark.core.graph.search.traversal import dijkstra
from hopmark.core.kernels.arrays import Array, with_room
from hopmark.core.kernels.heap import Heap, new_heap
from hopmark.core.kernels.jit import kernel
from hopmark.core.labels.build.blocks import Blocks, gather
from hopmark.core.labels.build.ranks import RankedGraph
from hopmark.core.labels.packed.codec import COMPLETE
from hopmark.core.labels.packed.entries import Entries, joined


class ThorupZwick:
    radius = None

    def __init__(self, graph: RankedGraph, blocks: Blocks, landmarks: int) -> None:
        self.landmarks = landmarks
        self._graph = graph
        self._blocks = blocks
        self._local = threading.local()
        self._from_hubs = []  # for each side: from each hub to each landmark that has it
        for side in reversed(range(len(graph.sides))):
            offsets, hubs, distances = self._pruned(side, np.arange(landmarks))
            table = np.full((landmarks, landmarks), np.inf)
            table[hubs, np.repeat(np.arange(landmarks), np.diff(offsets))] = distances
            self._from_hubs.append(table)

    def label(self, side: int, ranks: Array) -> tuple[Entries, Array]:
        if not hasattr(self._local, "scratch"):
            self._local.scratch = np.full(self._graph.nodes, np.inf), new_heap(self._graph.nodes)
        to_landmarks, nearest = _to_every_landmark(self._pruned(side, ranks), self._from_hubs[side])
        balls = _balls(
            self._graph.sides[side], ranks, nearest, self.landmarks, *self._local.scratch
        )
        proven = 0 if self._graph.weighted else np.minimum(nearest - 1, COMPLETE - 1).astype(int)
        return joined(to_landmarks, balls), np.where(ranks < self.landmarks, COMPLETE, proven)

    def _pruned(self, side: int, ranks: Array) -> Entries:
        labels = ranks.astype(np.int64) + side * self._graph.nodes
        return gather(self._blocks, labels, self.landmarks, np.inf)


@kernel
def _to_every_landmark(pruned: Entries, from_hubs: Array) -> tuple[Entries, Array]:
    """Each node's distances to all the landmarks that it reaches, and the least of them."""
    rows, landmarks = len(pruned.offsets) - 1, len(from_hubs)
    offsets, nearest = np.zeros(rows + 1, np.int64), np.full(rows, np.inf)
    hubs, distances = np.empty(rows * landmarks, np.uint32), np.empty(rows * landmarks, np.float64)
    count = 0
    for row in range(rows):
        best = np.full(landmarks, np.inf)
        for entry in range(pruned.offsets[row], pruned.offsets[row + 1]):
            onward, to_hub = from_hubs[pruned.hubs[entry]], pruned.distances[entry]
            for landmark in range(landmarks):
                through = to_hub + onward[landmark]
                best[landmark] = through if through < best[landmark] else best[landmark]
        for landmark in range(landmarks):
            hubs[count], distances[count] = landmark, best[landmark]
            count += best[landmark] < np.inf
            nearest[row] = min(nearest[row], best[landmark])
        offsets[row + 1] = count
    return Entries(offsets, hubs[:count], distances[:count]), nearest


@kernel
def _balls(
    edges: Adjacency, centres: Array, limits: Array, landmarks: int, known: Array, heap: Heap
) -> Entries:
    """For each centre that is no landmark: itself, and all nodes nearer than its limit."""
    offsets = np.zeros(len(centres) + 1, np.int64)
    hubs, distances = np.empty(1024, np.uint32), np.empty(1024, np.float64)
    count, settled, no_origins = 0, np.empty(len(known), np.int32), np.empty(0, np.int32)
    for row in range(len(centres)):
        if centres[row] >= landmarks:
            centre = centres[row : row + 1].astype(np.int64)
            size = dijkstra(edges, centre, limits[row], known, settled, no_origins, heap)
            hubs, distances = with_room(hubs, count + size), with_room(distances, count + size)
            for node in np.sort(settled[:size]):
                hubs[count], distances[count], known[node] = node, known[node], np.inf
                count += node >= landmarks  # rounding may put the nearest one within the limit
        offsets[row + 1] = count
    return Entries(offsets, hubs[:count], distances[:count])
