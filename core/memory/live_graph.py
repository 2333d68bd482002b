"""The edges of an index under changes: the plain graph that labels cover, and any of other types."""

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hopmark.core.graph.change import Change
from hopmark.core.graph.edge_types import ANY_TYPE, Census, TypeRule, stamp_of
from hopmark.core.graph.ids import text_array
from hopmark.core.graph.live.edges import REMOVE, LiveEdges
from hopmark.core.graph.live.multigraph import LiveMultigraph, Step
from hopmark.core.graph.search.rows import Rows
from hopmark.core.kernels.arrays import Array
from hopmark.core.memory.index_data import IndexData
from hopmark.core.search.live_directory import LiveDirectory


@dataclass(frozen=True)
class AllEdges:
    """Those of every type, at one moment."""

    rows: Rows
    census: Census
    default_types: TypeRule
    busiest: dict[Any, Array] = field(default_factory=dict)  # sets that queries have worked out

    @functools.cached_property
    def numbers(self) -> dict[str, int]:
        """Of the types that some edge has."""
        types, counts = self.census[:2]
        return {type: number for number, type in enumerate(types) if counts[number]}

    @functools.cached_property
    def default(self) -> Array:
        return self.mask(self.default_types)

    def mask(self, rule: TypeRule) -> Array:
        """A byte for each type: 1 where the rule admits it, and some edge has it."""
        only, avoided = rule
        mask = self._all.copy() if not only or ANY_TYPE in only else np.zeros_like(self._all)
        for types, value in ((only, 1), (avoided, 0)):
            for number in map(self.numbers.get, types):
                if number is not None:
                    mask[number] = value
        return np.zeros_like(mask) if ANY_TYPE in avoided else mask

    @functools.cached_property
    def _all(self) -> Array:
        return (np.array([*self.census.counts, 0]) > 0).astype(np.uint8)  # so it is never empty


class LiveGraph:
    def __init__(self, data: IndexData, directory: LiveDirectory) -> None:
        metadata, self._directory = data.metadata, directory
        kind = metadata.directed, metadata.weighted
        self.plain = LiveEdges(data.sides[0], data.sides[-1], *kind)
        self._default_types = TypeRule(*metadata.default_types)
        self._multi: LiveMultigraph | None = None
        if metadata.census is not None:
            edges = LiveEdges(data.tagged_sides[0], data.tagged_sides[-1], *kind)
            self._multi = self._multigraph(edges, Census(*metadata.census))

    def all_edges(self) -> AllEdges:
        self._make_room()
        edges = self._multi.edges if self._multi else self.plain
        census = self._multi.census if self._multi else Census.plain(edges.count)
        return AllEdges(Rows(edges.sides, edges.tick), census, self._default_types)

    def change(self, changes: list[Change]) -> None:
        if self._multi is None and any(change.replace is not None for change in changes):
            self._multi = self._multigraph(self.plain.with_tags(), Census.plain(self.plain.count))
        if self._multi is None:
            self._change_plain(changes)
        else:
            self._change_tagged(self._multi, changes)

    def isolate(self, nodes: Array) -> None:
        self._make_room()
        if self._multi is None:
            sources, targets = self.plain.at(nodes)
            self.plain.change(sources, targets, np.full(len(sources), REMOVE))
        else:
            self._multi.isolate(nodes)

    def _multigraph(self, edges: LiveEdges, census: Census) -> LiveMultigraph:
        return LiveMultigraph(edges, census, self._default_types, self.plain)

    def _change_plain(self, changes: list[Change]) -> None:
        edges = [edge for change in changes for edge in (*change.remove, *change.add)]
        sizes = [size for change in changes for size in (len(change.remove), len(change.add))]
        is_added = np.repeat(np.arange(len(sizes)) % 2 == 1, sizes)
        weights = np.array([edge[2] if len(edge) > 2 else 1 for edge in edges], np.float64)
        weights[~is_added] = REMOVE
        sources, targets = self._ends(edges, is_added).T
        are_known = np.minimum(sources, targets) >= 0
        self.plain.change(sources[are_known], targets[are_known], weights[are_known])

    def _change_tagged(self, multi: LiveMultigraph, changes: list[Change]) -> None:
        steps: list[Step] = []
        for change in changes:
            removed, cleared, added = change.edge_steps(self.plain.directed)
            if steps and (cleared or any(edge[2] == ANY_TYPE for edge in removed)):
                multi.apply(steps)  # since those go by what there is
                steps = []
            if removed:
                ends = self._ends(removed, np.zeros(len(removed), np.bool_))
                steps.append(multi.removal(ends, [edge[2] for edge in removed]))
            if cleared:
                listed = list(change.additions())  # they name nodes, even where they do not last
                self._ends(listed, np.ones(len(listed), np.bool_))
                nodes = self._directory.listing().find_all([id for id, _ in cleared])
                steps.append(multi.clearing(nodes, [type for _, type in cleared]))
            if added:
                ends = self._ends(added, np.ones(len(added), np.bool_))
                weights = np.array([1 if own[2] is None else own[2] for own in added], np.float64)
                types, stamps = [own[3] for own in added], [stamp_of(own[4]) for own in added]
                steps.append(multi.addition(ends, weights, types, stamps))
        if steps:
            multi.apply(steps)

    def _ends(self, edges: list[Any], is_added: Array) -> Array:
        """A row of two numbers for each. Unknown ends of an added edge become nodes; others are -1."""
        ids = text_array([end for edge in edges for end in edge[:2]])
        ends = self._directory.numbers(ids, is_added.repeat(2)).reshape(-1, 2)
        self._make_room()
        return ends

    def _make_room(self) -> None:
        self.plain.make_room(self._directory.size, 0)
        if self._multi is not None:
            self._multi.edges.make_room(self._directory.size, 0)
