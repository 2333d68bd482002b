"""The order in which nodes become landmarks, and the graph renumbered by it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hopmark.core.graph.csr import Adjacency, Graph, positions_in
from hopmark.core.graph.ids import id_hashes
from hopmark.core.kernels.array_file import Arrays, flattened, restored
from hopmark.core.kernels.arrays import Array, offsets_of, runs_of_rows, u64
from hopmark.core.kernels.intrinsics import prefetch
from hopmark.core.kernels.jit import lean_kernel
from hopmark.core.kernels.threads import in_order

_ARCS_PER_RUN = 1 << 16
_AHEAD = 4


class Hierarchy(NamedTuple):
    """A contracted graph, by rank. A row has a node's arcs to the core, and to those that outrank it."""

    core: int  # nodes
    waves: list[range]  # of all the others
    sides: tuple[Adjacency, ...]


@dataclass(frozen=True)
class RankedGraph:
    """A graph whose nodes are numbered by rank: 0 is the first landmark, and outranks all."""

    order: Array  # the node at each rank
    ranks: Array  # the rank of each node
    sides: tuple[Adjacency, ...]  # outgoing edges, then incoming ones if directed
    weighted: bool
    hierarchy: Hierarchy | None = None

    @property
    def nodes(self) -> int:
        return len(self.order)


def degree_order(graph: Graph, seed: int) -> Array:
    """Nodes by falling in-degree plus out-degree."""
    return by_falling(degrees_of(graph), hashed_order(graph, seed))


def hashed_order(graph: Graph, seed: int) -> Array:
    """Nodes by a seeded hash of their id, which settles ties.

    In the order of their ids, the nodes of a chain would get n / 2 entries each; in random order
    they get about 2 ln n.
    """
    return np.argsort(id_hashes(graph.ids, seed)).astype(np.int32)


def by_falling(scores: Array, ties: Array) -> Array:
    """The nodes of `ties`, sorted. As one key for each, that is ten times as fast as a stable sort."""
    bits = scores[ties].astype(np.float32).view(np.uint32)  # which rise with a positive number
    keys = np.sort((~bits).astype(np.uint64) << 32 | np.arange(len(ties), dtype=np.uint64))
    return ties[keys.astype(np.uint32)]


def degrees_of(graph: Graph) -> Array:
    degrees: Array = np.diff(graph.outgoing.offsets) + np.diff(graph.incoming.offsets)
    return degrees


def ranked(graph: Graph, order: Array, threads: int = 1) -> RankedGraph:
    ranks = positions_in(order)
    sides = [graph.outgoing, graph.incoming] if graph.directed else [graph.outgoing]
    renumbered = tuple(_renumbered(edges, order, ranks, threads) for edges in sides)
    return RankedGraph(order, ranks, renumbered, graph.weighted)


def _renumbered(edges: Adjacency, order: Array, ranks: Array, threads: int) -> Adjacency:
    """Sorting runs of rows stays in the cache, where scattering each edge to its row would not."""
    offsets = offsets_of(np.diff(edges.offsets)[order])
    found = Adjacency(offsets, np.empty_like(edges.targets), np.empty_like(edges.weights))

    def fill(rows: tuple[int, int]) -> None:
        arcs = slice(offsets[rows[0]], offsets[rows[1]])
        keys = np.empty(arcs.stop - arcs.start, np.int64)
        _list_arcs(edges, order[rows[0] : rows[1]], ranks, keys, found.weights[arcs])
        if len(edges.weights):
            found.weights[arcs] = found.weights[arcs][np.argsort(keys)]
        keys.sort()
        found.targets[arcs] = keys

    for _ in in_order(fill, runs_of_rows(offsets, _ARCS_PER_RUN), threads):
        pass
    return found


@lean_kernel
def _list_arcs(edges: Adjacency, nodes: Array, ranks: Array, keys: Array, weights: Array) -> None:
    """A key has its row in the high half, and its target's rank in the low."""
    count = 0
    for row in range(len(nodes)):
        prefetch(edges.offsets, nodes[min(row + 2 * _AHEAD, len(nodes) - 1)], 0)
        prefetch(edges.targets, edges.offsets[nodes[min(row + _AHEAD, len(nodes) - 1)]], 0)
        for edge in range(u64(edges.offsets[nodes[row]]), u64(edges.offsets[nodes[row] + 1])):
            keys[u64(count)] = row << 32 | ranks[u64(edges.targets[edge])]
            if len(weights):
                weights[count] = edges.weights[edge]
            count += 1


def arrays_of_ranked(graph: RankedGraph) -> Arrays:
    arrays = {"order": graph.order, "weighted": np.array([graph.weighted])}
    for side, edges in enumerate(graph.sides):
        arrays |= flattened(f"side{side}", edges)
    return arrays


def ranked_of_arrays(arrays: Arrays) -> RankedGraph:
    names = ["side0", "side1"] if "side1.offsets" in arrays else ["side0"]
    sides, order = tuple(restored(name, Adjacency, arrays) for name in names), arrays["order"]
    return RankedGraph(order, positions_in(order), sides, bool(arrays["weighted"][0]))
