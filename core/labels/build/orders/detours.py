"""Finds arcs that lie on no shortest path, because the way round by a large hub is shorter.

In a small world with uneven weights, those are most of the arcs.
"""

import functools
from typing import NamedTuple

import numpy as np

from hopmark.core.graph.csr import Graph
from hopmark.core.graph.rounding import ROUNDING
from hopmark.core.graph.traversal import distances_from
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.jit import inlined
from hopmark.core.kernels.threads import in_order


class Beacons(NamedTuple):
    """Each node's distances to a few hubs, and from them."""

    there: Array  # float64[node, hub]
    back: Array


def beacons_at(graph: Graph, hubs: Array, threads: int) -> Beacons:
    sides = [graph.incoming, graph.outgoing] if graph.directed else [graph.outgoing]
    tables = [np.empty((graph.nodes, len(hubs))) for _ in sides]
    for edges, table in zip(sides, tables, strict=True):
        searches = in_order(functools.partial(distances_from, edges), hubs, threads)
        for column, (distances, _) in enumerate(searches):
            table[:, column] = distances
    return Beacons(tables[0], tables[-1])


@inlined
def unless_detour(beacons: Beacons, source: int, target: int, weight: float) -> float:
    """An arc's weight, or infinity where it is a detour."""
    for hub in range(beacons.there.shape[1]):
        if (beacons.there[source, hub] + beacons.back[target, hub]) * ROUNDING < weight:
            return np.inf
    return weight
