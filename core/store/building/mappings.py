"""Writing and reading a bundle that is a mapping, such as labels by id."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import methodcaller
from typing import TypeVar
from zlib import crc32

import numpy as np
import pyarrow as pa

from hopmark.core.kernels.arrays import Array, offsets_of, runs_of_rows
from hopmark.core.kernels.threads import in_order
from hopmark.core.labels.packed.codec import Packed, from_values
from hopmark.core.sizes import CHECKSUM_BYTES
from hopmark.core.store.building.bundles import Register, needing, new_id
from hopmark.core.store.checksum import all_sealed, check_all
from hopmark.core.store.connection import Store
from hopmark.core.store.records import Shards
from hopmark.core.store.redis.failures import damaged

T = TypeVar("T")

_SHARD_BYTES = 4 << 20  # few hashes make a batch few commands; small ones let a cluster move them
_FIELD_OVERHEAD = 65
_WRITE_BYTES = 512 << 10  # for each command: Redis answers no query while it runs one
_BUFFERED_BYTES = 32 << 20
_IDS_AT_ONCE = 1 << 16
_FIELDS_PER_READ = 512


def shard_of(field: bytes, shards: int) -> int:
    return crc32(field) % shards


def footprint(fields: int, size: int) -> int:
    """About what a mapping takes in Redis, given the bytes of its values."""
    return size + fields * _FIELD_OVERHEAD


def plan_labels(register: Register, ids: pa.Array, size: int) -> Shards:
    """A mapping that is yet to be written, with about so many bytes of labels."""
    hashes = _hashes_for(footprint(len(ids), size))
    counts = np.bincount(_shard_numbers(ids, hashes), minlength=hashes)
    shards = Shards(id=new_id(), counts=counts.tolist())
    register(shards.id, hashes)
    return shards


def write_labels(
    store: Store,
    shards: Shards,
    ids: pa.Array,
    labels: Packed,
    before_write: Callable[[], None],
    threads: int = 1,
) -> None:
    """All of a mapping's, or some. `before_write` is called for each batch, and may raise."""
    numbers = _shard_numbers(ids, len(shards.counts))
    order, fields = np.argsort(numbers, kind="stable"), ids.cast(pa.large_binary())
    offsets, data = offsets_of(np.bincount(numbers, minlength=len(shards.counts))), labels.data.data

    def write_hash(number: int) -> None:
        rows = order[offsets[number] : offsets[number + 1]]
        spans = map(slice, labels.offsets[rows].tolist(), labels.offsets[rows + 1].tolist())
        for batch in _batches(fields.take(rows).to_pylist(), list(map(data.__getitem__, spans))):
            before_write()
            store.set_fields(store.keys.shard(shards.id, number), batch)

    for _ in in_order(write_hash, range(len(shards.counts)), threads):
        pass


def is_whole(store: Store, shards: Shards) -> bool:
    """Whether each of its hashes has as many fields as were written."""
    return all(
        store.run("HLEN", store.keys.shard(shards.id, number)) == count
        for number, count in enumerate(shards.counts)
    )


def require_whole(store: Store, shards: Shards) -> None:
    if not is_whole(store, shards):
        raise damaged("Redis dropped keys while they were being written")


def write_mapping(
    store: Store, register: Register, items: Iterable[tuple[bytes, bytes]], size: int
) -> tuple[Shards, int]:
    """Distinct fields, as they come. `size` is a guess at their `footprint`. Also gives their bytes."""
    id, waiting = new_id(), [list[tuple[bytes, bytes]]() for _ in range(_hashes_for(size))]
    counts, written, held = [0] * len(waiting), 0, 0
    register(id, len(waiting))

    def flush() -> None:
        for number, own in enumerate(waiting):
            counts[number] += len(own)
            for batch in _batches([field for field, _ in own], [value for _, value in own]):
                store.set_fields(store.keys.shard(id, number), batch)
            own.clear()

    with needing(store, size):
        for field, value in items:
            waiting[shard_of(field, len(waiting))].append((field, value))
            written += len(value) + CHECKSUM_BYTES
            if written - held > _BUFFERED_BYTES:
                store.require_disk(written - held)
                flush()
                held = written
        flush()
    shards = Shards(id=id, counts=counts)
    require_whole(store, shards)
    return shards, written


def _hashes_for(size: int) -> int:
    return size // _SHARD_BYTES + 1


def _shard_numbers(ids: pa.Array, hashes: int) -> Array:
    fields = ids.cast(pa.large_binary())
    parts = (fields.slice(start, _IDS_AT_ONCE) for start in range(0, len(ids), _IDS_AT_ONCE))
    sums = itertools.chain.from_iterable(map(crc32, part.to_pylist()) for part in parts)
    return np.fromiter(sums, np.uint32, len(ids)) % np.uint32(hashes)


def read_labels(store: Store, shards: Shards, ids: pa.Array) -> Packed:
    return from_values(read_mapping(store, shards, ids.cast(pa.large_binary()).to_pylist()))


def read_mapping(store: Store, shards: Shards, fields: Sequence[bytes]) -> list[bytes]:
    """The values of fields that must be there, with their checksums."""
    grouped, values = ByHash(shards, fields), []
    for number, names in grouped.fields.items():
        for start in range(0, len(names), _FIELDS_PER_READ):
            part = names[start : start + _FIELDS_PER_READ]
            values += store.call(methodcaller("hmget", store.keys.shard(shards.id, number), part))
    if None in values:
        raise damaged("part of the index is missing")
    return grouped.checked(values)


class ByHash:
    """Many fields of a mapping, by the number of their hash. Every loop over them is in C."""

    def __init__(self, shards: Shards, fields: Sequence[bytes]) -> None:
        numbers = np.fromiter(map(crc32, fields), np.int64, len(fields)) % len(shards.counts)
        self._order = np.argsort(numbers)
        self._sorted = list(map(fields.__getitem__, self._order.tolist()))
        used, starts = np.unique(numbers[self._order], return_index=True)
        spans = itertools.starmap(slice, itertools.pairwise([*starts.tolist(), len(fields)]))
        self.fields = dict(zip(used.tolist(), map(self._sorted.__getitem__, spans), strict=True))

    def checked(self, values: list[T]) -> list[T]:
        """The values of `fields`, end to end, in the order in which those were given."""
        check_all(self._sorted, values)
        return list(map(values.__getitem__, np.argsort(self._order).tolist()))


def _batches(fields: list[bytes], values: Sequence[bytes | memoryview]) -> Iterator[list[bytes]]:
    """Fields and sealed values in turn, with no Python loop over them, which is slow."""
    both = list(itertools.chain.from_iterable(zip(fields, all_sealed(fields, values), strict=True)))
    sizes = np.fromiter(map(len, both), np.int64, len(both))
    offsets = offsets_of(sizes[::2] + sizes[1::2] + _FIELD_OVERHEAD)
    for start, stop in runs_of_rows(offsets, _WRITE_BYTES):
        yield both[2 * start : 2 * stop]
