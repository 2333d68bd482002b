"""Applies acknowledged changes to the graph, the node table and the keyword table.

Changes are numbered. Within one, removals come before additions, so an addition stands unless
its node or pair is removed by a later number.
"""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.graph.attributes import Attributes, distinct, pair_table, without
from hopmark.core.graph.change import Change
from hopmark.core.graph.csr import Graph, build_graph, edge_arrays
from hopmark.core.graph.ids import positions_of, text_array
from hopmark.core.kernels.arrays import Array


class _Removals(dict[str, int]):
    """The number of the change that last removed each node."""

    def __init__(self, changes: list[Change]) -> None:
        for change in changes:
            if change.kind == "nodes":
                self.update(dict.fromkeys(change.remove, change.number))

    def spare(self, number: int, *nodes: str) -> bool:
        return all(self.get(node, 0) <= number for node in nodes)

    def kept(self, ids: pa.Array) -> pa.BooleanArray:
        return pc.invert(pc.is_in(ids, text_array(self)))


def edited_graph(graph: Graph, changes: list[Change]) -> Graph:
    """The graph after the changes; the very same object if they leave it as it was."""
    removals = _Removals(changes)
    weights: dict[tuple[str, ...], float | None] = {}  # None removes the edge
    mentioned: set[str] = set()
    for change in (change for change in changes if change.kind == "edges"):
        for edge, is_added in [(e, False) for e in change.remove] + [(e, True) for e in change.add]:
            ends = tuple(edge[:2] if graph.directed else sorted(edge[:2]))
            is_there = is_added and removals.spare(change.number, *ends)
            weights[ends] = (edge[2] if len(edge) > 2 else 1.0) if is_there else None
            mentioned.update(end for end in ends if is_added and removals.spare(change.number, end))
    if not weights and not removals:
        return graph

    is_kept = removals.kept(graph.ids)
    ids = pc.unique(pa.concat_arrays([graph.ids.filter(is_kept), text_array(mentioned)]))
    number = np.where(is_kept, np.cumsum(is_kept) - 1, -1)
    sources, targets, lengths = edge_arrays(graph)
    sources, targets = number[sources], number[targets]
    touched = positions_of([end for ends in weights for end in ends], ids).reshape(-1, 2)
    known = touched[(touched >= 0).all(axis=1)]
    arcs = known if graph.directed else np.concatenate([known, known[:, ::-1]])
    is_touched = np.isin(_as_one_number(sources, targets), _as_one_number(*arcs.T))
    stays = (sources >= 0) & (targets >= 0) & ~is_touched
    given = np.array(list(weights.values()), np.float64)
    added = ~np.isnan(given)
    names = graph.names
    if names is not None:
        names = pa.concat_arrays(
            [names.filter(is_kept), text_array([""] * (len(ids) - is_kept.true_count))]
        )
    edited = build_graph(
        ids,
        np.append(sources[stays], touched[added, 0]),
        np.append(targets[stays], touched[added, 1]),
        None if lengths is None else np.append(lengths[stays], given[added]),
        graph.directed,
        names,
    )
    is_same = edited.ids == graph.ids and edited.names == graph.names
    return (
        graph if is_same and all(map(np.array_equal, edited.outgoing, graph.outgoing)) else edited
    )


def _as_one_number(sources: Array, targets: Array) -> Array:
    return sources.astype(np.int64) << 32 | targets


def edited_nodes(table: Attributes, changes: list[Change]) -> Attributes:
    removals = _Removals(changes)
    names: dict[str, str | None] = {}  # None keeps the name that the node has
    for change in (change for change in changes if change.kind == "nodes"):
        for node, *name in change.add:
            if removals.spare(change.number, node):
                names[node] = name[0] if name else names.get(node)
    if not names and not removals:
        return table
    return _with_nodes(_without_nodes(table, removals), names)


def edited_keywords(table: Attributes, changes: list[Change]) -> Attributes:
    removals = _Removals(changes)
    is_held: dict[tuple[str, str], bool] = {}
    for change in (change for change in changes if change.kind == "keywords"):
        for pairs, is_added in ((change.remove, False), (change.add, True)):
            for node, keyword in pairs:
                if removals.spare(change.number, node):
                    is_held[node, keyword] = is_added
    if not is_held and not removals:
        return table
    added = [pair for pair, held in is_held.items() if held]
    removed = pair_table(pair for pair, held in is_held.items() if not held)
    table = _with_nodes(_without_nodes(table, removals), {node: None for node, _ in added})
    return replace(
        table,
        pairs=distinct(without(table.pairs, removed), pair_table(added)),
        withdrawn=distinct(without(table.withdrawn, pair_table(added)), removed),
    )


def _without_nodes(table: Attributes, removals: _Removals) -> Attributes:
    is_kept = removals.kept(table.ids)
    pairs, withdrawn = (t.filter(removals.kept(t["id"])) for t in (table.pairs, table.withdrawn))
    return Attributes(table.ids.filter(is_kept), table.names.filter(is_kept), pairs, withdrawn)


def _with_nodes(table: Attributes, names: dict[str, str | None]) -> Attributes:
    ids = pc.unique(pa.concat_arrays([table.ids, text_array(names)]))
    old = pa.concat_arrays([table.names, text_array([""] * (len(ids) - len(table.ids)))])
    new = text_array(names.values()).take(pc.index_in(ids, text_array(names)))
    return replace(table, ids=ids, names=pc.coalesce(new, old))
