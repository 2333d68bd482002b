"""The graph: text ids, and edges in compressed sparse rows.

Nodes are numbered in the code-point order of their ids. The same edges therefore give the same
graph in whatever order a file lists them, and comparing two numbers compares the two ids.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph.edge_types import ALL_TYPES, Census, TypeRule
from hopmark.core.kernels.arrays import Array, i64
from hopmark.core.kernels.jit import kernel

MAX_NODES = 2**31 - 1
NO_WEIGHTS = np.empty(0, np.float64)


class Adjacency(NamedTuple):
    """A row of neighbours for each node, ascending."""

    offsets: Array  # int64
    targets: Array  # int32
    weights: Array  # float64, beside `targets`; empty where distances are hops


class TaggedRows(NamedTuple):
    """An `Adjacency` of edges with types or times. A row ascends by type, and then by neighbour."""

    offsets: Array
    targets: Array
    weights: Array
    tags: Array  # int64, beside `targets`


class Multigraph(NamedTuple):
    outgoing: TaggedRows
    census: Census


@dataclass(frozen=True)
class Graph:
    """A graph without self-loops or parallel edges. An undirected edge is in both ends' rows.

    Where edges have types or times, `multi` has them all. The rest then describes the graph that labels
    cover: for each pair of nodes, the lightest edge of the default types.
    """

    ids: pa.LargeStringArray
    outgoing: Adjacency
    directed: bool
    weighted: bool
    names: pa.LargeStringArray | None = None  # beside `ids`, where the file had any; "" for none
    multi: Multigraph | None = None
    default_types: TypeRule = ALL_TYPES

    @property
    def census(self) -> Census:
        return self.multi.census if self.multi else Census.plain(self.edges)

    @property
    def nodes(self) -> int:
        return len(self.ids)

    @property
    def edges(self) -> int:
        return len(self.outgoing.targets) // (1 if self.directed else 2)

    @cached_property
    def incoming(self) -> Adjacency:
        if not self.directed:
            return self.outgoing
        return _transposed(self.outgoing, *map(np.empty_like, self.outgoing[1:]))


def build_graph(
    ids: pa.Array,
    sources: Array,
    targets: Array,
    weights: Array | None,
    directed: bool,
    names: pa.Array | None = None,
) -> Graph:
    """The graph of edges whose ends are positions in `ids`, which are distinct, in any order.

    Self-loops are dropped, and the lightest of parallel edges is kept.
    """
    ids, names, number = in_id_order(ids, names)
    outgoing = adjacency_of(number, sources, targets, weights, directed)
    return Graph(ids, outgoing, directed, weights is not None, names)


def in_id_order(ids: pa.Array, names: pa.Array | None) -> tuple[pa.Array, pa.Array | None, Array]:
    """Both, and the number that each position gets."""
    if len(ids) > MAX_NODES:
        raise HopmarkError(Code.TOO_LARGE, f"A graph may have at most {MAX_NODES:,} nodes.")
    ids = ids.cast(pa.large_string())
    order = pc.sort_indices(ids).to_numpy().astype(np.int32)
    return ids.take(order), None if names is None else names.take(order), positions_in(order)


def adjacency_of(
    number: Array, sources: Array, targets: Array, weights: Array | None, directed: bool
) -> Adjacency:
    """The ends are positions in `number`."""
    sources, targets = sources.astype(np.int32, copy=False), targets.astype(np.int32, copy=False)
    keys = np.empty(len(sources) * (1 if directed else 2), np.int64)
    _edge_keys(number, sources, targets, directed, keys)
    lengths = NO_WEIGHTS
    if weights is None:
        keys.sort()
    else:
        by_key = np.argsort(keys)
        keys, lengths = (
            keys[by_key],
            np.asarray(weights, np.float64)[by_key // (1 if directed else 2)],
        )
    return _rows(len(number), keys, lengths, np.empty(len(keys), np.int32))


def empty_graph(directed: bool = False, weighted: bool = False) -> Graph:
    outgoing = Adjacency(np.zeros(1, np.int64), np.empty(0, np.int32), NO_WEIGHTS)
    return Graph(pa.array([], pa.large_string()), outgoing, directed, weighted)


def edge_arrays(graph: Graph) -> tuple[Array, Array, Array | None]:
    """The sources, targets and weights of all edges, sorted. An undirected edge comes once."""
    offsets, targets, weights = graph.outgoing
    sources = sources_of(offsets)
    listed = slice(None) if graph.directed else sources < targets
    return sources[listed], targets[listed], weights[listed] if graph.weighted else None


def sources_of(offsets: Array) -> Array:
    """Each arc's."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


def positions_in(order: Array) -> Array:
    """The inverse of a permutation: where each number stands in it."""
    positions = np.empty(len(order), np.int32)
    positions[order] = np.arange(len(order), dtype=np.int32)
    return positions


@kernel
def _edge_keys(number: Array, sources: Array, targets: Array, directed: bool, keys: Array) -> None:
    """Write each edge to `keys` as one sortable number; an undirected one twice, side by side.

    Sorting these reads memory in order, and so beats scattering the edges into rows.
    """
    for edge in range(len(sources)):
        source, target = i64(number[sources[edge]]), i64(number[targets[edge]])
        if directed:
            keys[edge] = source << 32 | target
        else:
            keys[2 * edge], keys[2 * edge + 1] = source << 32 | target, target << 32 | source


@kernel
def _rows(nodes: int, keys: Array, weights: Array, targets: Array) -> Adjacency:
    """From sorted keys: no self-loops, and of equal keys the least weight.

    Fills `targets`, and reuses `weights`.
    """
    offsets = np.zeros(nodes + 1, np.int64)
    kept, previous = 0, -1
    for i in range(len(keys)):
        source, target = keys[i] >> 32, keys[i] & 0xFFFFFFFF
        if source != target and keys[i] != previous:
            targets[kept], previous = target, keys[i]
            if len(weights):
                weights[kept] = weights[i]
            offsets[source + 1] += 1
            kept += 1
        elif source != target and len(weights):
            weights[kept - 1] = min(weights[kept - 1], weights[i])
    for node in range(nodes):
        offsets[node + 1] += offsets[node]
    return Adjacency(offsets, targets[:kept], weights[:kept])


@kernel
def _transposed(adjacency: Adjacency, targets: Array, weights: Array) -> Adjacency:
    """Every edge reversed, into the given arrays. The rows come out ascending."""
    nodes = len(adjacency.offsets) - 1
    offsets = np.zeros(nodes + 2, np.int64)
    for target in adjacency.targets:
        offsets[target + 2] += 1
    for node in range(nodes):
        offsets[node + 2] += offsets[node + 1]
    for node in range(nodes):
        for edge in range(adjacency.offsets[node], adjacency.offsets[node + 1]):
            row = adjacency.targets[edge]
            place = offsets[row + 1]
            offsets[row + 1] += 1
            targets[place] = node
            if len(weights):
                weights[place] = adjacency.weights[edge]
    return Adjacency(offsets[:-1], targets, weights)
