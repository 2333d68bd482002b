"""Many distances in one call."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hopmark.core.graph.rounding import just_above
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.models import PLAIN, BoundedFilter
from hopmark.core.queries.snapshot import Snapshot, work_for_proofs
from hopmark.core.queries.social import mutual_counts
from hopmark.core.queries.truth import true_distances
from hopmark.core.queries.views import oriented, view_of


class Cells(NamedTuple):
    distances: Array
    proven: Array
    unknown: pa.Array  # distinct ids, whose cells are infinite
    mutual: Array | None = None  # -1 in those cells


async def batch(
    snapshot: Snapshot,
    ids: pa.Array,
    sources: Array,
    targets: Array,
    exact: bool = False,
    filter: BoundedFilter = PLAIN,
    mutual: bool = False,
) -> Cells:
    """The distance of each pair of positions in `ids`."""
    snapshot, ends = await oriented(snapshot, filter, (sources, targets))
    (distances, proven), is_known = await snapshot.estimates(ids, *ends)
    snapshot.pace.answers += len(sources)
    if snapshot.must_prove and filter.max_distance is not None:
        proven |= distances > filter.reach
    if (most := work_for_proofs(snapshot, exact)) and not proven.all():
        graph, cells = await snapshot.in_memory(), np.flatnonzero(~proven)
        numbers, bounds = await graph.numbers(ids), np.full(len(cells), just_above(filter.reach))
        if not snapshot.must_prove:
            bounds = np.minimum(bounds, distances[cells])
        pairs = numbers[ends[0][cells]], numbers[ends[1][cells]]
        distances[cells], proven[cells] = await true_distances(graph, *pairs, bounds, most)
        snapshot.pace.searched += len(cells)
    if filter.max_distance is not None:
        distances[distances > filter.reach] = np.inf
    counts = await _mutual(snapshot, ids, sources, targets, filter) if mutual else None
    if is_known.all():
        return Cells(distances, proven, ids[:0], counts)
    unknown = await snapshot.pace.run(lambda: ids.filter(~is_known).unique(), 1e-7 * len(ids))
    return Cells(distances, proven, unknown, counts)


async def _mutual(
    snapshot: Snapshot, ids: pa.Array, sources: Array, targets: Array, filter: BoundedFilter
) -> Array:
    graph = await view_of(snapshot, filter)
    numbers, counts = await graph.numbers(ids), np.full(len(sources), -1)
    starts, ends = numbers[sources], numbers[targets]
    cells = np.flatnonzero(np.minimum(starts, ends) >= 0)
    counts[cells] = await mutual_counts(graph, starts[cells], ends[cells])
    return counts


def matrix_cells(rows: int, columns: int) -> tuple[Array, Array]:
    """The pairs of a matrix, row by row, where the sources' ids are followed by the targets'."""
    return np.repeat(np.arange(rows), columns), np.tile(np.arange(rows, rows + columns), rows)
