"""How many matches a node reaches, and how far they are."""

from typing import Any

import numpy as np

from hopmark.core.graph.search.frontiers import whole_work
from hopmark.core.graph.search.k_nearest import Goal, k_nearest
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.bits import count_bits, members_of
from hopmark.core.queries.executor import ENDLESS, SECONDS_PER_WORK
from hopmark.core.queries.models import ReachQuery
from hopmark.core.queries.nearest.memory_candidates import matches_of
from hopmark.core.queries.snapshot import Snapshot, as_number
from hopmark.core.queries.unknown import joined_notes, unknown_keywords
from hopmark.core.queries.views.filters import graph_view
from hopmark.core.queries.views.view import GraphView, Relation

_SECONDS_PER_NODE = 5e-9  # to count it


async def reach(snapshot: Snapshot, query: ReachQuery) -> dict[str, Any]:
    view = await graph_view(snapshot, query, query.source)
    graph, source = view.snapshot, view.snapshot.number(query.source)
    wanted = matches_of(graph.listing, query, np.append(view.rows.avoided, source))
    distances = await distances_to(view, source, wanted, query.reach)

    def counted() -> tuple[float, list[dict[str, int]] | None]:
        counts = [] if graph.weighted else np.bincount(distances.astype(np.int64)).tolist()
        levels = [{"distance": own, "count": count} for own, count in enumerate(counts) if count]
        return distances.sum().item(), None if graph.weighted else levels

    total, levels = await view.executor.run(counted, _SECONDS_PER_NODE * len(distances))
    return {
        "source": query.source,
        "count": len(distances),
        "total_distance": as_number(total, graph.weighted),
        "levels": levels,
        **joined_notes(await unknown_keywords(graph, query.keyword), view.notes),
        **graph.origin.fields(),
    }


async def distances_to(view: GraphView, source: int, wanted: Array, limit: float) -> Array:
    """Those within the limit, to a set. Labels give them where that is so small that it costs less."""
    if view.relation is Relation.SAME and await view.has_labels():
        if (
            count_bits(wanted) * view.labels.seconds_per_pair
            < whole_work(view.rows) * SECONDS_PER_WORK / 2
        ):
            nodes = members_of(wanted)
            bounds = await view.bounds(np.full(len(nodes), source), nodes)
            if bounds.proven.all():
                within: Array = bounds.upper[(bounds.upper <= limit) & (bounds.upper < np.inf)]
                return within
    return (await view.search(k_nearest, Goal(np.array([source]), wanted, ENDLESS, 0.0, limit)))[1]
