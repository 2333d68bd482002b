"""What labels say of distances: a lower and an upper bound. A distance is *proven* where they meet.

| Labels | Lower | Upper |
|---|---|---|
| Exact | the distance | the distance |
| A sketch | the estimate if its balls prove that, else 0 | the estimate |
| Repaired after changes | by all entries | the same if a sound entry gives it, else infinity |
| Nearly repaired | that, or less by a route over later changes | as above, if no such route is as short |
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from hopmark.core.kernels.arrays import Array
from hopmark.core.labels.packed.codec import Packed, unpack
from hopmark.core.labels.packed.intersect import between
from hopmark.core.labels.packed.one_to_many import many_pairs
from hopmark.core.memory.live_index import Version
from hopmark.core.queries.executor import PIECE_SECONDS, Executor

PairBounds = tuple[float, float]

_SECONDS_PER_LABEL_BYTE, _SECONDS_PER_LABEL = 1e-9, 5e-8
_POLL_SECONDS = 0.001
# A change that repair has not reached costs a fraction of a search. More than so many leave few pairs proven.
_LAG_PER_PAIR, _MOST_LAG = 4, 128


class Bounds(NamedTuple):
    """Where all are proven, both may be the same array."""

    lower: Array
    upper: Array

    @classmethod
    def of_estimates(cls, estimates: Array, are_proven: Array) -> "Bounds":
        if np.count_nonzero(are_proven) == len(estimates):
            return cls(estimates.copy(), estimates)
        return cls(np.where(are_proven, estimates, 0), estimates)

    @classmethod
    def filled(cls, count: int, lower: float, upper: float) -> "Bounds":
        return cls(np.full(count, lower, float), np.full(count, upper, float))

    @classmethod
    def joined(cls, parts: list["Bounds"]) -> "Bounds":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def proven(self) -> Array:
        are_equal: Array = self.lower == self.upper
        return are_equal

    def at(self, places: Array | slice) -> "Bounds":
        upper = self.upper[places]
        return Bounds(upper if self.lower is self.upper else self.lower[places], upper)

    def put(self, places: Array | slice, lower: Array | float, upper: Array | float) -> None:
        self.lower[places], self.upper[places] = lower, upper


def of_estimate(estimate: float, is_proven: bool) -> PairBounds:
    return estimate if is_proven else 0.0, estimate


class Labels:
    """Those of a version in memory. They bound distances in its whole graph, along the edges."""

    def __init__(self, version: Version, executor: Executor) -> None:
        self._version, self._executor = version, executor
        self.tick = version.rows.tick
        self.repairs = version.repairs if self.tick else None

    @property
    def are_ready(self) -> bool:
        """Whether any repairs have come as far as this version."""
        return self.repairs is None or self.repairs.covers(self.tick, self._version.listing.size)

    def are_nearly_ready(self, pairs: int) -> bool:
        """Whether they are, or lag so little that asking them about so many pairs still pays."""
        known = max(self.tick - min(_LAG_PER_PAIR * pairs, _MOST_LAG), 1)
        return self.repairs is None or self.repairs.covers(known, self._version.listing.size)

    async def become_ready(self, saving: float) -> bool:
        """Wait for repairs that are nearly done, where that costs less than the seconds they save."""
        while self.repairs and not self.are_ready:
            if saving <= _POLL_SECONDS or self.repairs.seconds_until(self.tick) > saving:
                return False
            await self._executor.pause(_POLL_SECONDS)
            saving -= _POLL_SECONDS
        return True

    @property
    def seconds_per_pair(self) -> float:
        labels = self._version.data.labels[-1]
        return _SECONDS_PER_LABEL + _SECONDS_PER_LABEL_BYTE * len(labels.data) / len(labels.offsets)

    def forward_label(self, node: int) -> tuple[Array, Array]:
        """Its hubs, and their distances."""
        if self.repairs:
            return self.repairs.forward_label(self.tick, node)
        data = self._version.data
        (offsets, packed), row = data.labels[0], min(node, data.directory.size)
        return unpack(Packed(offsets[row : row + 2], packed))[1:]

    def pair(self, source: int, target: int) -> PairBounds:
        """Of two nodes that differ."""
        if self.repairs:
            lower, upper = self._pairs(np.array([source]), np.array([target]))
            return lower.item(), upper.item()
        data = self._version.data
        if max(source, target) >= data.directory.size:
            return math.inf, math.inf
        out, back = data.labels[0], data.labels[-1]
        return of_estimate(*between(out.data, out.offsets[source], back.data, back.offsets[target]))

    async def pairs(self, sources: Array, targets: Array) -> Bounds:
        each, parts = self.seconds_per_pair, []
        step = max(int(PIECE_SECONDS / each), 1)
        for start in range(0, max(len(sources), 1), step):
            ends = sources[start : start + step], targets[start : start + step]
            work = functools.partial(self._pairs, *ends)
            parts.append(await self._executor.run(work, each * len(ends[0])))
        return Bounds.joined(parts)

    def _pairs(self, sources: Array, targets: Array) -> Bounds:
        if self.repairs:
            edges = self._version.rows.sides[0]
            lower, are_proven = self.repairs.pairs_ahead(edges, self.tick, sources, targets)
            return Bounds(lower, np.where(are_proven, lower, np.inf))
        labels, stored = self._version.data.labels, self._version.data.directory.size
        if self._version.listing.size > stored:  # new nodes share the empty label at the end
            sources, targets = np.minimum(sources, stored), np.minimum(targets, stored)
        return Bounds.of_estimates(*many_pairs(labels[0], sources, labels[-1], targets, stored))
