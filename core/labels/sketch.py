"""The paper's labels: pruned entries for the first H nodes, then a local ball for each other node.

With H = n there are no balls, and the labels are exact.
"""

import threading
from typing import Protocol

import numpy as np

from hopmark.core.arrays import Array, pieces
from hopmark.core.graph.order import RankedGraph
from hopmark.core.labels.balls import grow_balls, new_scratch
from hopmark.core.labels.blocks import Blocks, gather
from hopmark.core.labels.codec import COMPLETE
from hopmark.core.labels.entries import Entries, joined, stacked

_NODES_PER_GATHER = 4096


class Scheme(Protocol):
    """A way to label a ranked graph. Labels are made on demand, so a sample of them is cheap."""

    landmarks: int
    radius: int | None

    def entries(self, side: int, ranks: Array) -> Entries:
        """These nodes' labels on one side. Called from several threads."""

    def proof_radii(self, ranks: Array) -> Array:
        """How far each of these nodes' labels counts towards a proof of exactness."""


class Sketch:
    """The first `landmarks` hubs of pruned labels, which may have more, and balls of `radii`."""

    def __init__(self, graph: RankedGraph, blocks: Blocks, landmarks: int, radii: Array) -> None:
        self.landmarks = landmarks
        self.radius = int(radii[landmarks:].max()) if landmarks < graph.nodes else None
        self._graph = graph
        self._blocks = blocks
        self._radii = radii
        self._local = threading.local()
        if self.radius is not None:
            # In hops, only entries shorter than a ball's radius can cover a node of that ball.
            within = 0 if graph.weighted else self.radius - 1
            self._near = [self._short_entries(side, within) for side in range(len(graph.sides))]

    def entries(self, side: int, ranks: Array) -> Entries:
        pruned = self._pruned(side, ranks, np.inf)
        if self.radius is None:
            return pruned
        if not hasattr(self._local, "scratch"):
            self._local.scratch = new_scratch(self._graph.nodes, self.landmarks)
        near, facing = self._near[side], self._near[-1 - side]
        edges = self._graph.sides[side]
        balls = grow_balls(edges, ranks, self._radii, near, facing, self._local.scratch)
        return joined(pruned, balls)

    def proof_radii(self, ranks: Array) -> Array:
        radii = 0 if self._graph.weighted else np.minimum(self._radii[ranks], COMPLETE - 1)
        return np.where(ranks < self.landmarks, COMPLETE, radii)

    def _pruned(self, side: int, ranks: Array, within: float) -> Entries:
        labels = ranks.astype(np.int64) + side * self._graph.nodes
        return gather(self._blocks, labels, self.landmarks, float(within))

    def _short_entries(self, side: int, within: int) -> Entries:
        if within < 1:
            offsets = np.zeros(self._graph.nodes + 1, np.int64)
            return Entries(offsets, np.empty(0, np.uint32), np.empty(0))
        parts = []
        for ranks in pieces(np.arange(self._graph.nodes), _NODES_PER_GATHER):
            offsets, hubs, distances = self._pruned(side, ranks, within)
            parts.append(Entries(offsets, hubs.copy(), distances.copy()))  # frees the spare room
        return stacked(parts)
