"""Neighbours, mutual neighbours and suggestions. They read the graph alone, and so are exact."""

import functools
from typing import Any

import numpy as np

from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.bits import are_members
from hopmark.core.queries import ranking
from hopmark.core.queries.cursors import Place, cursor_at, place_of
from hopmark.core.queries.in_memory import InMemory
from hopmark.core.queries.models import MutualQuery, NeighborsQuery, SuggestionsQuery
from hopmark.core.queries.pace import WORK_PER_PIECE
from hopmark.core.queries.seeker import SeekerAtHand
from hopmark.core.queries.snapshot import Snapshot, as_node
from hopmark.core.queries.unknown import unknown_keywords
from hopmark.core.queries.views import view_of


async def neighbors(snapshot: Snapshot, query: NeighborsQuery) -> dict[str, Any]:
    graph = await view_of(snapshot, query, query.id)
    search = functools.partial(graph.router.neighbours, graph.number(query.id))
    return await _page(graph, await graph.pace.finish(search), query)


async def mutual(snapshot: Snapshot, query: MutualQuery) -> dict[str, Any]:
    graph = await view_of(snapshot, query, query.source)
    ends = graph.number(query.source), graph.number(query.target)
    nodes = await graph.pace.finish(functools.partial(graph.router.mutual, *ends))
    return await _page(graph, nodes, query)


async def suggestions(snapshot: Snapshot, query: SuggestionsQuery) -> dict[str, Any]:
    graph = await view_of(snapshot, query, query.source)
    source = graph.number(query.source)
    nodes, counts = await graph.pace.finish(functools.partial(graph.router.second_ring, source))
    wanted = None
    if query.keyword or query.exclude:
        left_out = await graph.known("exclude", query.exclude)
        wanted = SeekerAtHand(graph, source, query.groups, left_out).wanted

    def best() -> Array:
        if wanted is None:
            return ranking.first(graph.listing, nodes, -counts, query.k)
        own = np.flatnonzero(are_members(wanted, nodes))
        return own[ranking.first(graph.listing, nodes[own], -counts[own], query.k)]

    places = await graph.pace.run(best, ranking.seconds_to_rank(graph.listing, len(nodes)))
    found = zip(graph.named(nodes[places]), counts[places].tolist(), strict=True)
    results = [as_node(node) | {"mutual": int(count)} for node, count in found]
    unknown = await unknown_keywords(graph, query.keyword)
    return {"results": results, **unknown, **graph.origin.fields()}


async def mutual_counts(graph: InMemory, sources: Array, targets: Array) -> Array:
    counts, done = np.zeros(len(sources), np.int64), 0
    while done < len(sources):
        rest = sources[done:], targets[done:], counts[done:], WORK_PER_PIECE
        done += await graph.pace.finish(functools.partial(graph.router.count_mutual, *rest))
    return counts


async def _page(
    graph: InMemory, nodes: Array, query: NeighborsQuery | MutualQuery
) -> dict[str, Any]:
    listing, limit, after = graph.listing, query.limit, place_of(query.cursor, query)

    def first_left() -> Array:
        left = nodes if after is None else nodes[ranking.follow(listing, nodes, after.id)]
        return left[ranking.first(listing, left, np.zeros(len(left), np.int8), limit + 1)]

    found = await graph.pace.run(first_left, ranking.seconds_to_rank(listing, len(nodes)))
    page = graph.named(found[:limit])
    return {
        "count": len(nodes),
        "nodes": list(map(as_node, page)),
        "next": cursor_at(Place(0, page[-1][0]), query) if len(found) > limit else None,
        **graph.origin.fields(),
    }
