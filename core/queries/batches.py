"""Many distances in one call."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.snapshot import Snapshot
from hopmark.core.queries.truth import true_distances


class Cells(NamedTuple):
    distances: Array
    proven: Array
    unknown: pa.Array  # distinct ids, whose cells are infinite


async def batch(
    snapshot: Snapshot, ids: pa.Array, sources: Array, targets: Array, exact: bool = False
) -> Cells:
    """The distance of each pair of positions in `ids`."""
    (distances, proven), is_known = await snapshot.estimates(ids, sources, targets)
    snapshot.pace.answers += len(sources)
    if (exact or snapshot.must_prove) and not proven.all():
        graph, cells = await snapshot.in_memory(), np.flatnonzero(~proven)
        numbers = await graph.numbers(ids)
        bounds = np.full(len(cells), np.inf) if snapshot.must_prove else distances[cells]
        distances[cells], proven[cells] = (
            await true_distances(graph, numbers[sources[cells]], numbers[targets[cells]], bounds),
            True,
        )
        snapshot.pace.searched += len(cells)
    if is_known.all():
        return Cells(distances, proven, ids[:0])
    unknown = await snapshot.pace.run(lambda: ids.filter(~is_known).unique(), 1e-7 * len(ids))
    return Cells(distances, proven, unknown)


def matrix_cells(rows: int, columns: int) -> tuple[Array, Array]:
    """The pairs of a matrix, row by row, where the sources' ids are followed by the targets'."""
    return np.repeat(np.arange(rows), columns), np.tile(np.arange(rows, rows + columns), rows)
