"""Writes a batch's answer as JSON."""

import numpy as np
from pydantic_core import to_json

from hopmark.core.kernels.arrays import Array, pieces
from hopmark.core.queries.batches import Cells
from hopmark.core.queries.snapshot import Origin

_CELLS_PER_PIECE = 8192


def answer_json(cells: Cells, shape: tuple[int, ...], weighted: bool, origin: Origin) -> bytes:
    """The response's body."""
    distances = cells.distances.reshape(shape)
    numbers = (
        _nested(distances) if weighted else _whole(np.where(np.isinf(distances), -1, distances))
    )
    if cells.mutual is not None:
        numbers += b',"mutual":' + _whole(cells.mutual.reshape(shape))
    is_exact = bool(cells.proven.all())
    return b'{"distances":%b,"exact":%b,"proven":%b,"unknown":%b,"index":%b,"revision":%d}' % (
        numbers,
        to_json(is_exact),
        b"null" if is_exact else _nested(cells.proven.reshape(shape)),
        _nested(cells.unknown.to_numpy(zero_copy_only=False)) if len(cells.unknown) else b"[]",
        to_json(origin.index),
        origin.revision,
    )


def _whole(values: Array) -> bytes:
    """Integers have no infinity, so -1 stands for null."""
    return _nested(values.astype(np.int64)).replace(b"-1", b"null")


def _nested(values: Array) -> bytes:
    """JSON lists, made in pieces so that the GIL can change hands between them."""
    if values.size <= _CELLS_PER_PIECE:
        return to_json(values.tolist(), inf_nan_mode="null")
    rows = _CELLS_PER_PIECE * len(values) // values.size
    parts = (
        (_nested(piece)[1:-1] for piece in pieces(values, rows)) if rows else map(_nested, values)
    )
    return b"[%b]" % b",".join(parts)
