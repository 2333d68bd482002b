"""Writing, reading and sweeping bundles: the hashes that hold everything large."""

import contextlib
import secrets
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import methodcaller
from zlib import crc32

from redis import OutOfMemoryError

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.sizes import CHECKSUM_BYTES, readable_size
from hopmark.core.store.checksum import check, check_all, sealed
from hopmark.core.store.connection import Store
from hopmark.core.store.failures import damaged
from hopmark.core.store.records import Blob, Shards

CHUNK_BYTES = 512 << 10  # with its checksum, well within the least proto-max-bulk-len, of 1 MiB

_SHARD_BYTES = 4 << 20  # few hashes make a batch few commands; small ones let a cluster move them
_FIELD_OVERHEAD = 65
_CHUNKS_PER_KEY = 4
_WRITE_BYTES = 512 << 10  # for each command: Redis answers no query while it runs one
_FIELDS_PER_READ = 256
_KEYS_PER_DELETE = 16
_LONGEST_FREEING_SECONDS = 10

# Records a bundle's id and its number of keys. It is called before any of them is written.
Register = Callable[[str, int], None]


def new_id() -> str:
    return secrets.token_hex(8)


def shard_of(field: bytes, shards: int) -> int:
    return crc32(field) % shards


def footprint(fields: int, size: int) -> int:
    """About what a mapping takes in Redis, given the bytes of its values."""
    return size + fields * _FIELD_OVERHEAD


@contextlib.contextmanager
def needing(store: Store, size: int) -> Iterator[None]:
    """Says how much room was wanted, should Redis run out of it."""
    store.require_disk(size)
    try:
        yield
    except HopmarkError as error:
        if not isinstance(error.__cause__, OutOfMemoryError):
            raise
        raise HopmarkError(
            Code.STORE_FULL,
            f"Redis ran out of memory while storing about {readable_size(size)}, beside the index "
            "that is being served. Raise its maxmemory, or lower memory_budget.",
        ) from None


def write_shards(
    store: Store,
    register: Register,
    fields: Sequence[bytes],
    value_of: Callable[[int], bytes],
    size: int,
    on_written: Callable[[int], None],
) -> Shards:
    """Store `value_of(i)` under `fields[i]`. `size` is about the bytes of all the values."""
    members: list[list[int]] = [[] for _ in range(footprint(len(fields), size) // _SHARD_BYTES + 1)]
    for row, field in enumerate(fields):
        members[shard_of(field, len(members))].append(row)
    shards = Shards(id=new_id(), counts=[len(rows) for rows in members])
    register(shards.id, len(members))
    for number, rows in enumerate(members):
        key = store.keys.shard(shards.id, number)
        for batch, written in _batches((fields[row], value_of(row)) for row in rows):
            store.run("HSET", key, *batch)
            on_written(written)
        if store.run("HLEN", key) != len(rows):
            raise damaged("Redis dropped keys while they were being written")
    return shards


def write_mapping(store: Store, register: Register, values: dict[bytes, bytes]) -> Shards:
    fields, size = list(values), sum(map(len, values.values()))
    with needing(store, footprint(len(fields), size)):
        return write_shards(
            store, register, fields, lambda row: values[fields[row]], size, lambda _: None
        )


def read_mapping(store: Store, shards: Shards, fields: Sequence[bytes]) -> list[bytes]:
    """The values of fields that must be there, with their checksums."""
    members: dict[int, list[bytes]] = {}
    for field in fields:
        members.setdefault(shard_of(field, len(shards.counts)), []).append(field)
    values: dict[bytes, bytes] = {}
    for number, names in members.items():
        for start in range(0, len(names), _FIELDS_PER_READ):
            part = names[start : start + _FIELDS_PER_READ]
            found = store.call(methodcaller("hmget", store.keys.shard(shards.id, number), part))
            if None in found:
                raise damaged("part of the index is missing")
            check_all(part, found)
            values.update(zip(part, found, strict=True))
    return list(map(values.__getitem__, fields))


def _batches(items: Iterable[tuple[bytes, bytes]]) -> Iterator[tuple[list[bytes], int]]:
    batch: list[bytes] = []
    size = 0
    for field, value in items:
        batch += field, sealed(field, value)
        size += len(value)
        if footprint(len(batch), size) >= _WRITE_BYTES:
            yield batch, size
            batch, size = [], 0
    if batch:
        yield batch, size


class BlobWriter:
    """Stores a byte string that arrives in parts."""

    def __init__(self, store: Store, register: Register, id: str | None = None) -> None:
        self._store = store
        self._register = register
        self._id = id or new_id()
        self._chunks = self._size = 0

    def write(self, data: bytes) -> None:
        for start in range(0, len(data), CHUNK_BYTES):
            chunk, field = data[start : start + CHUNK_BYTES], b"%d" % self._chunks
            key = self._store.keys.shard(self._id, self._chunks // _CHUNKS_PER_KEY)
            self._register(self._id, self._keys)
            self._store.require_disk(len(chunk))
            self._store.run("HSET", key, field, sealed(field, chunk))
            self._chunks += 1
            self._size += len(chunk)

    def finish(self) -> Blob:
        self._register(self._id, self._keys)
        return Blob(id=self._id, chunks=self._chunks, size=self._size)

    def discard(self) -> None:
        self._store.control("discard", self._id, self._keys)

    @property
    def _keys(self) -> int:
        return self._chunks // _CHUNKS_PER_KEY + 1


def write_blob(store: Store, register: Register, data: bytes) -> Blob:
    writer = BlobWriter(store, register)
    with needing(store, len(data)):
        writer.write(data)
    return writer.finish()


def read_blob(store: Store, blob: Blob) -> bytes:
    chunks = []
    for number in range(blob.chunks):
        field = b"%d" % number
        value = store.run("HGET", store.keys.shard(blob.id, number // _CHUNKS_PER_KEY), field)
        if value is None:
            raise damaged("part of a stored file is missing")
        check(field, value)
        chunks.append(memoryview(value)[:-CHECKSUM_BYTES])
    return b"".join(chunks)


def sweep(store: Store) -> None:
    """Delete the bundles that nothing refers to any more. Any process may do this at any time."""
    while garbage := store.control("garbage"):
        for bundle, keys in garbage:
            names = [store.keys.shard(bundle.decode(), number) for number in range(keys)]
            for start in range(0, keys, _KEYS_PER_DELETE):
                store.call(methodcaller("unlink", *names[start : start + _KEYS_PER_DELETE]))
            store.control("forget", bundle)


def reclaim(store: Store) -> None:
    """Sweep, once queries have left what was just retired, and wait for Redis to free the memory."""
    while milliseconds := store.control("retiring"):
        time.sleep(milliseconds / 1000)
    sweep(store)
    deadline = time.monotonic() + _LONGEST_FREEING_SECONDS
    while time.monotonic() < deadline and any(
        server.get("lazyfree_pending_objects") for server in store.reports("memory")
    ):
        time.sleep(0.02)
