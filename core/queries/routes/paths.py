"""A pair's shortest paths. They come from the graph, and so are exact."""

import itertools
import math
from typing import Any

import numpy as np

from hopmark.core.graph.rounding import just_above
from hopmark.core.graph.search.all_paths import Paths, all_paths
from hopmark.core.graph.search.bidirectional import shortest_path
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.models import PLAIN, BoundedFilter, PathsQuery
from hopmark.core.queries.routes.longer import shortest_simple_paths
from hopmark.core.queries.snapshot import Snapshot, as_nodes, as_number, as_numbers
from hopmark.core.queries.views.edge_lists import Edge, edges_by_step
from hopmark.core.queries.views.filters import graph_view, open_view
from hopmark.core.queries.views.view import GraphView, View

_SECONDS_PER_NODE = 1e-6  # to name it


async def path(
    snapshot: Snapshot,
    source: str,
    target: str,
    filter: BoundedFilter = PLAIN,
    with_edges: bool = False,
) -> dict[str, Any]:
    view, length, nodes, edges = await open_view(snapshot, filter, source), math.inf, None, None
    if await _may_connect(view, source, target, filter.reach):
        graph = await view.in_memory()
        ends = graph.snapshot.number(source), graph.snapshot.number(target)
        length, numbers = await graph.search(shortest_path, *ends, just_above(filter.reach))
        (nodes,) = await named_routes(graph, [numbers])
        if with_edges and nodes:
            (edges,) = await _edges_along(graph, filter, [numbers])
    return {
        "source": source,
        "target": target,
        "distance": as_number(length, snapshot.weighted),
        "path": nodes or None,
        **({"edges": edges} if with_edges else {}),
        **view.notes,
        **snapshot.origin.fields(),
    }


async def paths(snapshot: Snapshot, query: PathsQuery) -> dict[str, Any]:
    graph, found = await graph_view(snapshot, query, query.source), Paths(math.inf, 0, [])
    if await _may_connect(graph, query.source, query.target, query.reach):
        ends = graph.snapshot.number(query.source), graph.snapshot.number(query.target)
        found = await graph.search(all_paths, ends, just_above(query.reach), query.limit)
    lengths = [found.length] * len(found.some)
    if query.longer and 0 < len(found.some) < query.limit:
        lengths, some = await shortest_simple_paths(graph, found.some[0], query.limit, query.reach)
        found = found._replace(some=some)
    distances = {"distances": list(as_numbers(lengths, snapshot.weighted))} if query.longer else {}
    return {
        "source": query.source,
        "target": query.target,
        "distance": as_number(found.length, snapshot.weighted),
        "count": found.total,
        "paths": await named_routes(graph, found.some),
        **distances,
        **({"edges": await _edges_along(graph, query, found.some)} if query.edges else {}),
        **graph.notes,
        **snapshot.origin.fields(),
    }


async def _may_connect(view: View, source: str, target: str, reach: float) -> bool:
    """Labels may prove that there is no route, which a search would take longest to find."""
    lower, _ = await view.pair_bounds(source, target)
    return lower < just_above(reach)


async def _edges_along(
    graph: GraphView, filter: BoundedFilter, routes: list[Array]
) -> list[list[list[Edge]]]:
    """For each route, those of each step."""
    steps = [list(itertools.pairwise(nodes.tolist())) for nodes in routes]
    nears, fars = (
        np.fromiter({step[end] for own in steps for step in own}, np.int64) for end in range(2)
    )
    edges = await edges_by_step(graph, filter, nears, fars)
    return [[edges[step] for step in own] for own in steps]


async def named_routes(graph: GraphView, routes: list[Array]) -> list[list[dict[str, Any]]]:
    return await graph.executor.run(
        lambda: [as_nodes(graph.snapshot.named(nodes)) for nodes in routes],
        _SECONDS_PER_NODE * sum(map(len, routes)),
    )
