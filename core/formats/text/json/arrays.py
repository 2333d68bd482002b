"""Writes an array of one or two dimensions as JSON, and lets other threads run meanwhile."""

import numpy as np
from pydantic_core import to_json

from hopmark.core.kernels.arrays import Array, i64, pieces, u64
from hopmark.core.kernels.jit import inlined, lean_kernel

_CELLS_PER_PIECE = 8192
_OPEN, _CLOSE, _COMMA, _ZERO = b"[],0"
_NULL = tuple(b"null")
_LONGEST = 11  # bytes of a count below 2^32, with its comma


def json_lists(values: Array) -> bytes:
    """Infinity is null."""
    if values.size <= _CELLS_PER_PIECE:
        return to_json(values.tolist(), inf_nan_mode="null")
    if rows_per_piece := _CELLS_PER_PIECE * len(values) // values.size:
        items = (json_lists(own)[1:-1] for own in pieces(values, rows_per_piece))  # no brackets
    else:
        items = (json_lists(row) for row in values)
    return b"[%b]" % b",".join(items)


def json_counts(values: Array) -> bytes:
    """Whole numbers below 2^32, with no Python object for each. What is negative or infinite is null."""
    rows = np.ascontiguousarray(values if values.ndim == 2 else values[None], np.float64)
    text = np.empty(_LONGEST * rows.size + 3 * len(rows) + 2, np.uint8)
    size = _write_rows(rows, text)
    return text[:size].tobytes() if values.ndim == 2 else text[1 : size - 1].tobytes()


@lean_kernel
def _write_rows(rows: Array, text: Array) -> int:
    text[0], at = _OPEN, 1
    for row in range(rows.shape[0]):
        text[at], at = _OPEN, at + 1
        for column in range(rows.shape[1]):
            at = write_count(rows[row, column], text, at)
            text[u64(at)], at = _COMMA, at + 1
        at = close_list(text, at)
        text[at], at = _COMMA, at + 1
    return close_list(text, at)


@inlined
def close_list(text: Array, at: int) -> int:
    """The bracket takes the place of the last item's comma."""
    at -= i64(text[at - 1] == _COMMA)
    text[at] = _CLOSE
    return at + 1


@inlined
def write_count(value: float, text: Array, at: int) -> int:
    if not 0 <= value < 2**32:
        for i in range(len(_NULL)):
            text[at + i] = _NULL[i]
        return at + len(_NULL)
    count, end, power = i64(value), at + 1, 10
    while power <= count:
        end, power = end + 1, power * 10
    for place in range(end - 1, at - 1, -1):
        text[u64(place)], count = _ZERO + count % 10, count // 10
    return end
