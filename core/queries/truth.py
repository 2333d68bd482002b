"""True distances by searching the graph, for the pairs that labels do not prove.

Below a sketch's own estimate, a search need not enter a global landmark, since the labels cover every
path through one (Farhan, Wang, Lin and McKay 2019). Those are the hubs, which make a search slow.
"""

import functools

import numpy as np

from hopmark.core.graph.rounding import SAME_SUM
from hopmark.core.graph.routes import Router
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.bits import bits_of, count_bits
from hopmark.core.queries.in_memory import InMemory
from hopmark.core.queries.pace import ENDLESS, WORK_PER_PIECE
from hopmark.core.queries.snapshot import Estimates

_SAMPLE = 8  # pairs that are searched one by one first, to learn what that costs
_SHARED_DISCOUNT = 3  # one search outwards follows edges so much faster than many that meet


async def true_distances(
    graph: InMemory, sources: Array, targets: Array, bounds: Array, most: int = ENDLESS
) -> Estimates:
    """The truth for each pair, or its bound if that is less; for as many as `most` work will prove.

    Unless the graph `must_prove`, no bound may be above its labels' estimate.
    """
    found = await _searched(graph, sources, targets, bounds, most)
    if graph.weighted:  # whether a search passed a landmark must not show in the last digit
        np.copyto(found.distances, bounds, where=bounds / SAME_SUM <= found.distances)
    return found


async def _searched(
    graph: InMemory, sources: Array, targets: Array, bounds: Array, most: int
) -> Estimates:
    router = graph.router
    if not graph.must_prove and len(graph.contents.barred):
        router = router.avoiding(graph.contents.barred)
    if len(sources) == 1:
        return await _Prover(graph, router, sources, targets, bounds, most).one_by_one()

    def by_shared_end() -> tuple[bool, Array]:
        is_reversed = _distinct(targets) < _distinct(sources)
        return is_reversed, np.argsort(targets if is_reversed else sources, kind="stable")

    is_reversed, order = await graph.pace.run(by_shared_end, 1e-7 * len(sources))
    if is_reversed:
        router, sources, targets = router.reversed(), targets, sources
    prover = _Prover(graph, router, sources[order], targets[order], bounds[order], most)
    found = await (prover.by_weight() if graph.weighted else prover.one_by_one())
    whole = Estimates(np.empty(len(order)), np.empty(len(order), np.bool_))
    whole.distances[order], whole.proven[order] = found
    return whole


def _distinct(nodes: Array) -> int:
    return int(np.count_nonzero(np.diff(np.sort(nodes))))


class _Prover:
    """Its pairs are in the order of their sources."""

    def __init__(
        self,
        graph: InMemory,
        router: Router,
        sources: Array,
        targets: Array,
        bounds: Array,
        most: int,
    ) -> None:
        self._graph, self._router = graph, router
        self._sources, self._targets = sources, targets
        self._found = Estimates(bounds.copy(), np.zeros(len(bounds), np.bool_))
        self._work_left = most

    async def one_by_one(self, cells: Array | slice = slice(None)) -> Estimates:
        """In hops, the pairs of one source share its search as they go."""
        sources, targets, done = self._sources[cells], self._targets[cells], 0
        truth = self._found.distances[cells]
        while done < len(sources) and self._work_left > 0:
            rest = sources[done:], targets[done:], truth[done:], WORK_PER_PIECE
            search = functools.partial(self._router.lower, *rest)
            count, work = await self._graph.pace.search(search, self._work_left) or (0, ENDLESS)
            done, self._work_left = done + count, self._work_left - work
        self._found.distances[cells], self._found.proven[cells] = (
            truth,
            np.arange(len(truth)) < done,
        )
        return self._found

    async def by_weight(self) -> Estimates:
        """A source with so many targets that it costs less gets one search outwards."""
        _, starts, sizes = np.unique(self._sources, return_index=True, return_counts=True)
        if sizes.max(initial=0) > _SAMPLE:
            before = self._work_left
            await self.one_by_one(np.linspace(0, len(self._sources) - 1, _SAMPLE).astype(np.int64))
            each = (before - self._work_left) / _SAMPLE
            is_shared = sizes * each * _SHARED_DISCOUNT > self._router.whole_work
            for start, size in zip(starts[is_shared], sizes[is_shared], strict=True):
                await self._from_one(slice(start, start + size))
        return await self.one_by_one(np.flatnonzero(~self._found.proven))

    async def _from_one(self, cells: slice) -> None:
        ends, bounds = self._targets[cells], self._found.distances[cells]
        wanted = bits_of(ends, self._graph.listing.size)
        goal = int(self._sources[cells][0]), wanted, count_bits(wanted), (0, bounds.max())
        search = functools.partial(self._router.nearest, *goal)
        found = await self._graph.pace.search(search, max(self._work_left, 0))
        self._work_left -= self._router.whole_work
        if found:
            order = np.argsort(found[0])
            nodes, distances = np.append(found[0][order], -1), np.append(found[1][order], np.inf)
            places = nodes[:-1].searchsorted(ends)
            np.minimum(
                bounds, np.where(nodes[places] == ends, distances[places], np.inf), out=bounds
            )
            self._found.proven[cells] = True
