"""Flat arrays, the vocabulary of every kernel.

A list of lists is two arrays: row `i` is `values[offsets[i]:offsets[i + 1]]`.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hopmark.core.kernels.jit import kernel

Array = NDArray[Any]

# Conversions inside kernels. Indexing with an unsigned number skips the test for a negative one.
i64: Callable[[Any], int] = cast(Any, np.int64)
u64: Callable[[Any], int] = cast(Any, np.uint64)

_CACHE_LINE = 64


def offsets_of(sizes: Array) -> Array:
    """The offsets of consecutive rows with these sizes."""
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Zeros that start on a cache line. Pages cost no memory until they are written."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


@kernel
def with_room(values: Array, needed: int) -> Array:
    """`values` itself where it has `needed` places, else a longer copy."""
    if needed <= len(values):
        return values
    longer = np.empty(max(needed, 2 * len(values)), values.dtype)
    for i in range(len(values)):
        longer[i] = values[i]
    return longer


def pieces(values: Array, size: int) -> list[Array]:
    """Consecutive slices of at most `size` values. There is always at least one."""
    return [values[start : start + size] for start in range(0, max(len(values), 1), size)]


def runs_of_rows(offsets: Array, values: int = 1 << 17) -> list[tuple[int, int]]:
    """The start and stop of consecutive runs of all rows, each with about so many values."""
    firsts = offsets.searchsorted(np.arange(0, offsets[-1], values))
    return list(itertools.pairwise(np.unique([0, *firsts, len(offsets) - 1]).tolist()))
