"""The graph at one tick, with scratch space to search it. Threads may share it.

Each method takes the `allowance` of `searches`, and gives None where that ran out.
"""

from dataclasses import dataclass

import numpy as np

from hopmark.core.graph import searches
from hopmark.core.graph.live_edges import Sides
from hopmark.core.graph.searches import Scratch
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.pool import Pool


@dataclass(frozen=True)
class Router:
    sides: Sides
    tick: int
    scratch: Pool[Scratch]  # shared by all routers over the same `sides`

    @property
    def whole_work(self) -> int:
        """About what a search of the whole graph counts."""
        arcs = self.sides[0]
        per_node = searches.HEAP_WORK if len(arcs.lengths) else searches.NODE_WORK
        return len(arcs.targets) + 2 * self.tick + per_node * len(arcs.offsets)

    def path(self, source: int, target: int, allowance: Array) -> tuple[float, Array] | None:
        """The true distance and a shortest path; infinity and no nodes where there is none."""

        def search(scratch: Scratch) -> tuple[float, Array] | None:
            ends, length = (np.array([source]), np.array([target])), np.array([np.inf])
            done, _, nodes = searches.meet(
                self.sides, self.tick, *ends, length, 0, scratch, allowance
            )
            return (
                (float(length[0]), scratch.row.targets[:nodes].astype(np.int64)) if done else None
            )

        return self.scratch.lend(search)

    def lower(
        self, sources: Array, targets: Array, bounds: Array, enough: int, allowance: Array
    ) -> tuple[int, int] | None:
        """Lower the first pairs' bounds to the truth. Returns how many, and the work that it took."""
        pairs = self.sides, self.tick, sources, targets, bounds
        done, work, _ = self.scratch.lend(lambda own: searches.meet(*pairs, enough, own, allowance))
        return (done, work) if done else None

    def nearest(
        self, side: int, source: int, wanted: Array, k: int, limit: float, allowance: Array
    ) -> tuple[Array, Array] | None:
        """The nodes that `searches.outwards` finds, nearest first, and their distances."""

        def search(scratch: Scratch) -> tuple[Array, Array] | None:
            count = searches.outwards(
                self.sides[side], self.tick, source, wanted, k, float(limit), scratch, allowance
            )
            if count == searches.GAVE_UP:
                return None
            found = scratch.fronts[1]
            return found.visited[:count].astype(np.int64), found.distances[:count].copy()

        return self.scratch.lend(search)
