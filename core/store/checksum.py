"""Every stored value ends in the CRC-32 of its field name and its bytes, since kernels trust them."""

import struct
from collections.abc import Iterator, Sequence
from typing import Any
from zlib import crc32

from hopmark.core.store.redis.failures import damaged

_SUM = struct.Struct("<I")
_RESIDUE = 0x2144DF1C  # the CRC-32 of any bytes followed by their own CRC-32


def sealed(field: bytes, value: bytes) -> bytes:
    return next(all_sealed([field], [value]))


def all_sealed(fields: list[bytes], values: Sequence[bytes | memoryview]) -> Iterator[bytes]:
    sums = map(_SUM.pack, map(crc32, values, map(crc32, fields)))
    return map(b"".join, zip(values, sums, strict=True))


def check(field: bytes, value: bytes) -> None:
    if crc32(value, crc32(field)) != _RESIDUE:
        raise damaged("a value fails its checksum")


def check_all(fields: list[bytes], values: list[Any]) -> None:
    """`check` for each value that is not None."""
    if None in values or set(map(crc32, values, map(crc32, fields))) != {_RESIDUE}:
        for field, value in zip(fields, values, strict=True):
            if value is not None:
                check(field, value)
