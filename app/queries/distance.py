"""One pair: its distance from two labels, or its path."""

import math
from typing import Any

import numpy as np

from hopmark.app.queries.graph_search import search_graph
from hopmark.app.queries.nodes import as_number, checked_id, named, require_nodes
from hopmark.core.graph.routes import Router
from hopmark.core.labels.packed.codec import node_of
from hopmark.core.labels.packed.intersect import between
from hopmark.core.store.reader import View


async def _estimate(view: View, source: str, target: str) -> tuple[float, bool, list[bytes]]:
    """The labels' answer, whether it is proven, and the two labels unless a node has none."""
    sides = view.labels.sides
    forward, backward = await view.read(
        (sides[0], [source.encode()]), (sides[-1], [target.encode()])
    )
    if forward is None or backward is None:
        await require_nodes(view, [source, target])
        return 0.0 if source == target else math.inf, True, []
    return *between(forward, 0, backward, 0), [forward, backward]


async def distance(view: View, source: str, target: str, exact: bool = False) -> dict[str, Any]:
    source, target = checked_id(view, source), checked_id(view, target)
    estimate, proven, labels = await _estimate(view, source, target)
    if exact and not proven:
        pair = [np.array([value]) for value in (*map(node_of, labels), estimate)]
        estimate = float((await search_graph(view, lambda router: router.true_distances(*pair)))[0])
    return {
        "source": source,
        "target": target,
        "distance": as_number(estimate, view.labels.weighted),
        "exact": proven or exact,
        "index": view.labels.id,
    }


async def path(view: View, source: str, target: str) -> dict[str, Any]:
    source, target = checked_id(view, source), checked_id(view, target)
    length, proven, labels = await _estimate(view, source, target)

    def trace(router: Router) -> tuple[float, list[str]]:
        length, nodes = router.path(*map(node_of, labels))
        return length, router.graph.ids.take(np.array(nodes, np.int64)).to_pylist()

    nodes = [source] if source == target else []
    if not nodes and not (proven and length == math.inf):
        length, nodes = await search_graph(view, trace)
    has_names = view.catalog.names.rows > 0
    rows = (
        await require_nodes(view, nodes) if has_names else [{"id": id, "name": ""} for id in nodes]
    )
    return {
        "source": source,
        "target": target,
        "distance": as_number(length, view.labels.weighted),
        "path": [named(row) for row in rows] or None,
        "index": view.labels.id,
    }
