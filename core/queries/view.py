"""The graph as a query's filter sees it, and how far labels can be trusted there."""

import enum
import math
import time
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar, TypeVarTuple

import numpy as np

from hopmark.core.errors import Code, HopmarkError, quoted
from hopmark.core.graph.direction import Direction
from hopmark.core.graph.ids import AnyTexts, as_arrow
from hopmark.core.graph.search.frontiers import Scratch
from hopmark.core.graph.search.incident import linked
from hopmark.core.graph.search.rows import Rows
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.bounds import Bounds, Labels, PairBounds
from hopmark.core.queries.edges import selection
from hopmark.core.queries.executor import ENDLESS
from hopmark.core.queries.models import Filter
from hopmark.core.queries.snapshot import MemorySnapshot, RemoteSnapshot, Snapshot
from hopmark.core.queries.unknown import known_nodes, unknown_types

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

    async def pair_bounds(self, source: str, target: str) -> PairBounds:
        start, end = self.snapshot.number(source), self.snapshot.number(target)
        if start == end:
            return 0.0, 0.0
        if not (self._trusts_labels and self.labels.are_ready):
            return 0.0, math.inf
        lower, upper = self.labels.pair(*_in_order(start, end, self.is_reversed))
        return lower, upper if self.relation is Relation.SAME else math.inf

    async def bounds(self, sources: Array, targets: Array) -> Bounds:
        if await self.has_labels(_SECONDS_PER_SEARCH[self.snapshot.weighted] * len(sources)):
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
        self.snapshot, self.executor, self._filter = snapshot, snapshot.executor, filter
        self.estimates_id = snapshot.estimates_id
        self.notes: dict[str, Any] = {}
        self._is_reversed = filter.direction == "in" and snapshot.directed

    async def in_memory(self) -> GraphView:
        return await graph_view(self.snapshot, self._filter, may_estimate=True)

    async def pair_bounds(self, source: str, target: str) -> PairBounds:
        return await self.snapshot.pair_bounds(*_in_order(source, target, self._is_reversed))

    async def batch_bounds(
        self, ids: AnyTexts, sources: Array, targets: Array
    ) -> tuple[Bounds, Array]:
        return await self.snapshot.batch_bounds(
            as_arrow(ids), *_in_order(sources, targets, self._is_reversed)
        )


View = GraphView | LabelView


async def open_view(snapshot: Snapshot, filter: Filter, source: str | None = None) -> View:
    """For a query that labels may be able to answer."""
    suits_labels = filter.suits_labels
    if suits_labels and not isinstance(snapshot, MemorySnapshot):
        return LabelView(snapshot, filter)
    return await graph_view(snapshot, filter, source, may_estimate=suits_labels)


async def graph_view(
    snapshot: Snapshot, filter: Filter, source: str | None = None, may_estimate: bool = False
) -> GraphView:
    if source is not None and source in filter.avoid:
        detail = (
            f"avoid: it holds {quoted(source)}, from which the question starts. Leave that out."
        )
        raise HopmarkError(Code.INVALID_REQUEST, detail)
    memory = await snapshot.in_memory()
    view = GraphView(memory, memory.version.rows, Relation.SAME, False, may_estimate)
    given = filter.__pydantic_fields_set__
    if FILTERS.keys().isdisjoint(given) and JOINT_FILTERS.isdisjoint(given):
        return view
    options = filter.options()
    if not selection.FIELDS.isdisjoint(options):
        view = _select(view, filter)
    for name, apply in FILTERS.items():
        if name in options:
            view = await apply(view, options[name])
    if filter.avoid_linked:
        view = await _avoid_linked(view, filter.avoid_linked, source)
    view.notes = await unknown_types(memory, filter)
    return view


def _select(view: GraphView, filter: Filter) -> GraphView:
    rows, are_default, are_all = selection.selected(view.snapshot.version.all_edges, filter)
    if are_all:
        return view
    return view.altered(rows, Relation.SUBGRAPH if are_default else Relation.UNKNOWN)


async def _avoid_linked(view: GraphView, types: list[str], source: str | None) -> GraphView:
    if source is None:
        detail = "avoid_linked: it needs a single source. Ask for each source by itself."
        raise HopmarkError(Code.INVALID_REQUEST, detail)
    snapshot = view.snapshot
    if (node := snapshot.listing.find(source)) < 0:
        return view
    links = selection.of_types(snapshot.version.all_edges, types)._replace(
        both_ways=snapshot.directed
    )
    if not len(nodes := await GraphView(snapshot, links).search(linked, node)):
        return view
    avoided = np.append(view.rows.avoided, nodes) if len(view.rows.avoided) else nodes
    return view.altered(view.rows._replace(avoided=avoided), Relation.SUBGRAPH)


async def _turn(view: GraphView, direction: Direction) -> GraphView:
    return turned(view, direction)


def turned(view: GraphView, direction: Direction) -> GraphView:
    if direction == "out" or not view.snapshot.directed:
        return view
    return (
        view.reversed() if direction == "in" else view.altered(view.rows._replace(both_ways=True))
    )


async def _avoid(view: GraphView, ids: list[str]) -> GraphView:
    if not len(nodes := await known_nodes(view.snapshot, "avoid", ids)):
        return view
    return view.altered(view.rows._replace(avoided=nodes), Relation.SUBGRAPH)


# What each field of `Filter` makes of a view, where it is not at its default.
FILTERS: dict[str, Callable[[GraphView, Any], Awaitable[GraphView]]] = {
    "direction": _turn,
    "avoid": _avoid,
}
JOINT_FILTERS = {
    *selection.FIELDS,
    "avoid_linked",
}  # the others, which need more than their own value


def _in_order(source: T, target: T, is_reversed: bool) -> tuple[T, T]:
    return (target, source) if is_reversed else (source, target)
