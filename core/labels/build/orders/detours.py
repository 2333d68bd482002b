"""Finds arcs that lie on no shortest path, because the way round by a landmark is shorter.

In a small world with uneven weights, those are most of the arcs.
"""

import functools
from typing import NamedTuple

import numpy as np

from hopmark.core.graph.csr import Graph
from hopmark.core.graph.rounding import ROUNDING
from hopmark.core.graph.search.traversal import distances_from
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.jit import inlined
from hopmark.core.kernels.threads import in_order


class Landmarks(NamedTuple):
    """Each node's distances to a few central nodes, and from them."""

    there: Array  # float64[node, landmark]
    back: Array


def landmarks_at(graph: Graph, nodes: Array, threads: int) -> Landmarks:
    sides = [graph.incoming, graph.outgoing] if graph.directed else [graph.outgoing]
    tables = [np.empty((graph.nodes, len(nodes))) for _ in sides]
    for edges, table in zip(sides, tables, strict=True):
        searches = in_order(functools.partial(distances_from, edges), nodes, threads)
        for column, (distances, _) in enumerate(searches):
            table[:, column] = distances
    return Landmarks(tables[0], tables[-1])


@inlined
def unless_detour(landmarks: Landmarks, source: int, target: int, weight: float) -> float:
    """An arc's weight, or infinity where it is a detour."""
    for landmark in range(landmarks.there.shape[1]):
        if (
            landmarks.there[source, landmark] + landmarks.back[target, landmark]
        ) * ROUNDING < weight:
            return np.inf
    return weight
