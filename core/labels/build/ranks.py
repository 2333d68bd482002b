"""The order in which nodes become landmarks, and the graph renumbered by it."""

from dataclasses import dataclass

import numpy as np

from hopmark.core.graph.csr import Adjacency, Graph, positions_in, transposed
from hopmark.core.graph.ids import id_hashes
from hopmark.core.kernels.arrays import Array


@dataclass(frozen=True)
class RankedGraph:
    """A graph whose nodes are numbered by rank: 0 is the first landmark, and outranks all."""

    order: Array  # the node at each rank
    ranks: Array  # the rank of each node
    sides: tuple[Adjacency, ...]  # outgoing edges, then incoming ones if directed
    weighted: bool

    @property
    def nodes(self) -> int:
        return len(self.order)


def degree_order(graph: Graph, seed: int) -> Array:
    """Nodes by falling in-degree plus out-degree.

    Ties fall to a seeded hash of the id. In the order of their ids, the nodes of a chain would
    get n / 2 entries each; in random order they get about 2 ln n.
    """
    degrees = np.diff(graph.outgoing.offsets) + np.diff(graph.incoming.offsets)
    return np.lexsort((id_hashes(graph.ids, seed), -degrees)).astype(np.int32)


def ranked(graph: Graph, order: Array) -> RankedGraph:
    reversed_sides = [graph.incoming, graph.outgoing] if graph.directed else [graph.outgoing]
    sides = tuple(transposed(adjacency, order) for adjacency in reversed_sides)
    return RankedGraph(order, positions_in(order), sides, graph.weighted)
