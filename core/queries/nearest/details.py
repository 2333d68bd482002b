"""What a search adds to its results where it is asked to: sources, paths, mutual neighbours and edges."""

import math
from typing import Any

import numpy as np

from hopmark.core.graph.rounding import TIES, just_above
from hopmark.core.graph.search.bidirectional import shortest_path
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.models import SearchQuery
from hopmark.core.queries.nearest.sources import nearest_sources, sources_of
from hopmark.core.queries.neighbors import mutual_counts
from hopmark.core.queries.routes.paths import named_routes
from hopmark.core.queries.views.edge_lists import edges_among
from hopmark.core.queries.views.view import GraphView


async def with_details(
    view: GraphView, query: SearchQuery, sources: Array, results: list[dict[str, Any]]
) -> dict[str, Any]:
    """The answer's `results`, and any `edges`."""
    snapshot = view.snapshot
    if query.source:  # fetched labels have not looked it up
        sources = (await sources_of(view, query)).nodes
    nodes = await snapshot.numbers([result["id"] for result in results])
    distances = np.array(
        [math.inf if own["distance"] is None else own["distance"] for own in results], float
    )
    starts = await nearest_sources(view, sources, nodes, distances)
    if not query.source:
        for result, start in zip(results, starts.tolist(), strict=True):
            result["source"] = snapshot.listing.id(start) if start >= 0 else None
    if query.mutual:
        # An estimate may miss a route, so a single source counts even where a result has none.
        counts = await mutual_counts(
            view, sources.repeat(len(nodes)) if query.source else starts, nodes
        )
        for result, count in zip(results, counts.tolist(), strict=True):
            result["mutual"] = max(count, 0)
    if query.paths:
        reached = np.flatnonzero(starts >= 0).tolist()
        ends = (
            (starts.item(own), nodes.item(own), just_above(distances[own] * TIES))
            for own in reached
        )
        routes = [(await view.search(shortest_path, *own))[1] for own in ends]
        paths = dict(zip(reached, await named_routes(view, routes), strict=True))
        for place, result in enumerate(results):
            result["path"] = paths.get(place)
    if not query.edges:
        return {"results": results}
    return {"results": results, "edges": await edges_among(view, query, np.append(sources, nodes))}
