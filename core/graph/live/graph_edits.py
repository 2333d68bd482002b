"""Folds acknowledged changes into a graph.

Changes are numbered. Within one, removals come before additions, so an addition stands unless a
later number removes the edge, its pair, one of its nodes, or that node's edges of its type.
"""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.graph.change import Change
from hopmark.core.graph.csr import Graph
from hopmark.core.graph.edge_types import ANY_TYPE, STAMP_BITS, UNTYPED, stamp_of
from hopmark.core.graph.ids import positions_of, text_array
from hopmark.core.graph.multigraph import Edges, edges_of, graph_of
from hopmark.core.kernels.arrays import Array

_Key = tuple[str, str, str]  # an edge's ends, in order where it has no direction, and its type


class _Outcome:
    """What some changes come to. Each mapping has the number of the last one to touch a thing."""

    def __init__(self, changes: list[Change], directed: bool) -> None:
        self._directed = directed
        self.removed_nodes: dict[str, int] = {}
        self.edges: dict[_Key, int] = {}  # also with `ANY_TYPE`
        self.cleared: dict[tuple[str, str], int] = {}
        self._mentioned: dict[str, int] = {}
        self._added: dict[_Key, tuple[int, Any]] = {}
        for change in changes:
            if change.kind == "nodes":
                self.removed_nodes |= dict.fromkeys(change.remove, change.number)
            elif change.kind == "edges":
                self._note(change)

    def _note(self, change: Change) -> None:
        (removed, cleared, added), number = change.edge_steps(self._directed), change.number
        self.cleared |= dict.fromkeys(cleared, number)
        self._mentioned |= {end: number for edge in change.additions() for end in edge[:2]}
        for edge in removed:
            self.edges[self._key(*edge)] = number
        for edge in added:
            key = self._key(edge[0], edge[1], edge[3])
            self.edges[key], self._added[key] = number, (number, edge)

    def _key(self, source: str, target: str, type: str) -> _Key:
        return (
            (source, target, type) if self._directed or source < target else (target, source, type)
        )

    def nodes(self) -> list[str]:
        """Those that additions name, and that stay."""
        removed = self.removed_nodes
        return [id for id, number in self._mentioned.items() if removed.get(id, 0) <= number]

    def standing(self) -> list[Any]:
        """The additions that do."""

        def last_removal(a: str, b: str, type: str) -> int:
            return max(
                self.edges[a, b, type],
                self.edges.get((a, b, ANY_TYPE), 0),
                self.removed_nodes.get(a, 0),
                self.removed_nodes.get(b, 0),
                self.cleared.get((a, type), 0),
                0 if self._directed else self.cleared.get((b, type), 0),
            )

        return [edge for key, (number, edge) in self._added.items() if last_removal(*key) <= number]


def edited_graph(graph: Graph, changes: list[Change]) -> Graph:
    """The same object, where they change nothing."""
    outcome = _Outcome(changes, graph.directed)
    if not (outcome.edges or outcome.cleared or outcome.removed_nodes or outcome.nodes()):
        return graph
    is_kept = pc.invert(pc.is_in(graph.ids, text_array(outcome.removed_nodes)))
    ids = pc.unique(pa.concat_arrays([graph.ids.filter(is_kept), text_array(outcome.nodes())]))
    number, old = np.where(is_kept, np.cumsum(is_kept) - 1, -1), edges_of(graph)
    old = old._replace(sources=number[old.sources], targets=number[old.targets])
    old = old.at((np.minimum(*old[:2]) >= 0) & ~_are_touched(old, ids, outcome, graph.directed))
    added = _as_edges(outcome.standing(), ids, old)
    if added.tags is not None:
        old = old._replace(tags=old.tagged())
    names = graph.names
    if names is not None:
        unnamed = text_array([""] * (len(ids) - is_kept.true_count))
        names = pa.concat_arrays([names.filter(is_kept), unnamed])
    new = graph_of(ids, old.joined(added), graph.directed, names, graph.default_types)
    rows = ((own.multi or own).outgoing for own in (new, graph))
    is_same = (new.ids, new.names, new.census) == (graph.ids, graph.names, graph.census)
    return graph if is_same and all(map(np.array_equal, *rows)) else new


def _are_touched(old: Edges, ids: pa.Array, outcome: _Outcome, directed: bool) -> Array:
    """Which of the stored edges the changes have removed, or added anew."""
    codes = {type: code for code, type in enumerate([*old.types, ANY_TYPE])}
    keys = [key for key in outcome.edges if key[2] in codes]
    ends = positions_of([end for key in keys for end in key[:2]], ids).reshape(-1, 2)
    types = np.array([codes[key[2]] for key in keys], np.int64)
    if not directed:
        ends, types = np.concatenate([ends, ends[:, ::-1]]), np.tile(types, 2)
    are_known = ends.min(axis=1) >= 0
    pairs, ranks = np.unique(_as_one(*ends[are_known].T), return_inverse=True)
    touched, own_pairs = _as_one(ranks, types[are_known]), _as_one(old.sources, old.targets)
    are_touched = np.isin(own_pairs, pairs)
    rows = np.flatnonzero(are_touched)
    own_ranks, own_types = pairs.searchsorted(own_pairs[rows]), old.at(rows).tagged() >> STAMP_BITS
    are_touched[rows] = np.isin(_as_one(own_ranks, own_types), touched) | np.isin(
        _as_one(own_ranks, codes[ANY_TYPE]), touched
    )
    if cleared := [key for key in outcome.cleared if key[1] in codes]:
        nodes = positions_of([id for id, _ in cleared], ids)
        lists = _as_one(nodes, np.array([codes[type] for _, type in cleared]))
        for end in old[: 1 if directed else 2]:
            are_touched |= np.isin(_as_one(end, old.tagged() >> STAMP_BITS), lists)
    return are_touched


def _as_edges(added: list[Any], ids: pa.Array, old: Edges) -> Edges:
    """With the columns of the old ones, and tags wherever they need some."""
    sources, targets = (
        positions_of([end for edge in added for end in edge[:2]], ids).reshape(-1, 2).T
    )
    weights = np.array([1 if edge[2] is None else edge[2] for edge in added], np.float64)
    edges = Edges(sources, targets, None if old.weights is None else weights)
    if old.tags is None and all(edge[3] == UNTYPED and edge[4] is None for edge in added):
        return edges
    types = list(dict.fromkeys([*old.types, *(edge[3] for edge in added)]))
    codes = {type: code << STAMP_BITS for code, type in enumerate(types)}
    tags = np.array([codes[edge[3]] | stamp_of(edge[4]) for edge in added], np.int64)
    return edges._replace(tags=tags, types=types)


def _as_one(high: Any, low: Array | int) -> Array:
    numbers: Array = high.astype(np.int64) << 32 | low
    return numbers
