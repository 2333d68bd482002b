"""Estimate, then prove: searches of the graph close the bounds that labels have left open.

Below a sketch's own estimate, a search need not enter a global landmark, since the labels cover every
path through one (Farhan, Wang, Lin and McKay 2019). They have the most edges, which make a search slow.
"""

import contextlib
import math
import time

import numpy as np

from hopmark.core.graph.rounding import SAME_SUM, just_above
from hopmark.core.graph.search.bidirectional import lower_to_truth
from hopmark.core.graph.search.frontiers import whole_work
from hopmark.core.graph.search.k_nearest import Goal, k_nearest
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.bits import bits_of
from hopmark.core.queries.bounds import Bounds
from hopmark.core.queries.executor import ENDLESS, WORK_PER_PIECE, OutOfBudgetError
from hopmark.core.queries.views.view import GraphView, View

_SAMPLE = 8  # pairs that are searched one by one first, to learn what that costs
_SHARED_DISCOUNT = 3  # one search outwards follows edges so much faster than many that meet


def proof_budget(view: View, exact: bool) -> int:
    """The work that a query may spend on proofs."""
    return ENDLESS if exact or not view.estimates_id else view.snapshot.proof_budget


async def prove(
    view: GraphView,
    sources: Array,
    targets: Array,
    bounds: Bounds,
    budget: int = ENDLESS,
    reach: float = math.inf,
) -> int:
    """Close as many of the bounds as the budget allows, and return how many were open.

    They must be this view's own. A distance that is beyond `reach` counts as infinite.
    """
    if not len(cells := np.flatnonzero(~bounds.proven)):
        return 0
    started = time.perf_counter()
    if view.estimates_id and len(landmarks := view.snapshot.version.data.landmarks):
        view = view.altered(view.rows._replace(avoided=landmarks))
    if len(cells) > 1:
        is_reversed, cells = await view.executor.run(
            lambda: _by_shared_end(sources, targets, cells), 1e-7 * len(cells)
        )
        if is_reversed:
            view, sources, targets = view.reversed(), targets, sources
    limits = np.minimum(bounds.upper[cells], just_above(reach))
    searches = _Searches(view, sources[cells], targets[cells], limits.copy(), budget)
    with contextlib.suppress(OutOfBudgetError):
        await (searches.by_weight() if view.snapshot.weighted else searches.one_by_one())
    view.note_loss(started)
    truth = searches.distances
    if view.snapshot.weighted:  # whether a search passed a landmark must not show in the last digit
        np.copyto(truth, limits, where=limits / SAME_SUM <= truth)
    truth[truth > reach] = math.inf
    truth = truth[searches.is_done]
    bounds.put(cells[searches.is_done], truth, truth)
    return len(cells)


def _by_shared_end(sources: Array, targets: Array, cells: Array) -> tuple[bool, Array]:
    """Whether the targets repeat more than the sources, and the cells in the order of that end."""
    ends = sources[cells], targets[cells]
    distinct = [np.count_nonzero(np.diff(np.sort(nodes))) for nodes in ends]
    is_reversed = bool(distinct[1] < distinct[0])
    return is_reversed, cells[np.argsort(ends[is_reversed], kind="stable")]


class _Searches:
    """Lowers limits to true distances. Its pairs are in the order of their sources."""

    def __init__(
        self, view: GraphView, sources: Array, targets: Array, limits: Array, budget: int
    ) -> None:
        self._view, self._sources, self._targets, self._budget = view, sources, targets, budget
        self.distances, self.is_done = limits, np.zeros(len(limits), np.bool_)

    async def one_by_one(self, cells: Array | None = None) -> None:
        """These, or all that are left. In hops, the pairs of one source share its search."""
        cells = np.flatnonzero(~self.is_done) if cells is None else cells
        pairs = self._sources[cells], self._targets[cells], self.distances[cells]
        while len(cells) and self._budget > 0:
            done, work = await self._view.search(
                lower_to_truth, *pairs, WORK_PER_PIECE, budget=self._budget
            )
            self.distances[cells[:done]], self.is_done[cells[:done]] = pairs[2][:done], True
            pairs = pairs[0][done:], pairs[1][done:], pairs[2][done:]
            cells, self._budget = cells[done:], self._budget - work

    async def by_weight(self) -> None:
        """A source with so many targets that it costs less gets one search outwards."""
        if len(self._sources) > _SAMPLE:
            _, starts, sizes = np.unique(self._sources, return_index=True, return_counts=True)
            if sizes.max() > _SAMPLE:
                before = self._budget
                await self.one_by_one(np.linspace(0, sizes.sum() - 1, _SAMPLE).astype(np.int64))
                each = (before - self._budget) / _SAMPLE
                is_shared = sizes * each * _SHARED_DISCOUNT > whole_work(self._view.rows)
                for start, size in zip(starts[is_shared], sizes[is_shared], strict=True):
                    await self._from_one(slice(start, start + size))
        await self.one_by_one()

    async def _from_one(self, cells: slice) -> None:
        ends, limits = self._targets[cells], self.distances[cells]
        wanted = bits_of(ends, self._view.snapshot.listing.size)
        goal = Goal(
            self._sources[cells][:1].astype(np.int64), wanted, ENDLESS, 0.0, float(limits.max())
        )
        nodes, distances = await self._view.search(k_nearest, goal, budget=max(self._budget, 0))
        order = np.argsort(nodes)
        nodes, distances = np.append(nodes[order], -1), np.append(distances[order], np.inf)
        places = nodes[:-1].searchsorted(ends)
        np.minimum(limits, np.where(nodes[places] == ends, distances[places], np.inf), out=limits)
        self.is_done[cells] = True
        self._budget -= whole_work(self._view.rows)
