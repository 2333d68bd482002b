"""Arrays of node ids, and their bytes as kernels see them."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.kernels.arrays import Array, u64
from hopmark.core.kernels.jit import inlined, kernel

AnyTexts: TypeAlias = "pa.Array | list[str]"  # a short list is not worth Arrow's time


def as_arrow(texts: AnyTexts) -> pa.LargeStringArray:
    return text_array(texts) if type(texts) is list else texts


def text_array(texts: Iterable[str | None] = ()) -> pa.LargeStringArray:
    return pa.array(list(texts), pa.large_string())


def positions_of(wanted: Iterable[str], ids: pa.Array) -> Array:
    """Where each text is among `ids`, or -1."""
    positions: Array = (
        pc.index_in(text_array(wanted), ids).fill_null(-1).to_numpy().astype(np.int64)
    )
    return positions


def to_arrays(texts: pa.LargeStringArray) -> tuple[Array, Array]:
    """The offsets and UTF-8 bytes of an Arrow array, without a copy."""
    _, offsets, data = texts.buffers()
    return (
        np.frombuffer(offsets, np.int64)[texts.offset : texts.offset + len(texts) + 1],
        np.frombuffer(data or b"", np.uint8),
    )


def from_arrays(offsets: Array, data: Array) -> pa.LargeStringArray:
    """The reverse of `to_arrays`."""
    return pa.LargeStringArray.from_buffers(
        len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(data)
    )


def id_hashes(ids: pa.LargeStringArray, seed: int) -> Array:
    """A well-mixed uint64 for each id, which depends on that id and the seed alone."""
    offsets, data = to_arrays(ids)
    return _hashes(offsets.copy(), data.copy(), u64(seed))


@kernel
def _hashes(offsets: Array, data: Array, seed: int) -> Array:
    hashes = np.empty(len(offsets) - 1, np.uint64)
    for i in range(len(hashes)):
        hashes[i] = hashed(data, offsets[i], offsets[i + 1], seed)
    return hashes


@inlined
def hashed(data: Array | bytes, start: int, stop: int, seed: int) -> int:
    state = mixed(seed + u64(1))
    for place in range(start, stop):
        state = (state ^ u64(data[place])) * u64(0x100000001B3)  # FNV-1a
    return mixed(state)


@inlined
def mixed(word: int) -> int:
    """SplitMix64's finaliser: every input bit affects every output bit."""
    word = (word ^ (word >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> u64(27))) * u64(0x94D049BB133111EB)
    return word ^ (word >> u64(31))
