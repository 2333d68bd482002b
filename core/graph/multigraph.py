"""A graph whose edges have types or times, and the plain one within it that labels cover."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hopmark.core.graph.csr import (
    NO_WEIGHTS,
    Adjacency,
    Graph,
    Multigraph,
    TaggedRows,
    adjacency_of,
    build_graph,
    edge_arrays,
    in_id_order,
    sources_of,
)
from hopmark.core.graph.edge_types import (
    ALL_TYPES,
    STAMP_BITS,
    STAMP_MASK,
    UNTYPED,
    Census,
    TypeRule,
)
from hopmark.core.kernels.arrays import Array, offsets_of


class Edges(NamedTuple):
    sources: Array
    targets: Array
    weights: Array | None = None
    tags: Array | None = None
    types: Sequence[str] = (UNTYPED,)  # distinct, by the numbers in the tags

    def at(self, places: Array | slice) -> "Edges":
        weights, tags = (None if own is None else own[places] for own in (self.weights, self.tags))
        return Edges(self.sources[places], self.targets[places], weights, tags, self.types)

    def reversed(self) -> "Edges":
        return self._replace(sources=self.targets, targets=self.sources)

    def joined(self, later: "Edges") -> "Edges":
        """Both have the same columns. The later one's types must start with its own."""
        sources, targets = (
            np.append(self.sources, later.sources),
            np.append(self.targets, later.targets),
        )
        weights, tags = (
            None if own is None or more is None else np.append(own, more)
            for own, more in ((self.weights, later.weights), (self.tags, later.tags))
        )
        return Edges(sources, targets, weights, tags, later.types)

    def tagged(self) -> Array:
        return np.zeros(len(self.sources), np.int64) if self.tags is None else self.tags


def graph_of(
    ids: pa.Array,
    edges: Edges,
    directed: bool,
    names: pa.Array | None = None,
    default_types: TypeRule = ALL_TYPES,
) -> Graph:
    """As `build_graph`. An edge that repeats has the lightest weight, and the latest time."""
    if edges.tags is not None:
        edges = _with_used_types(edges.at(edges.sources != edges.targets))
    if edges.tags is None:
        return narrowed(build_graph(ids, *edges[:3], directed, names), default_types)
    ids, names, number = in_id_order(ids, names)
    edges = edges._replace(sources=number[edges.sources], targets=number[edges.targets])
    rows = _tagged_rows(len(ids), edges if directed else edges.joined(edges.reversed()))
    return with_rows(
        ids, rows, edges.types, (directed, edges.weights is not None), names, default_types
    )


def with_rows(
    ids: pa.Array,
    rows: TaggedRows,
    types: Sequence[str],
    kind: tuple[bool, bool],
    names: pa.Array | None,
    default_types: TypeRule,
) -> Graph:
    """Its `kind` is whether it is directed, and weighted."""
    stamps, arcs_per_edge = rows.tags & STAMP_MASK, 1 if kind[0] else 2
    counts = np.bincount(rows.tags >> STAMP_BITS, minlength=len(types)) // arcs_per_edge
    span = int(stamps.min(initial=STAMP_MASK, where=stamps > 0)), int(stamps.max(initial=0))
    timed = int(np.count_nonzero(stamps)) // arcs_per_edge
    multi = Multigraph(rows, Census(list(types), counts.tolist(), timed, *span))
    return Graph(ids, _lightest(multi, default_types), *kind, names, multi, default_types)


def narrowed(graph: Graph, default_types: TypeRule) -> Graph:
    """The same edges, with other default types."""
    if default_types == graph.default_types:
        return graph
    multi, types = graph.multi, graph.census.types
    if default_types.admits(types) == graph.default_types.admits(types):
        return replace(graph, default_types=default_types)
    if multi is None:
        tags = np.zeros(len(graph.outgoing.targets), np.int64)
        multi = Multigraph(TaggedRows(*graph.outgoing, tags), graph.census)
    outgoing = _lightest(multi, default_types)
    return replace(graph, outgoing=outgoing, multi=multi, default_types=default_types)


def edges_of(graph: Graph) -> Edges:
    """Of all types. An undirected edge comes once."""
    if graph.multi is None:
        return Edges(*edge_arrays(graph))
    arcs = _arcs(graph.multi, graph.weighted)
    return arcs if graph.directed else arcs.at(arcs.sources < arcs.targets)


def tagged_sides(graph: Graph) -> tuple[TaggedRows, ...]:
    """The outgoing rows, and then any incoming ones. A plain graph has none."""
    if graph.multi is None or not graph.directed:
        return graph.multi[:1] if graph.multi else ()
    backwards = _arcs(graph.multi, graph.weighted).reversed()
    return graph.multi.outgoing, _tagged_rows(graph.nodes, backwards)


def _arcs(multi: Multigraph, weighted: bool) -> Edges:
    offsets, targets, weights, tags = multi.outgoing
    return Edges(
        sources_of(offsets), targets, weights if weighted else None, tags, multi.census.types
    )


def _lightest(multi: Multigraph, rule: TypeRule) -> Adjacency:
    rows, is_default = multi.outgoing, np.array(rule.admits(multi.census.types), np.bool_)
    if is_default.tolist() == [True]:
        return Adjacency(*rows[:3])
    arcs = _arcs(multi, len(rows.weights) > 0).at(is_default[rows.tags >> STAMP_BITS])
    return adjacency_of(np.arange(len(rows.offsets) - 1, dtype=np.int32), *arcs[:3], True)


def _with_used_types(edges: Edges) -> Edges:
    """They are numbered in code-point order. Where no edge has a type or a time, there are no tags."""
    tags = edges.tagged()
    used = np.flatnonzero(np.bincount(tags >> STAMP_BITS)).tolist()
    used.sort(key=edges.types.__getitem__)
    number, types = np.zeros(len(edges.types), np.int64), [edges.types[own] for own in used]
    number[used] = np.arange(len(used))
    tags = number[tags >> STAMP_BITS] << STAMP_BITS | tags & STAMP_MASK
    if types in ([], [UNTYPED]) and not tags.any():
        return Edges(*edges[:3])
    return edges._replace(tags=tags, types=types)


def _tagged_rows(nodes: int, arcs: Edges) -> TaggedRows:
    groups = arcs.sources.astype(np.int64) * len(arcs.types) + (arcs.tagged() >> STAMP_BITS)
    if nodes**2 * len(arcs.types) < 2**63:  # one key sorts several times faster than two
        order = np.argsort(groups * nodes + arcs.targets)
    else:
        order = np.lexsort((arcs.targets, groups))
    arcs, groups = arcs.at(order), groups[order]
    firsts = np.flatnonzero(np.diff(groups, prepend=-1) | np.diff(arcs.targets, prepend=-1))
    return TaggedRows(
        offsets_of(np.bincount(arcs.sources[firsts], minlength=nodes)),
        arcs.targets[firsts].astype(np.int32),
        NO_WEIGHTS if arcs.weights is None else np.minimum.reduceat(arcs.weights, firsts),
        np.maximum.reduceat(arcs.tagged(), firsts),
    )
