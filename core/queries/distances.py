"""The distance of one pair, and of many."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from hopmark.core.graph.ids import AnyTexts, as_arrow, text_array
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.bounds import Bounds
from hopmark.core.queries.models import PLAIN, BoundedFilter, DistanceQuery
from hopmark.core.queries.neighbors import mutual_counts
from hopmark.core.queries.proofs import proof_budget, prove
from hopmark.core.queries.snapshot import MemorySnapshot, Snapshot, as_number, as_numbers
from hopmark.core.queries.views.filters import open_view

_FEWEST_FOR_A_BATCH = 4  # in memory, where one at a time costs no trip
_NO_IDS = text_array()


class Cells(NamedTuple):
    distances: Array
    proven: Array
    unknown: pa.Array  # distinct ids, whose cells are infinite
    mutual: Array | None  # -1 in those cells
    notes: dict[str, Any]  # of the view


async def distance(
    snapshot: Snapshot, source: str, target: str, exact: bool = False, filter: BoundedFilter = PLAIN
) -> dict[str, Any]:
    view, reach = await open_view(snapshot, filter, source), filter.reach
    lower, upper = await view.pair_bounds(source, target)
    if lower < upper and lower <= reach and (budget := proof_budget(view, exact)):
        graph, bounds = await view.in_memory(), Bounds.filled(1, lower, upper)
        start, end = (np.array([graph.snapshot.number(id)]) for id in (source, target))
        snapshot.executor.searched += await prove(graph, start, end, bounds, budget, reach)
        lower, upper = bounds.lower.item(), bounds.upper.item()
    snapshot.executor.answers += 1
    length, is_proven = upper if upper <= reach else math.inf, lower == upper or lower > reach
    shown = as_number(length, snapshot.weighted)
    return _answer((source, target), shown, is_proven, view.notes | snapshot.origin.fields())


async def distances(
    snapshot: Snapshot, queries: list[DistanceQuery]
) -> list[dict[str, Any] | None]:
    """What `distance` gives, for less, where queries differ only in their ends.

    It gives None for those with an unknown end, and for all where they are too few to gain by it.
    """
    filter, pairs = queries[0], [(query.source, query.target) for query in queries]
    if isinstance(snapshot, MemorySnapshot) and len(pairs) < _FEWEST_FOR_A_BATCH:
        return [None] * len(pairs)
    if len(pairs) == 1:
        return [await distance(snapshot, *pairs[0], filter.exact, filter)]
    ids = list(itertools.chain(*pairs))
    cells = await batch(snapshot, ids, *pair_cells(len(pairs)), filter.exact, filter)
    unknown = set() if cells.unknown is _NO_IDS else set(cells.unknown.to_pylist())
    lengths, origin = (
        as_numbers(cells.distances.tolist(), snapshot.weighted),
        snapshot.origin.fields(),
    )
    return [
        None
        if unknown and not unknown.isdisjoint(pair)
        else _answer(pair, length, is_proven, origin)
        for pair, length, is_proven in zip(pairs, lengths, cells.proven.tolist(), strict=True)
    ]


async def batch(
    snapshot: Snapshot,
    ids: AnyTexts,
    sources: Array,
    targets: Array,
    exact: bool = False,
    filter: BoundedFilter = PLAIN,
    mutual: bool = False,
) -> Cells:
    """The distance of each pair of positions in `ids`."""
    source = None
    if filter.avoid_linked:
        filter, source = _with_its_source(filter, ids, sources)
    view, executor = await open_view(snapshot, filter, source), snapshot.executor
    bounds, is_known = await view.batch_bounds(ids, sources, targets)
    for bound in bounds if filter.max_distance is not None else ():
        bound[bound > filter.reach] = math.inf
    executor.answers += len(sources)
    budget, counts = proof_budget(view, exact), None
    proven = bounds.proven
    if mutual or (budget and np.count_nonzero(proven) < len(proven)):
        graph = await view.in_memory()
        numbers = await graph.snapshot.numbers(ids)
        starts, ends = numbers[sources], numbers[targets]
        if budget:
            executor.searched += await prove(graph, starts, ends, bounds, budget, filter.reach)
        if mutual:
            counts = await mutual_counts(graph, starts, ends)
        proven = bounds.proven
    if np.count_nonzero(is_known) == len(ids):
        return Cells(bounds.upper, proven, _NO_IDS, counts, view.notes)
    unknown = await executor.run(lambda: as_arrow(ids).filter(~is_known).unique(), 1e-7 * len(ids))
    return Cells(bounds.upper, proven, unknown, counts, view.notes)


def _with_its_source(
    filter: BoundedFilter, ids: AnyTexts, sources: Array
) -> tuple[BoundedFilter, str | None]:
    """A batch's only source, for `avoid_linked`. One that is avoided is isolated, whatever its links."""
    distinct = as_arrow(ids).take(sources).unique()
    if not len(distinct) or (len(distinct) == 1 and distinct[0].as_py() in filter.avoid):
        return filter.model_copy(update={"avoid_linked": []}), None
    return filter, distinct[0].as_py() if len(distinct) == 1 else None


def pair_cells(count: int) -> tuple[Array, Array]:
    """The pairs of a list in which each source's id is followed by its target's."""
    return np.arange(0, 2 * count, 2), np.arange(1, 2 * count, 2)


def matrix_cells(rows: int, columns: int) -> tuple[Array, Array]:
    """The pairs of a matrix, row by row, where the sources' ids are followed by the targets'."""
    return np.repeat(np.arange(rows), columns), np.tile(np.arange(rows, rows + columns), rows)


def _answer(
    pair: tuple[str, str], length: float | None, is_proven: bool, origin: dict[str, Any]
) -> dict[str, Any]:
    return {"source": pair[0], "target": pair[1], "distance": length, "exact": is_proven, **origin}
