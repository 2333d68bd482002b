"""Named arrays in one file, which is mapped rather than read. Nothing in it is pickled.

the magic bytes; the arrays, each on a cache line; a table of contents in JSON;
u64 where that table starts; u32 the CRC-32 of all that precedes it
"""

import json
import mmap
import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO, TypeVar, get_type_hints

import numpy as np

from hopmark.core.kernels.arrays import Array

T = TypeVar("T")
Arrays = dict[str, Array]

_MAGIC = b"Hopmark arrays\n\0"
_START, _CHECKSUM = struct.Struct("<Q"), struct.Struct("<I")
_ALIGNMENT = 64


class ArrayFileError(Exception):
    """Says what is wrong with a file, as in "is cut short"."""


class ArraySink:
    """Collects arrays in memory."""

    def __init__(self) -> None:
        self.arrays: Arrays = {}

    def add(self, arrays: Arrays) -> None:
        self.arrays |= arrays

    def add_in_parts(self, name: str, dtype: Any, parts: Iterable[bytes | memoryview]) -> None:
        arrays = [np.frombuffer(part, dtype) for part in parts]
        self.arrays[name] = np.concatenate([np.empty(0, dtype), *arrays])


class ArrayWriter(ArraySink):
    """Writes them to a file."""

    def __init__(self, file: BinaryIO, most_bytes: float = float("inf")) -> None:
        self._file = file
        self._most_bytes = most_bytes
        self._contents: dict[str, tuple[str, int, int]] = {}
        self._size = self._checksum = 0
        self._write(_MAGIC)

    def add(self, arrays: Arrays) -> None:
        for name, array in arrays.items():
            self.add_in_parts(name, array.dtype, [np.ascontiguousarray(array).data])

    def add_in_parts(self, name: str, dtype: Any, parts: Iterable[bytes | memoryview]) -> None:
        """One flat array, which need never be in memory whole."""
        self._write(bytes(-self._size % _ALIGNMENT))
        start = self._size
        for part in parts:
            self._write(part)
        kind = np.dtype(dtype)
        self._contents[name] = kind.str, start, (self._size - start) // kind.itemsize

    def finish(self, facts: dict[str, Any]) -> None:
        start = self._size
        self._write(json.dumps({"facts": facts, "arrays": self._contents}).encode())
        self._write(_START.pack(start))
        self._write(_CHECKSUM.pack(self._checksum))
        self._file.flush()

    def _write(self, data: bytes | memoryview) -> None:
        self._size += memoryview(data).nbytes
        if self._size > self._most_bytes:
            raise ArrayFileError(f"would take more than {self._most_bytes:,.0f} bytes")
        self._checksum = zlib.crc32(data, self._checksum)
        self._file.write(data)


def map_arrays(descriptor: int) -> tuple[Arrays, dict[str, Any]]:
    """A file's arrays and facts, once its checksum holds. They outlive the descriptor.

    The pages are shared with all who map the file. They are mapped copy-on-write only because Numba
    would compile each kernel a second time for arrays that are read-only.
    """
    if os.pread(descriptor, len(_MAGIC), 0) != _MAGIC:
        raise ArrayFileError("was not written by Hopmark")
    data = memoryview(mmap.mmap(descriptor, 0, access=mmap.ACCESS_COPY))
    end = len(data) - _CHECKSUM.size
    if zlib.crc32(data[:end]) != _CHECKSUM.unpack_from(data, end)[0]:
        raise ArrayFileError("is damaged or cut short")
    (start,) = _START.unpack_from(data, end - _START.size)
    table = json.loads(bytes(data[start : end - _START.size]))
    return {
        name: np.frombuffer(data, kind, count, at)
        for name, (kind, at, count) in table["arrays"].items()
    }, table["facts"]


def flattened(name: str, value: Any) -> Arrays:
    """The arrays of a named tuple, at any depth, each named by its path."""

    def walk(path: str, part: Any) -> Iterator[tuple[str, Array]]:
        if isinstance(part, np.ndarray):
            yield path, part
        else:
            for field, inner in part._asdict().items():
                yield from walk(f"{path}.{field}", inner)

    return dict(walk(name, value))


def restored(name: str, kind: type[T], arrays: Arrays) -> T:
    """The reverse of `flattened`."""
    return kind(
        *(
            arrays[path] if (path := f"{name}.{field}") in arrays else restored(path, inner, arrays)
            for field, inner in get_type_hints(kind).items()
        )
    )
