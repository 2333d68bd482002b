"""The edges that an answer shows. They are those that its query may follow."""

import functools
from collections import defaultdict
from typing import Any

import numpy as np

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph.edge_types import STAMP_BITS, STAMP_MASK, STAMP_OF_1970
from hopmark.core.graph.search.incident import Found, edges_between
from hopmark.core.graph.times import iso_text
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.models import Filter
from hopmark.core.queries.snapshot import MemorySnapshot
from hopmark.core.queries.views.filters import leg
from hopmark.core.queries.views.view import GraphView

Edge = dict[str, Any]

MOST_EDGES = 100_000  # that one answer may have to look at

_SECONDS_PER_EDGE = 4e-6


def time_of(stamp: int) -> str | None:
    return iso_text(stamp - STAMP_OF_1970) if stamp else None


async def edges_by_step(
    view: GraphView, filter: Filter, nears: Array, fars: Array
) -> dict[tuple[int, int], list[Edge]]:
    """Those that lead from any of the distinct `nears` to any of `fars`, by the two."""
    tagged = leg(view, filter, has_tags=True)
    found = await tagged.search(edges_between, nears, fars, MOST_EDGES)
    if len(found.tags) > MOST_EDGES:
        detail = f"edges: there are over {MOST_EDGES:,}. Ask for fewer sources or results, or leave it out."
        raise HopmarkError(Code.TOO_LARGE, detail)
    work = functools.partial(_by_step, view.snapshot, found, tagged.is_reversed)
    return await view.executor.run(work, _SECONDS_PER_EDGE * len(found.tags))


async def edges_among(view: GraphView, filter: Filter, nodes: Array) -> list[Edge]:
    """Each once, whichever way it runs."""
    nodes, stored = np.unique(nodes), filter.model_copy(update={"direction": "out"})
    steps = await edges_by_step(view, stored, nodes, nodes)

    def listed() -> list[Edge]:
        edges = (edge for own in steps.values() for edge in own)
        is_directed = view.snapshot.directed
        return sorted(
            (own for own in edges if is_directed or own["source"] < own["target"]), key=_rank
        )

    return await view.executor.run(listed, _SECONDS_PER_EDGE * len(steps))


def _by_step(
    snapshot: MemorySnapshot, found: Found, is_reversed: bool
) -> dict[tuple[int, int], list[Edge]]:
    nodes, types = list({*found.nears, *found.fars}), snapshot.version.all_edges.census.types
    ids = dict(zip(nodes, snapshot.listing.ids(np.array(nodes, np.int64)), strict=True))
    steps = defaultdict(list)
    for near, far, side, tag, weight in zip(*found, strict=True):
        source, target = (near, far) if side == is_reversed else (far, near)
        steps[near, far].append(
            {
                "source": ids[source],
                "target": ids[target],
                "type": types[tag >> STAMP_BITS],
                "weight": weight if snapshot.weighted else None,
                "time": time_of(tag & STAMP_MASK),
            }
        )
    for edges in steps.values():
        edges.sort(key=_rank)
    return steps


def _rank(edge: Edge) -> tuple[float, str, str, str]:
    return edge["weight"] or 0, edge["type"], edge["source"], edge["target"]
