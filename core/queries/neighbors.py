"""Neighbours, mutual neighbours and suggestions. They read the graph alone, and so are exact."""

import functools
import operator
from typing import Any

import numpy as np

from hopmark.core.graph.search import neighbourhoods
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.bits import are_members
from hopmark.core.queries import ranking
from hopmark.core.queries.cursors import Place, cursor_at, place_of
from hopmark.core.queries.executor import WORK_PER_PIECE
from hopmark.core.queries.models import MutualQuery, NeighborsQuery, SuggestionsQuery
from hopmark.core.queries.nearest.memory_candidates import holders_of
from hopmark.core.queries.snapshot import MemorySnapshot, Snapshot, as_nodes
from hopmark.core.queries.unknown import known_nodes, unknown_keywords
from hopmark.core.queries.view import GraphView, graph_view


async def neighbors(snapshot: Snapshot, query: NeighborsQuery) -> dict[str, Any]:
    view = await graph_view(snapshot, query, query.id)
    nodes = await view.search(neighbourhoods.neighbours, view.snapshot.number(query.id))
    return await _page(view.snapshot, nodes, query)


async def mutual(snapshot: Snapshot, query: MutualQuery) -> dict[str, Any]:
    view = await graph_view(snapshot, query, query.source)
    ends = view.snapshot.number(query.source), view.snapshot.number(query.target)
    return await _page(view.snapshot, await view.search(neighbourhoods.mutual, *ends), query)


async def suggestions(snapshot: Snapshot, query: SuggestionsQuery) -> dict[str, Any]:
    view = await graph_view(snapshot, query, query.source)
    graph, wanted = view.snapshot, None
    nodes, counts = await view.search(neighbourhoods.second_ring, graph.number(query.source))
    if query.keyword or query.exclude:
        left_out = await known_nodes(graph, "exclude", query.exclude)
        sets = (holders_of(graph.listing, keywords, left_out) for keywords in query.groups)
        wanted = functools.reduce(operator.ior, sets)

    def best() -> Array:
        if wanted is None:
            return ranking.first(graph.listing, nodes, -counts, query.k)
        own = np.flatnonzero(are_members(wanted, nodes))
        return own[ranking.first(graph.listing, nodes[own], -counts[own], query.k)]

    places = await graph.executor.run(best, ranking.seconds_to_rank(graph.listing, len(nodes)))
    found = zip(graph.named(nodes[places]), counts[places].tolist(), strict=True)
    results = [
        {"id": id, "name": name or None, "mutual": int(count)} for (id, name), count in found
    ]
    unknown = await unknown_keywords(graph, query.keyword) if query.keyword else {}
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
    graph: MemorySnapshot, nodes: Array, query: NeighborsQuery | MutualQuery
) -> dict[str, Any]:
    listing, limit, after = graph.listing, query.limit, place_of(query.cursor, query)

    def first_left() -> Array:
        left = nodes if after is None else nodes[ranking.follow(listing, nodes, after.id)]
        return left[ranking.first(listing, left, ranking.NO_KEYS, limit + 1)]

    found = await graph.executor.run(first_left, ranking.seconds_to_rank(listing, len(nodes)))
    page = graph.named(found[:limit])
    return {
        "count": len(nodes),
        "nodes": as_nodes(page),
        "next": cursor_at(Place(0, page[-1][0]), query) if len(found) > limit else None,
        **graph.origin.fields(),
    }
