"""A matrix or a list of pairs: from its lists of ids to the JSON of its answer."""

import functools
import math
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pydantic_core import to_json

from hopmark.core.kernels.arrays import Array, pieces
from hopmark.core.queries.distances import Cells, batch, matrix_cells, pair_cells
from hopmark.core.queries.models import BatchQuery, Holds, limit_length
from hopmark.core.queries.snapshot import Snapshot
from hopmark.core.settings import Settings

_CELLS_PER_PIECE = 8192
_SECONDS_PER_CELL = 1e-7  # to write it


class Batch(NamedTuple):
    options: BatchQuery
    ids: pa.Array
    shape: tuple[int, ...]

    @property
    def min_revision(self) -> int | None:
        return self.options.min_revision

    @classmethod
    def of(cls, options: BatchQuery, lists: list[pa.Array], settings: Settings) -> "Batch":
        """From its sources and its targets, or from its pairs end to end."""
        shape = tuple(map(len, lists)) if len(lists) == 2 else (len(lists[0]) // 2,)
        limit_length("cells", Holds.CELLS, math.prod(shape), settings)
        return cls(options, pa.concat_arrays(lists), shape)


async def batch_json(snapshot: Snapshot, asked: Batch) -> bytes:
    options, ids, shape = asked
    ends = matrix_cells(*shape) if len(shape) == 2 else pair_cells(*shape)
    cells = await batch(snapshot, ids, *ends, options.exact, options, options.mutual)
    write = functools.partial(_written, cells, shape, snapshot)
    return await snapshot.executor.run(write, _SECONDS_PER_CELL * len(ends[0]))


def _written(cells: Cells, shape: tuple[int, ...], snapshot: Snapshot) -> bytes:
    distances, is_exact = cells.distances.reshape(shape), bool(cells.proven.all())
    hops = None if snapshot.weighted else np.where(np.isinf(distances), -1, distances)
    fields = {"distances": _lists(distances) if hops is None else _whole_numbers(hops)}
    if cells.mutual is not None:
        fields["mutual"] = _whole_numbers(cells.mutual.reshape(shape))
    fields["exact"] = to_json(is_exact)
    fields["proven"] = b"null" if is_exact else _lists(cells.proven.reshape(shape))
    fields["unknown"] = _lists(cells.unknown.to_numpy(False)) if len(cells.unknown) else b"[]"
    fields |= {name: to_json(value) for name, value in snapshot.origin.fields().items()}
    return b"{%b}" % b",".join(b'"%b":%b' % (name.encode(), own) for name, own in fields.items())


def _whole_numbers(values: Array) -> bytes:
    """Integers have no infinity, so -1 stands for null."""
    return _lists(values.astype(np.int64)).replace(b"-1", b"null")


def _lists(values: Array) -> bytes:
    """An array as JSON, made in pieces so that the GIL can change hands between them."""
    if values.size <= _CELLS_PER_PIECE:
        return to_json(values.tolist(), inf_nan_mode="null")
    if rows_per_piece := _CELLS_PER_PIECE * len(values) // values.size:
        items = (_lists(piece)[1:-1] for piece in pieces(values, rows_per_piece))  # no brackets
    else:
        items = (_lists(row) for row in values)
    return b"[%b]" % b",".join(items)
