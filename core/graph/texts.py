"""Many texts in two flat arrays, and a hash table that finds them."""

import bisect
import secrets
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hopmark.core.graph.ids import AnyTexts, as_arrow, from_arrays, hashed, to_arrays
from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.intrinsics import prefetch
from hopmark.core.kernels.jit import entry_kernel, inlined, kernel, lean_kernel


class Texts(NamedTuple):
    offsets: Array  # int64
    data: Array  # uint8: UTF-8

    @classmethod
    def of(cls, texts: AnyTexts) -> "Texts":
        if type(texts) is list:
            joined = "\0".join([*texts, ""]).encode()
            own = cls(np.zeros(len(texts) + 1, np.int64), np.empty(len(joined), np.uint8))
            if _split(joined, *own):
                return cls(own.offsets, own.data[: own.offsets[-1]])
        offsets, data = to_arrays(as_arrow(texts))
        return cls(offsets - offsets[0], data[offsets[0] : offsets[-1]].copy())

    @property
    def size(self) -> int:
        return len(self.offsets) - 1

    def arrow(self) -> pa.LargeStringArray:
        return from_arrays(*self)

    def at(self, row: int) -> str:
        return str(self.data.data[self.offsets[row] : self.offsets[row + 1]], "utf-8")

    def take(self, rows: Array) -> list[str]:
        texts = _joined(*self, rows).tobytes().decode().split("\0")
        texts.pop()
        return texts if len(texts) == len(rows) else list(map(self.at, rows.tolist()))

    def starting_with(self, prefix: str) -> range:
        """The rows with a prefix, where the texts are sorted."""
        rows, length = range(self.size), len(prefix)
        first = bisect.bisect_left(rows, prefix, key=self.at)
        return rows[first : bisect.bisect(rows, prefix, first, key=lambda r: self.at(r)[:length])]


class TextTable(NamedTuple):
    """Distinct texts, each found in constant time."""

    texts: Texts
    slots: (
        Array  # int32: 1 + a row, or 0. A text is at its hash, or in the first free slot after it.
    )
    seed: Array  # uint64[1]: random, so that nobody can choose ids that collide

    @classmethod
    def of(cls, texts: pa.Array) -> "TextTable":
        slots = np.zeros(1 << (2 * len(texts)).bit_length(), np.int32)
        table = cls(Texts.of(texts), slots, np.array([secrets.randbits(64)], np.uint64))
        _insert_all(table)
        return table

    def find(self, text: str) -> int:
        """A text's row, or -1."""
        return _find_one(*self.texts, self.slots, self.seed, text.encode(errors="surrogatepass"))

    def find_all(self, texts: AnyTexts) -> Array:
        rows = np.empty(len(texts), np.int64)
        _find_all(self, Texts.of(texts), rows)
        return rows


@kernel
def _joined(offsets: Array, data: Array, rows: Array) -> Array:
    """Each with a NUL after it. Python splits those sooner than it slices each text."""
    size = len(rows)
    for row in rows:
        size += offsets[row + 1] - offsets[row]
        prefetch(data, offsets[row], 0)
    joined, at = np.empty(size, np.uint8), 0
    for row in rows:
        for place in range(offsets[row], offsets[row + 1]):
            joined[u64(at)], at = data[u64(place)], at + 1
        joined[at], at = 0, at + 1
    return joined


@lean_kernel
def _split(joined: bytes, offsets: Array, data: Array) -> bool:
    """The reverse of `_joined`. False where a text has a NUL of its own."""
    row = size = 0
    for place in range(len(joined)):
        if joined[place]:
            data[u64(size)], size = joined[place], size + 1
        elif row + 1 < len(offsets):
            row += 1
            offsets[u64(row)] = size
        else:
            return False
    return True


@lean_kernel
def _insert_all(table: TextTable) -> None:
    (offsets, data), last = table.texts, len(table.slots) - 1
    for row in range(len(offsets) - 1):
        slot = i64(hashed(data, offsets[row], offsets[row + 1], table.seed[0])) & last
        while table.slots[slot]:
            slot = (slot + 1) & last
        table.slots[slot] = row + 1


@entry_kernel
def _find_one(offsets: Array, data: Array, slots: Array, seed: Array, text: bytes) -> int:
    slot = i64(hashed(text, 0, len(text), seed[0])) & (len(slots) - 1)
    return _probe(Texts(offsets, data), slots, slot, text, 0, len(text))


@entry_kernel
def _find_all(table: TextTable, wanted: Texts, rows: Array) -> None:
    """A lookup is three cache misses in a row. Each pass starts one of them for a run of texts."""
    (offsets, data), slots, known = wanted, table.slots, table.texts
    for first in range(0, len(rows), 64):
        run = range(first, min(first + 64, len(rows)))
        for i in run:
            rows[i] = i64(hashed(data, offsets[i], offsets[i + 1], table.seed[0])) & (
                len(slots) - 1
            )
            prefetch(slots, rows[i], 0)
        for i in run:
            prefetch(known.offsets, max(slots[rows[i]] - 1, 0), 0)
        for i in run:
            prefetch(known.data, known.offsets[max(slots[rows[i]] - 1, 0)], 0)
        for i in run:
            rows[i] = _probe(known, slots, rows[i], data, offsets[i], offsets[i + 1])


@inlined
def _probe(
    known: Texts, slots: Array, slot: int, text: Array | bytes, start: int, stop: int
) -> int:
    while slots[slot]:
        row = i64(slots[slot]) - 1
        at, same = known.offsets[row], 0
        if known.offsets[row + 1] - at == stop - start:
            while same < stop - start and known.data[u64(at + same)] == text[start + same]:
                same += 1
            if same == stop - start:
                return row
        slot = (slot + 1) & (len(slots) - 1)
    return -1
