"""Neighbours, mutual neighbours and suggestions. They read the graph alone, and so are exact."""

import functools
import operator
from typing import Any

import numpy as np

from hopmark.core.graph.edge_types import STAMP_MASK
from hopmark.core.graph.search import neighbourhoods
from hopmark.core.graph.search.incident import UNTIMED, neighbours_by_time
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries import ranking
from hopmark.core.queries.cursors import Place, cursor_at, place_of
from hopmark.core.queries.edges.listing import edges_by_step, time_of, with_tags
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
    node, is_newest = view.snapshot.number(query.id), query.order == "newest"
    if query.order == "id":
        answer = await _page(view, query, neighbourhoods.neighbours, node)
        if not query.edges:
            return answer | view.notes
    else:
        answer = await _page(with_tags(view, query), query, neighbours_by_time, node, is_newest)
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
    return await _page(view, query, neighbourhoods.mutual, *ends) | view.notes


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
    return {"results": results, **unknown, **view.notes, **graph.origin.fields()}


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
    *arguments: int,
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
