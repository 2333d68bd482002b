"""The graph as a query sees it, with scratch space to search it. Threads may share it.

Each method takes the `allowance` of `searches`, and gives None where that ran out.
"""

from dataclasses import dataclass

import numpy as np

from hopmark.core.graph import neighbourhoods, searches
from hopmark.core.graph.all_paths import Paths, all_paths
from hopmark.core.graph.direction import Direction
from hopmark.core.graph.fronts import GAVE_UP, HEAP_WORK, NODE_WORK, Scratch
from hopmark.core.graph.live_edges import Sides
from hopmark.core.graph.walks import Walk
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.pool import Pool

NO_NODES = np.empty(0, np.int64)


@dataclass(frozen=True)
class Router:
    sides: Sides
    tick: int
    scratch: Pool[Scratch]  # shared by all routers over the same `sides`
    direction: Direction
    avoided: Array  # int64

    @property
    def is_plain(self) -> bool:
        """Whether it sees the graph that the labels describe."""
        return self.direction == "out" and not len(self.avoided)

    def reversed(self) -> "Router":
        return Router(self.sides[::-1], self.tick, self.scratch, self.direction, self.avoided)

    def avoiding(self, nodes: Array) -> "Router":
        return Router(self.sides, self.tick, self.scratch, self.direction, nodes)

    @property
    def whole_work(self) -> int:
        """About what a search of the whole graph counts."""
        arcs = self.sides[0]
        per_node = HEAP_WORK if len(arcs.lengths) else NODE_WORK
        return len(arcs.targets) + 2 * self.tick + per_node * len(arcs.offsets)

    def path(
        self, source: int, target: int, bound: float, allowance: Array
    ) -> tuple[float, Array] | None:
        """A shortest path below `bound`, after its length; infinity and no nodes where there is none."""

        def search(scratch: Scratch) -> tuple[float, Array] | None:
            ends, length = (np.array([source]), np.array([target])), np.array([bound])
            done, _, nodes = searches.meet(self._walk, *ends, length, 0, scratch, allowance)
            path = scratch.row.targets[:nodes].astype(np.int64)
            return (float(length[0]) if nodes else np.inf, path) if done else None

        return self.scratch.lend(search)

    def paths(
        self, source: int, target: int, bound: float, most: int, allowance: Array
    ) -> Paths | None:
        asked = self._walk, (source, target), bound, most
        return self.scratch.lend(lambda own: all_paths(*asked, own, allowance))

    def lower(
        self, sources: Array, targets: Array, bounds: Array, enough: int, allowance: Array
    ) -> tuple[int, int] | None:
        """Lower the first pairs' bounds to the truth. Returns how many, and the work that it took."""
        pairs = self._walk, sources, targets, bounds
        done, work, _ = self.scratch.lend(lambda own: searches.meet(*pairs, enough, own, allowance))
        return (done, work) if done else None

    def nearest(
        self,
        source: int,
        wanted: Array,
        k: int,
        span: tuple[float, float],
        allowance: Array,
    ) -> tuple[Array, Array] | None:
        """The nodes that `searches.outwards` finds, nearest first, and their distances."""

        def search(scratch: Scratch) -> tuple[Array, Array] | None:
            goal = source, wanted, k, float(span[0]), float(span[1])
            count = searches.outwards(self._walk, *goal, scratch, allowance)
            if (nodes := _listed(scratch, count)) is None:
                return None
            return nodes, scratch.fronts[1].distances[:count].copy()

        return self.scratch.lend(search)

    def neighbours(self, node: int, allowance: Array) -> Array | None:
        return self.scratch.lend(
            lambda own: _listed(own, neighbourhoods.first_ring(self._walk, node, own, allowance))
        )

    def second_ring(self, node: int, allowance: Array) -> tuple[Array, Array] | None:
        """The nodes that are two edges away and not one, and by how many neighbours each is reached."""

        def search(scratch: Scratch) -> tuple[Array, Array] | None:
            count = neighbourhoods.second_ring(self._walk, node, scratch, allowance)
            nodes = _listed(scratch, count)
            return None if nodes is None else (nodes, scratch.fronts[1].distances[nodes])

        return self.scratch.lend(search)

    def mutual(self, source: int, target: int, allowance: Array) -> Array | None:
        def search(scratch: Scratch) -> Array | None:
            ends, count = (np.array([source]), np.array([target])), np.array([GAVE_UP])
            neighbourhoods.count_mutual(self._walk, *ends, count, 0, scratch, allowance)
            return _listed(scratch, count[0])

        return self.scratch.lend(search)

    def count_mutual(
        self, sources: Array, targets: Array, counts: Array, enough: int, allowance: Array
    ) -> int | None:
        """Fill in the first pairs' counts, and return how many."""
        pairs = self._walk, sources, targets, counts, enough
        done = self.scratch.lend(lambda own: neighbourhoods.count_mutual(*pairs, own, allowance))
        return done or None

    @property
    def _walk(self) -> Walk:
        sides = (self.sides[1], self.sides[0]) if self.direction == "in" else self.sides
        return Walk(sides, self.tick, self.direction == "both", self.avoided)


def _listed(scratch: Scratch, count: int) -> Array | None:
    return None if count == GAVE_UP else scratch.fronts[1].visited[:count].astype(np.int64)
