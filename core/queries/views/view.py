"""The graph as a query's filter sees it, and how far labels can be trusted there."""

import enum
import math
import time
from collections.abc import Callable
from typing import Any, TypeVar, TypeVarTuple

import numpy as np

from hopmark.core.graph.ids import AnyTexts, as_arrow
from hopmark.core.graph.search.frontiers import Scratch
from hopmark.core.graph.search.rows import Rows
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.bounds import Bounds, Labels, PairBounds
from hopmark.core.queries.executor import ENDLESS
from hopmark.core.queries.models import Filter
from hopmark.core.queries.snapshot import MemorySnapshot, RemoteSnapshot

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

_SECONDS_PER_SEARCH = {False: 1.5e-5, True: 3e-4}  # of a pair, in hops and by weight


class Relation(enum.IntEnum):
    """Of a view to the graph that the labels describe, and so what they can say of it."""

    UNKNOWN = 0  # nothing
    SUBGRAPH = 1  # lower bounds
    SAME = 2  # both bounds


class GraphView:
    def __init__(
        self,
        snapshot: MemorySnapshot,
        rows: Rows,
        relation: Relation = Relation.UNKNOWN,
        is_reversed: bool = False,
        may_estimate: bool = False,
    ) -> None:
        """The `relation` is to the labelled graph, or where it `is_reversed` to the reverse of that."""
        self.snapshot, self.rows, self.executor = snapshot, rows, snapshot.executor
        self.relation, self.is_reversed = relation, is_reversed
        # With one, an upper bound may be the answer. Without, only a proven distance is.
        self.estimates_id = snapshot.estimates_id if may_estimate else ""
        self.notes: dict[str, Any] = {}  # what an answer says of its filter
        self.labels = Labels(snapshot.version, snapshot.executor)
        are_of_use = snapshot.version.repairs is not None or self.estimates_id != ""
        self._trusts_labels = are_of_use and relation is not Relation.UNKNOWN

    def altered(self, rows: Rows, relation: Relation = Relation.UNKNOWN) -> "GraphView":
        """With other edges, which have this relation to its own."""
        return GraphView(self.snapshot, rows, min(relation, self.relation), self.is_reversed)

    def reversed(self) -> "GraphView":
        facts = self.relation, not self.is_reversed, bool(self.estimates_id)
        return GraphView(self.snapshot, self.rows.reversed(), *facts)

    async def in_memory(self) -> "GraphView":
        return self

    async def search(
        self,
        function: Callable[[Rows, *Arguments, Scratch, Array], T | None],
        *arguments: *Arguments,
        budget: int = ENDLESS,
    ) -> T:
        """Run a function of `core.graph.search` on its edges."""
        lend, rows = self.snapshot.version.scratch.lend, self.rows
        return await self.executor.search(
            lambda left: lend(lambda scratch: function(rows, *arguments, scratch, left)), budget
        )

    def note_loss(self, since: float) -> None:
        """Count the time since then, if it went on searches only because edges have changed."""
        if self.rows.tick and self.relation is Relation.SAME:
            self.snapshot.version.losses.seconds += time.perf_counter() - since

    async def has_labels(self, saving: float = 0) -> bool:
        """Whether they give any bounds. It waits for a repair that takes less than the `saving`."""
        return self._trusts_labels and await self.labels.become_ready(saving)

    def _may_ask_labels(self, pairs: int) -> bool:
        return self._trusts_labels and self.labels.are_nearly_ready(pairs)

    async def pair_bounds(self, source: str, target: str) -> PairBounds:
        start, end = self.snapshot.number(source), self.snapshot.number(target)
        if start == end:
            return 0.0, 0.0
        if not self._may_ask_labels(1):
            return 0.0, math.inf
        lower, upper = self.labels.pair(*_in_order(start, end, self.is_reversed))
        return lower, upper if self.relation is Relation.SAME else math.inf

    async def bounds(self, sources: Array, targets: Array) -> Bounds:
        saving = _SECONDS_PER_SEARCH[self.snapshot.weighted] * len(sources)
        if await self.has_labels(saving) or self._may_ask_labels(len(sources)):
            bounds = await self.labels.pairs(*_in_order(sources, targets, self.is_reversed))
        else:
            bounds = Bounds.filled(len(sources), 0, math.inf)
        if self.relation is not Relation.SAME:
            bounds.upper.fill(math.inf)
        if np.count_nonzero(are_same := sources == targets):
            bounds.put(are_same, 0, 0)
        return bounds

    async def batch_bounds(
        self, ids: AnyTexts, sources: Array, targets: Array
    ) -> tuple[Bounds, Array]:
        """As a `RemoteSnapshot` gives them."""
        numbers = await self.snapshot.numbers(ids)
        starts, ends, is_known = numbers[sources], numbers[targets], numbers >= 0
        if np.count_nonzero(is_known) == len(is_known):
            return await self.bounds(starts, ends), is_known
        bounds = Bounds.filled(len(starts), math.inf, math.inf)
        cells = np.flatnonzero(np.minimum(starts, ends) >= 0)
        bounds.put(cells, *await self.bounds(starts[cells], ends[cells]))
        return bounds, is_known


class LabelView:
    """The whole graph or its reverse, through fetched labels. Its edges are read only if need be."""

    def __init__(self, snapshot: RemoteSnapshot, filter: Filter) -> None:
        """The filter suits labels."""
        self.snapshot, self.executor = snapshot, snapshot.executor
        self.estimates_id = snapshot.estimates_id
        self.notes: dict[str, Any] = {}
        self._is_reversed = filter.direction == "in" and snapshot.directed

    async def in_memory(self) -> GraphView:
        memory = await self.snapshot.in_memory()
        view = GraphView(memory, memory.version.rows, Relation.SAME, may_estimate=True)
        return view.reversed() if self._is_reversed else view

    async def pair_bounds(self, source: str, target: str) -> PairBounds:
        return await self.snapshot.pair_bounds(*_in_order(source, target, self._is_reversed))

    async def batch_bounds(
        self, ids: AnyTexts, sources: Array, targets: Array
    ) -> tuple[Bounds, Array]:
        return await self.snapshot.batch_bounds(
            as_arrow(ids), *_in_order(sources, targets, self._is_reversed)
        )


View = GraphView | LabelView


def _in_order(source: T, target: T, is_reversed: bool) -> tuple[T, T]:
    return (target, source) if is_reversed else (source, target)
