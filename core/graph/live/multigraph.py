"""The edges of all types under changes. It keeps the plain graph within them in step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hopmark.core.graph.edge_types import ANY_TYPE, STAMP_BITS, STAMP_MASK, Census, TypeRule
from hopmark.core.graph.live.arcs import arcs_at
from hopmark.core.graph.live.edges import REMOVE, LiveEdges
from hopmark.core.kernels.arrays import Array


class Step(NamedTuple):
    """Edges to add or to remove, by their nodes' numbers."""

    sources: Array
    targets: Array
    weights: Array
    tags: Array


class LiveMultigraph:
    def __init__(self, edges: LiveEdges, census: Census, default_types: TypeRule, plain: LiveEdges):
        """`plain` has each pair's lightest edge of the default types."""
        self.edges, self.census, self._plain = edges, census, plain
        self._default_types = default_types
        self._types = list(census.types)
        self._numbers = {type: number for number, type in enumerate(self._types)}
        self._is_default = np.array(default_types.admits(self._types), np.bool_)

    def addition(self, ends: Array, weights: Array, types: list[str], stamps: list[int]) -> Step:
        if new := [type for type in dict.fromkeys(types) if type not in self._numbers]:
            self._numbers |= {type: number for number, type in enumerate(new, len(self._types))}
            self._types = self._types + new  # a census may have the old list
            self._is_default = np.append(self._is_default, self._default_types.admits(new))
        tags = self._numbers_of(types) << STAMP_BITS | np.array(stamps, np.int64)
        return Step(ends[:, 0], ends[:, 1], weights, tags)

    def removal(self, ends: Array, types: list[str]) -> Step:
        """An end may be -1. For `ANY_TYPE`, it goes by the edges that there are now."""
        numbers, are_known = self._numbers_of(types), ends.min(axis=1) >= 0
        is_any = np.array([type == ANY_TYPE for type in types], np.bool_) & are_known
        named = are_known & (numbers >= 0)
        step = _removal(ends[named, 0], ends[named, 1], numbers[named] << STAMP_BITS)
        return _joined([step, self._removal_between(*ends[is_any].T)]) if is_any.any() else step

    def clearing(self, nodes: Array, types: list[str]) -> Step:
        """The removal of the edges that there are now from each node, of the type beside it."""
        numbers = self._numbers_of(types)
        wanted = (nodes << 32 | numbers)[np.minimum(nodes, numbers) >= 0]
        ends = arcs_at(self.edges.sides[0], np.unique(wanted >> 32), self.edges.tick)
        step = self._removal_between(*ends)
        is_wanted = np.isin(step.sources << 32 | step.tags >> STAMP_BITS, wanted)
        return Step(*(column[is_wanted] for column in step))

    def isolate(self, nodes: Array) -> None:
        self.apply([self._removal_between(*self.edges.at(nodes))])

    def apply(self, steps: Sequence[Step]) -> None:
        """Only an edge's last change counts, so one that is removed and added again costs nothing."""
        before = self.edges.tick
        self.edges.change(*_joined(steps))
        if self.edges.tick == before:
            return
        arcs, ticks = self.edges.sides[0], np.arange(before + 1, self.edges.tick + 1)
        tags = arcs.event_tags[ticks]
        self._count(tags, np.where(arcs.until[ticks] == ticks, -1, 1))
        if len(ticks := ticks[self._is_default[tags >> STAMP_BITS]]):
            self._project(arcs.ends[2 * ticks + 1], arcs.ends[2 * ticks])

    def _numbers_of(self, types: list[str]) -> Array:
        return np.array([self._numbers.get(type, -1) for type in types], np.int64)

    def _removal_between(self, sources: Array, targets: Array) -> Step:
        pairs = np.unique(sources.astype(np.int64) << 32 | targets)
        sources, targets = pairs >> 32, pairs & 0xFFFF_FFFF
        places, tags, _ = self.edges.between(sources, targets)
        return _removal(sources[places], targets[places], tags)

    def _count(self, tags: Array, gains: Array) -> None:
        old, stamps = self.census, tags & STAMP_MASK
        counts = np.bincount(tags >> STAMP_BITS, gains, len(self._types)).astype(np.int64)
        counts[: len(old.counts)] += np.array(old.counts, np.int64)
        self.census = Census(
            self._types,
            counts.tolist(),
            old.timed + int(gains[stamps > 0].sum()),
            int(stamps.min(initial=old.earliest, where=stamps > 0)),
            int(stamps.max(initial=old.latest)),
        )

    def _project(self, sources: Array, targets: Array) -> None:
        places, tags, weights = self.edges.between(sources, targets)
        lightest, are_default = np.full(len(sources), np.inf), self._is_default[tags >> STAMP_BITS]
        np.minimum.at(lightest, places[are_default], weights[are_default])
        self._plain.change(sources, targets, np.where(lightest < np.inf, lightest, REMOVE))


def _removal(sources: Array, targets: Array, tags: Array) -> Step:
    return Step(sources, targets, np.full(len(tags), REMOVE), tags)


def _joined(steps: Sequence[Step]) -> Step:
    return Step(*map(np.concatenate, zip(*steps, strict=True)))
