"""A pair's shortest paths. They come from the graph, and so are exact."""

import math
from typing import Any

from hopmark.core.graph.rounding import just_above
from hopmark.core.graph.search.all_paths import Paths, all_paths
from hopmark.core.graph.search.bidirectional import shortest_path
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.models import PLAIN, BoundedFilter, PathsQuery
from hopmark.core.queries.snapshot import Snapshot, as_nodes, as_number
from hopmark.core.queries.view import GraphView, View, graph_view, open_view

_SECONDS_PER_NODE = 1e-6  # to name it


async def path(
    snapshot: Snapshot, source: str, target: str, filter: BoundedFilter = PLAIN
) -> dict[str, Any]:
    view, length, nodes = await open_view(snapshot, filter, source), math.inf, None
    if await _may_connect(view, source, target, filter.reach):
        graph = await view.in_memory()
        ends = graph.snapshot.number(source), graph.snapshot.number(target)
        length, numbers = await graph.search(shortest_path, *ends, just_above(filter.reach))
        (nodes,) = await _named(graph, [numbers])
    return {
        "source": source,
        "target": target,
        "distance": as_number(length, snapshot.weighted),
        "path": nodes or None,
        **snapshot.origin.fields(),
    }


async def paths(snapshot: Snapshot, query: PathsQuery) -> dict[str, Any]:
    graph, found = await graph_view(snapshot, query, query.source), Paths(math.inf, 0, [])
    if await _may_connect(graph, query.source, query.target, query.reach):
        ends = graph.snapshot.number(query.source), graph.snapshot.number(query.target)
        found = await graph.search(all_paths, ends, just_above(query.reach), query.limit)
    return {
        "source": query.source,
        "target": query.target,
        "distance": as_number(found.length, snapshot.weighted),
        "count": found.total,
        "paths": await _named(graph, found.some),
        **snapshot.origin.fields(),
    }


async def _may_connect(view: View, source: str, target: str, reach: float) -> bool:
    """Labels may prove that there is no route, which a search would take longest to find."""
    lower, _ = await view.pair_bounds(source, target)
    return lower < just_above(reach)


async def _named(graph: GraphView, routes: list[Array]) -> list[list[dict[str, Any]]]:
    return await graph.executor.run(
        lambda: [as_nodes(graph.snapshot.named(nodes)) for nodes in routes],
        _SECONDS_PER_NODE * sum(map(len, routes)),
    )
