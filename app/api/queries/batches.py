"""A matrix or a list of pairs: from its lists of ids to the JSON of its answer."""

import functools
import math
from typing import NamedTuple

import pyarrow as pa
from pydantic_core import to_json

from hopmark.core.formats.text.json.arrays import json_counts, json_lists
from hopmark.core.queries.distances import Cells, batch, matrix_cells, pair_cells
from hopmark.core.queries.models import BatchQuery, Holds, limit_length
from hopmark.core.queries.snapshot import Snapshot
from hopmark.core.settings import Settings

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
    fields = {"distances": (json_lists if snapshot.weighted else json_counts)(distances)}
    if cells.mutual is not None:
        fields["mutual"] = json_counts(cells.mutual.reshape(shape))
    fields["exact"] = to_json(is_exact)
    fields["proven"] = b"null" if is_exact else json_lists(cells.proven.reshape(shape))
    fields["unknown"] = json_lists(cells.unknown.to_numpy(False)) if len(cells.unknown) else b"[]"
    fields |= {
        name: to_json(value) for name, value in (cells.notes | snapshot.origin.fields()).items()
    }
    return b"{%b}" % b",".join(b'"%b":%b' % (name.encode(), own) for name, own in fields.items())
