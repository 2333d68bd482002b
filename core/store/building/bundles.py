"""Writing, reading and sweeping bundles: the hashes that hold everything large."""

import contextlib
import io
import secrets
import time
from collections.abc import Callable, Iterator
from operator import methodcaller

from redis import OutOfMemoryError

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.sizes import CHECKSUM_BYTES, readable_size
from hopmark.core.store.checksum import check, sealed
from hopmark.core.store.connection import Store
from hopmark.core.store.records import Blob
from hopmark.core.store.redis.failures import damaged
from hopmark.core.store.redis.replication import confirmed

CHUNK_BYTES = 512 << 10  # with its checksum, well within the least proto-max-bulk-len, of 1 MiB

_CHUNKS_PER_KEY = 4
_KEYS_PER_DELETE = 16
_LONGEST_FREEING_SECONDS = 10

# Records a bundle's id and its number of keys. It is called before any of them is written.
Register = Callable[[str, int], None]


def new_id() -> str:
    return secrets.token_hex(8)


@contextlib.contextmanager
def needing(store: Store, size: int) -> Iterator[None]:
    store.require_disk(size)
    with explaining_a_full_store(size):
        yield


@contextlib.contextmanager
def explaining_a_full_store(size: int) -> Iterator[None]:
    """Says how much room was wanted, should Redis run out of it."""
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


class BlobWriter:
    """Stores a byte string that arrives in parts."""

    def __init__(self, store: Store, register: Register, id: str | None = None) -> None:
        self._store = store
        self._register = register
        self._id = id or new_id()
        self._chunks = self._size = 0
        self._registered = 0.0  # each time costs a write, and keeps an upload from expiring

    def write(self, data: bytes) -> None:
        for start in range(0, len(data), CHUNK_BYTES):
            chunk, field = data[start : start + CHUNK_BYTES], b"%d" % self._chunks
            key = self._store.keys.shard(self._id, self._chunks // _CHUNKS_PER_KEY)
            if self._chunks % _CHUNKS_PER_KEY == 0 or time.monotonic() > self._registered + 1:
                self._register(self._id, self._keys)
                self._registered = time.monotonic()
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
    content = io.BytesIO()  # which grows in place, and gives its bytes with no copy
    for number in range(blob.chunks):
        field = b"%d" % number
        value = store.run("HGET", store.keys.shard(blob.id, number // _CHUNKS_PER_KEY), field)
        if value is None:
            raise damaged("part of a stored file is missing")
        check(field, value)
        content.write(memoryview(value)[:-CHECKSUM_BYTES])
    return content.getvalue()


def sweep(store: Store) -> list[str]:
    """Delete the bundles that nothing refers to any more. Any process may. Returns their keys."""
    swept = []
    while store.control("garbage"):
        # What a deposed primary calls garbage, the new one may still need.
        for bundle, count in confirmed(store, lambda: store.control("garbage")):
            keys = [store.keys.shard(bundle.decode(), number) for number in range(count)]
            delete(store, keys)
            store.control("forget", bundle)
            swept += keys
    return swept


def delete(store: Store, keys: list[str]) -> None:
    for start in range(0, len(keys), _KEYS_PER_DELETE):
        store.call(methodcaller("unlink", *keys[start : start + _KEYS_PER_DELETE]))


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
