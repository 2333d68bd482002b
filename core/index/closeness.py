"""What each of many sources reaches, by searches on all cores."""

import functools
from collections.abc import Iterator

import numpy as np

from hopmark.core.graph.search.frontiers import Scratch
from hopmark.core.graph.search.k_nearest import Goal, k_nearest
from hopmark.core.graph.search.level_counts import LANES, level_counts
from hopmark.core.index.results import Level, Reaches
from hopmark.core.kernels.arrays import Array, pieces
from hopmark.core.kernels.bits import are_members, count_bits
from hopmark.core.kernels.progress import Progress
from hopmark.core.kernels.threads import available_cores, in_order
from hopmark.core.queries.executor import ENDLESS
from hopmark.core.queries.views.view import GraphView

_Part = tuple[Array, Array, Array]  # each source's count and total distance; and all their levels


def reaches(
    view: GraphView, sources: Array, wanted: Array, limit: float, progress: Progress
) -> Reaches:
    """`wanted` is the set of matches."""
    weighted, budget = view.snapshot.weighted, np.array([ENDLESS])
    search = functools.partial(_by_weight if weighted else _by_hops, view, wanted, limit, budget)

    def part(own: Array) -> _Part:
        return view.snapshot.version.scratch.lend(lambda scratch: search(own, scratch))

    def parts() -> Iterator[_Part]:
        runs = pieces(sources, LANES)
        for done, found in enumerate(
            in_order(part, runs, available_cores(), stop=lambda: budget.fill(0))
        ):
            progress("reach", done / len(runs))
            yield found

    counts, totals, levels = zip(*parts(), strict=True)
    count, total, spread = (
        np.concatenate(counts),
        np.concatenate(totals),
        np.zeros(max(map(len, levels)), int),
    )
    for own in levels:
        spread[: len(own)] += own
    listed = [Level(distance, n) for distance, n in enumerate(spread.tolist(), 1) if n]
    others = count_bits(wanted) - are_members(wanted, sources)
    return Reaches(count, total, None if weighted else listed, closeness(count, total, others))


def closeness(count: Array, total: Array, others: Array) -> Array:
    """Wasserman and Faust's, which NetworkX has too: it falls with the share of the others that is missed."""
    found: Array = np.divide(
        count * 1.0 * count, total * 1.0 * others, np.zeros(len(count)), where=total > 0
    )
    return found


def _by_hops(
    view: GraphView, wanted: Array, limit: float, budget: Array, sources: Array, scratch: Scratch
) -> _Part:
    counts = level_counts(view.rows, sources, wanted, limit, scratch, budget)
    if counts is None:
        raise InterruptedError
    return counts.sum(axis=1), counts @ np.arange(1, counts.shape[1] + 1), counts.sum(axis=0)


def _by_weight(
    view: GraphView, wanted: Array, limit: float, budget: Array, sources: Array, scratch: Scratch
) -> _Part:
    counts, totals = np.zeros(len(sources), np.int64), np.zeros(len(sources))
    for place in range(len(sources)):
        goal = Goal(sources[place : place + 1], wanted, ENDLESS, 0.0, limit)
        if (found := k_nearest(view.rows, goal, scratch, budget)) is None:
            raise InterruptedError
        counts[place], totals[place] = np.count_nonzero(found[0] != sources[place]), found[1].sum()
    return counts, totals, counts[:0]
