"""Neighbours, mutual neighbours and suggestions. They read the graph alone, and so are exact."""

import functools
import operator
from typing import Any

import numpy as np

from hopmark.core.graph.search import neighbourhoods
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries import ranking
from hopmark.core.queries.cursors import Place, cursor_at, place_of
from hopmark.core.queries.executor import WORK_PER_PIECE
from hopmark.core.queries.models import MutualQuery, NeighborsQuery, SuggestionsQuery
from hopmark.core.queries.nearest.memory_candidates import holders_of
from hopmark.core.queries.node_lists import NodeList
from hopmark.core.queries.snapshot import Snapshot
from hopmark.core.queries.unknown import known_nodes, unknown_keywords
from hopmark.core.queries.view import GraphView, graph_view

_ALL = np.empty(0, np.uint64)


async def neighbors(snapshot: Snapshot, query: NeighborsQuery) -> dict[str, Any]:
    view = await graph_view(snapshot, query, query.id)
    return await _page(view, query, neighbourhoods.neighbours, view.snapshot.number(query.id))


async def mutual(snapshot: Snapshot, query: MutualQuery) -> dict[str, Any]:
    view = await graph_view(snapshot, query, query.source)
    ends = view.snapshot.number(query.source), view.snapshot.number(query.target)
    return await _page(view, query, neighbourhoods.mutual, *ends)


async def suggestions(snapshot: Snapshot, query: SuggestionsQuery) -> dict[str, Any]:
    view = await graph_view(snapshot, query, query.source)
    graph, source, wanted = view.snapshot, view.snapshot.number(query.source), _ALL
    if query.keyword or query.exclude:
        left_out = await known_nodes(graph, "exclude", query.exclude)
        sets = (holders_of(graph.listing, keywords, left_out) for keywords in query.groups)
        wanted = functools.reduce(operator.ior, sets)
    cut = ranking.cut_of(graph.listing, query.k)
    found = await view.search(neighbourhoods.second_ring, source, wanted, cut)
    nodes, keys = await ranking.completed(graph, found, query.k)
    unknown = await unknown_keywords(graph, query.keyword) if query.keyword else {}
    results = NodeList(graph.listing, nodes, -keys, "mutual")
    return {"results": results, **unknown, **graph.origin.fields()}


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
    *ends: int,
) -> dict[str, Any]:
    graph, limit, place = view.snapshot, query.limit, place_of(query.cursor, query)
    after = place.id if place else None
    found = await view.search(find, *ends, ranking.cut_of(graph.listing, limit + 1, after))
    nodes, keys = await ranking.completed(graph, found, limit + 1, after)
    page = NodeList(graph.listing, nodes[:limit], keys)
    return {
        "count": found.total,
        "nodes": page,
        "next": cursor_at(Place(0, page.id_at(-1)), query) if len(nodes) > limit else None,
        **graph.origin.fields(),
    }
