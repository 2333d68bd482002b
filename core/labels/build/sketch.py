"""The paper's labels: pruned entries for the first H nodes, then a local ball for each other node.

With H = n there are no balls, and the labels are exact.
"""

import threading
from dataclasses import dataclass

import numpy as np

from hopmark.core.kernels.arrays import Array, pieces
from hopmark.core.labels.build.balls import (
    grow_balls,
    landmarks_next_to,
    new_scratch,
    radii_for_boundary,
)
from hopmark.core.labels.build.blocks import Blocks, gather
from hopmark.core.labels.build.ranks import RankedGraph
from hopmark.core.labels.build.shares import Shares
from hopmark.core.labels.packed.codec import COMPLETE
from hopmark.core.labels.packed.entries import Entries, joined, stacked

_NODES_PER_GATHER = 4096


@dataclass(frozen=True)
class Reach:
    """How far balls reach."""

    radius: int = 0
    # If set, a ball first grows until this many edges leave it, and `radius` is added to that.
    boundary: float | None = None
    is_ranked: bool = True  # whether the last layer admits only nodes that outrank their parent


class Sketch:
    """The first `landmarks` hubs of pruned labels, which may have more, and local balls."""

    def __init__(
        self, graph: RankedGraph, pruned: Blocks | Shares, landmarks: int, reach: Reach
    ) -> None:
        self.landmarks = landmarks
        self.reach = reach
        self._graph = graph
        self._source = pruned
        self._local = threading.local()
        self._widest = {reach.radius}
        if landmarks < graph.nodes:
            # In hops, only entries shorter than a ball's radius can cover a node of that ball.
            within = 0 if graph.weighted else reach.radius - 1 if reach.boundary is None else np.inf
            self._near = [self._short_entries(side, within) for side in range(len(graph.sides))]

    @property
    def radius(self) -> int | None:
        return max(self._widest) if self.landmarks < self._graph.nodes else None

    def label(self, side: int, ranks: Array) -> tuple[Entries, Array]:
        pruned = self._pruned(side, ranks)
        if self.landmarks == self._graph.nodes:
            return pruned, np.full(len(ranks), COMPLETE)
        if not hasattr(self._local, "scratch"):
            self._local.scratch = new_scratch(self._graph.nodes, self.landmarks)
        scratch, edges, reach = self._local.scratch, self._graph.sides[side], self.reach
        radii = np.full(len(ranks), reach.radius)
        if reach.boundary is not None:
            radii += radii_for_boundary(edges, ranks, float(reach.boundary), scratch)
            self._widest.add(int(radii.max(initial=0)))
        near, facing = self._near[side], self._near[-1 - side]
        balls = grow_balls(edges, ranks, radii, reach.is_ranked, near, facing, scratch)
        proven = 0 if self._graph.weighted else np.minimum(radii, COMPLETE - 1)
        return joined(pruned, balls), np.where(ranks < self.landmarks, COMPLETE, proven)

    def _pruned(self, side: int, ranks: Array, within: float = np.inf) -> Entries:
        if isinstance(self._source, Shares):
            return self._source.entries(side, ranks, self.landmarks)
        labels = ranks.astype(np.int64) + side * self._graph.nodes
        return gather(self._source, labels, self.landmarks, float(within))

    def _short_entries(self, side: int, within: float) -> Entries:
        """Shares are not all at hand, so there only edges count. Larger balls change no answer."""
        if within <= 1 or isinstance(self._source, Shares):
            return landmarks_next_to(self._graph.sides[side], self.landmarks if within >= 1 else 0)
        parts = []
        for ranks in pieces(np.arange(self._graph.nodes), _NODES_PER_GATHER):
            offsets, hubs, distances = self._pruned(side, ranks, within)
            parts.append(Entries(offsets, hubs.copy(), distances.copy()))  # frees the spare room
        return stacked(parts)
