"""Neighbours, mutual neighbours and suggestions. They read the graph alone, and so are exact."""

from typing import Any

import numpy as np

from hopmark.core.graph.edge_types import STAMP_MASK
from hopmark.core.graph.search import neighbourhoods
from hopmark.core.graph.search.incident import UNTIMED, linked, neighbours_by_time
from hopmark.core.graph.search.rows import NO_BITS, Rows
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries import ranking
from hopmark.core.queries.cursors import Place, cursor_at, place_of
from hopmark.core.queries.executor import WORK_PER_PIECE
from hopmark.core.queries.models import MutualQuery, NeighborsQuery, SuggestionsQuery, TwoLegs
from hopmark.core.queries.nearest.memory_candidates import matches_of
from hopmark.core.queries.node_lists import NodeList
from hopmark.core.queries.snapshot import Snapshot
from hopmark.core.queries.unknown import joined_notes, known_nodes, unknown_keywords
from hopmark.core.queries.views.edge_lists import edges_by_step, time_of
from hopmark.core.queries.views.filters import graph_view, leg
from hopmark.core.queries.views.view import GraphView


async def neighbors(snapshot: Snapshot, query: NeighborsQuery) -> dict[str, Any]:
    view = await graph_view(snapshot, query, query.id)
    node, is_newest = view.snapshot.number(query.id), query.order == "newest"
    if query.order == "id":
        answer = await _page(view, query, neighbourhoods.neighbours, node)
        if not query.edges:
            return answer | view.notes
    else:
        answer = await _page(
            leg(view, query, has_tags=True), query, neighbours_by_time, node, is_newest
        )
    page: NodeList = answer["nodes"]
    answer["nodes"] = listed = list(page)
    if query.order != "id":
        for own, key in zip(listed, page.counts.tolist(), strict=True):
            own["time"] = (
                None if key == UNTIMED else time_of(int(STAMP_MASK - key if is_newest else key))
            )
    if query.edges:
        edges = await edges_by_step(view, query, np.array([node]), page.nodes)
        for own, other in zip(listed, page.nodes.tolist(), strict=True):
            own["edges"] = edges[node, other]
    return answer | view.notes


async def mutual(snapshot: Snapshot, query: MutualQuery) -> dict[str, Any]:
    view = await graph_view(snapshot, query, query.source)
    ends = view.snapshot.number(query.source), view.snapshot.number(query.target)
    return (
        await _page(view, query, neighbourhoods.mutual, _last_rows(view, query), *ends) | view.notes
    )


async def suggestions(snapshot: Snapshot, query: SuggestionsQuery) -> dict[str, Any]:
    view = await graph_view(snapshot, query, query.source)
    graph, source, wanted = view.snapshot, view.snapshot.number(query.source), NO_BITS
    if query.keyword or query.exclude or query.last_edge_type:
        left_out = await known_nodes(graph, "exclude", query.exclude)
        if query.last_edge_type:
            first = query.model_copy(update={"edge_type": query.last_edge_type})
            left_out = np.append(left_out, await leg(view, first).search(linked, source))
        wanted = matches_of(graph.listing, query, left_out)
    cut = ranking.cut_of(graph.listing, query.k)
    found = await view.search(
        neighbourhoods.second_ring, _last_rows(view, query), source, wanted, cut
    )
    nodes, keys = await ranking.completed(graph, found, query.k)
    notes = view.notes
    if query.keyword:
        notes = joined_notes(await unknown_keywords(graph, query.keyword), notes)
    results = NodeList(graph.listing, nodes, -keys, "mutual")
    return {"results": results, **notes, **graph.origin.fields()}


def _last_rows(view: GraphView, query: TwoLegs) -> Rows:
    if query.last_direction or query.last_edge_type:
        return leg(view, query.last_leg()).rows
    return view.rows


async def mutual_counts(view: GraphView, sources: Array, targets: Array) -> Array:
    """For each pair of nodes; -1 where an end is."""
    cells, counts = np.flatnonzero(np.minimum(sources, targets) >= 0), np.full(len(sources), -1)
    sources, targets, found, done = sources[cells], targets[cells], counts[cells], 0
    while done < len(cells):
        rest = sources[done:], targets[done:], found[done:]
        done += await view.search(neighbourhoods.count_mutual, *rest, WORK_PER_PIECE)
    counts[cells] = found
    return counts


async def _page(
    view: GraphView,
    query: NeighborsQuery | MutualQuery,
    find: Any,
    *arguments: Any,
) -> dict[str, Any]:
    graph, limit, after = view.snapshot, query.limit, place_of(query.cursor, query)
    found = await view.search(find, *arguments, ranking.cut_of(graph.listing, limit + 1, after))
    nodes, keys = await ranking.completed(graph, found, limit + 1, after)
    page = NodeList(graph.listing, nodes[:limit], keys[:limit])
    last = Place(keys[limit - 1], page.id_at(-1)) if len(nodes) > limit else None
    return {
        "count": found.total,
        "nodes": page,
        "next": last and cursor_at(last, query),
        **graph.origin.fields(),
    }
