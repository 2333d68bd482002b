"""The repairs of one index: how far they have come, when they give up, and their answers."""

from functools import cached_property, partial

import numpy as np

from hopmark.core.graph.live.arcs import Arcs, Row, Sides, events_between, new_row
from hopmark.core.graph.rounding import ROUNDING
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.jit import working_time
from hopmark.core.kernels.pool import Pool
from hopmark.core.labels.packed.codec import Packed
from hopmark.core.labels.packed.one_to_many import has_long_runs
from hopmark.core.labels.repair import bounds
from hopmark.core.labels.repair.differences import SLOT_BYTES, Side, new_sides
from hopmark.core.labels.repair.updates import Workspace, new_workspace, repair

_LEAST_BYTES, _MOST_BYTES = 32 << 20, 1 << 30
_LEAST_NEW_NODES = 1 << 14
_EVENTS_TO_JUDGE_BY = 100
_LEAST_PATIENCE_SECONDS = 10
_NEARLY_FULL = 0.75


class Repairs:
    """One thread calls `advance`. Any may read, at any tick up to `tick`."""

    def __init__(self, labels: tuple[Packed, ...], build_seconds: float, most_bytes: int | None):
        """They give up on a backlog that would take longer than building twice."""
        self.tick = 0
        self.has_given_up = False
        self._labels = labels
        stored, size = len(labels[0].offsets) - 2, sum(len(side.data) for side in labels)
        self._nodes = stored + max(stored // 4, _LEAST_NEW_NODES)
        self._most_bytes = most_bytes or min(max(size, _LEAST_BYTES), _MOST_BYTES)
        self._patience = max(2 * build_seconds, _LEAST_PATIENCE_SECONDS)
        self._seconds = 0.0
        self._goal: tuple[Sides, int] | None = None
        self._row: tuple[Sides, Row] | None = None  # room for a row of those edges
        self._scratch = Pool(partial(bounds.new_scratch, self._nodes))

    @property
    def size(self) -> int:
        """The bytes of the differences."""
        return min(SLOT_BYTES * int(self._sides[0].used[0]), self._most_bytes) if self.tick else 0

    @property
    def needs_a_rebuild(self) -> bool:
        return self.has_given_up or self.size > _NEARLY_FULL * self._most_bytes

    def covers(self, tick: int, nodes: int) -> bool:
        return tick <= self.tick and nodes <= self._nodes

    def seconds_until(self, tick: int) -> float:
        """About how long it will take to get there."""
        if self.has_given_up or not self.tick:
            return np.inf
        return (tick - self.tick) * self._seconds / self.tick

    def aim(self, edges: Sides, tick: int, nodes: int) -> None:
        """Say how far `advance` should go, even while it is under way."""
        self._goal = edges, tick
        if nodes > self._nodes:
            self.has_given_up = True

    def advance(self) -> None:
        while self._goal is not None and self.tick < self._goal[1] and not self.has_given_up:
            (edges, goal), work, started = self._goal, self._workspace, working_time()
            if self._row is None or self._row[0] is not edges:
                self._row = edges, new_row(edges[0])
            if repair(self._sides, edges, self.tick + 1, self._row[1], work):
                self._seconds += working_time() - started
                self.tick += 1
            else:
                self.has_given_up = True
            if self.tick >= _EVENTS_TO_JUDGE_BY and self.seconds_until(goal) > self._patience:
                self.has_given_up = True

    def stop(self) -> None:
        self.has_given_up = True
        if "_workspace" in vars(self):
            self._workspace.stop[0] = 1

    def pairs(
        self, tick: int, sources: Array, targets: Array, with_stored: bool = True
    ) -> tuple[Array, Array]:
        """As `bounds.bound_pairs`."""
        near, far = self._sides
        if (
            len(sources) > 1
            and not has_long_runs(sources)
            and has_long_runs(targets)
            and with_stored
        ):
            near, far, sources, targets = far, near, targets, sources
        answers = np.empty(len(sources)), np.empty(len(sources), np.bool_)
        asked = near, far, tick, sources, targets, with_stored
        self._scratch.lend(lambda scratch: bounds.bound_pairs(*asked, scratch, answers))
        return answers

    def pairs_ahead(
        self, edges: Arcs, tick: int, sources: Array, targets: Array
    ) -> tuple[Array, Array]:
        """The same, at a tick that the repairs may not have reached.

        A route over an edge that has changed since then must reach an end of one, cross one, and go
        on from an end of one. So a distance that is below the sum of those three still holds.
        """
        known, (near, far) = self.tick, self._sides
        if tick <= known:
            return self.pairs(tick, sources, targets)
        distances, are_proven = self.pairs(known, sources, targets)
        ends, least_weight = events_between(edges, known, tick)
        detours = np.full(len(sources), least_weight)

        def add_legs(scratch: bounds.Scratch) -> None:
            bounds.add_lower_bounds(far, near, known, ends, sources, scratch, detours)
            bounds.add_lower_bounds(near, far, known, ends, targets, scratch, detours)

        self._scratch.lend(add_legs)
        are_proven &= (distances * ROUNDING < detours) | (detours == np.inf)
        return np.minimum(distances, detours), are_proven

    def forward_label(self, tick: int, node: int) -> tuple[Array, Array]:
        """Its hubs, and their distances."""

        def read(scratch: bounds.Scratch) -> tuple[Array, Array]:
            bounds.read_source(self._sides[0], node, tick, scratch)
            hubs = scratch.source.hubs[: scratch.source.size[0]].copy()
            return hubs, scratch.source.distances[hubs]

        return self._scratch.lend(read)

    @cached_property
    def _sides(self) -> tuple[Side, Side]:
        return new_sides(self._labels, self._nodes, self._most_bytes)

    @cached_property
    def _workspace(self) -> Workspace:
        """Also readies the readers' kernels and scratch space, so that no query waits for those."""
        nodes = np.zeros(1, np.int64)
        asked = *self._sides, 0, nodes, nodes
        self._scratch.lend(lambda scratch: bounds.add_lower_bounds(*asked, scratch, np.zeros(1)))
        self.pairs(0, nodes, nodes)
        self.forward_label(0, 0)
        return new_workspace(self._sides[0])
