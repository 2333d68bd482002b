"""What each field of a `Filter` makes of the graph."""

from collections.abc import Awaitable, Callable
from typing import Any

import numpy as np

from hopmark.core.errors import Code, HopmarkError, quoted
from hopmark.core.graph.direction import Direction
from hopmark.core.graph.search.incident import busier_than, linked
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.bits import bits_of
from hopmark.core.queries.models import Filter
from hopmark.core.queries.snapshot import MemorySnapshot, Snapshot
from hopmark.core.queries.unknown import known_nodes, unknown_keywords, unknown_types
from hopmark.core.queries.views import selection
from hopmark.core.queries.views.view import GraphView, LabelView, Relation, View

_SETS_KEPT = 8  # of busy nodes, for one version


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
    if filter.max_via_degree is not None:
        view = _closed(view, await _busiest(memory, filter, filter.max_via_degree))
    view.notes = await unknown_types(memory, filter)
    if filter.not_via_keyword:
        view.notes |= await unknown_keywords(memory, filter.not_via_keyword, "not_via_keyword")
    return view


def _select(view: GraphView, filter: Filter) -> GraphView:
    rows, are_default, are_all = selection.selected(view.snapshot.version.all_edges, filter)
    if are_all:
        return view
    return view.altered(rows, Relation.SUBGRAPH if are_default else Relation.UNKNOWN)


async def _avoid_linked(view: GraphView, types: list[str], source: str | None) -> GraphView:
    if source is None:
        detail = "avoid_linked: it needs a single source, not several sources or a source_keyword."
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


def _closed(view: GraphView, nodes: Array) -> GraphView:
    closed = view.rows.closed | nodes if len(view.rows.closed) else nodes
    return view.altered(view.rows._replace(closed=closed), Relation.SUBGRAPH)


async def _not_via(view: GraphView, ids: list[str]) -> GraphView:
    nodes = await known_nodes(view.snapshot, "not_via", ids)
    return _closed(view, bits_of(nodes, view.snapshot.listing.size)) if len(nodes) else view


async def _not_via_keyword(view: GraphView, keywords: list[str]) -> GraphView:
    for keyword in filter(view.snapshot.listing.holder_count, keywords):
        view = _closed(view, view.snapshot.listing.holder_bits(keyword))
    return view


async def _busiest(snapshot: MemorySnapshot, filter: Filter, most: int) -> Array:
    """The set of the nodes with more edges than that."""
    edges = snapshot.version.all_edges
    rows, takes_all = selection.counted_edges(edges, filter)
    key = most, takes_all or (rows.selection.followed.tobytes(), *rows.selection[1:])
    if (bits := edges.busiest.get(key)) is None:
        counting = GraphView(snapshot, rows._replace(both_ways=snapshot.directed))
        none = np.zeros(snapshot.listing.size // 64 + 1, np.uint64)
        bits = await counting.search(busier_than, most, takes_all, none)
        if len(edges.busiest) >= _SETS_KEPT:
            edges.busiest.clear()
        edges.busiest[key] = bits
    return bits


# What each field of `Filter` makes of a view, where it is not at its default.
FILTERS: dict[str, Callable[[GraphView, Any], Awaitable[GraphView]]] = {
    "direction": _turn,
    "avoid": _avoid,
    "not_via": _not_via,
    "not_via_keyword": _not_via_keyword,
}
# The others, which need more than their own value.
JOINT_FILTERS = {*selection.FIELDS, "avoid_linked", "max_via_degree", "last_edge_type"}


def leg(view: GraphView, filter: Filter, has_tags: bool = False) -> GraphView:
    """With the view's nodes, and the edges of this filter. `has_tags` asks for their types and times."""
    version = view.snapshot.version
    rows, _, are_all = selection.selected(version.all_edges, filter)
    rows = version.rows if are_all and not has_tags else rows
    rows = rows._replace(avoided=view.rows.avoided, closed=view.rows.closed)
    return turned(GraphView(view.snapshot, rows), filter.direction)
