"""Reads of one state from an event loop, so that one answer never mixes two."""

import asyncio
import itertools
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeVar

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.sizes import CHECKSUM_BYTES
from hopmark.core.store.building.mappings import ByHash, shard_of
from hopmark.core.store.checksum import check
from hopmark.core.store.records import Bundle, Shards, State
from hopmark.core.store.redis.failures import damaged
from hopmark.core.store.serving.pipeline import LogHead, Pipeline

T = TypeVar("T")

_READS_PER_TRIP = 1024
_SHARED_READS = 64  # a larger read travels alone, so that small ones do not wait for it


class OutdatedError(Exception):
    """What a query began to read is no longer the current graph."""


class Fetcher:
    """One query's reads.

    The first makes sure that the state is live, and has every change. Later ones go on reading it
    even if it is retired meanwhile, for as long as it is whole.
    """

    def __init__(self, pipeline: Pipeline, state: State, cache: dict[str, asyncio.Future[Any]]):
        if state.labels is None or state.catalog is None:
            raise HopmarkError(
                Code.NO_INDEX,
                "No index is built yet. Load a graph with PUT /admin/graph, add edges with PATCH "
                "/admin/edges, or wait for the job that is building an index.",
            )
        self.state, self.labels, self.catalog = state, state.labels, state.catalog
        self.head: LogHead | None = None
        self._pipeline = pipeline
        self._key_of = pipeline.store.keys.shard
        self._cache = cache

    async def confirm(self) -> None:
        """Take the first read, if no other has been needed."""
        if self.head is None:
            await self.read()

    async def read(self, *wanted: tuple[Shards, Sequence[bytes]]) -> list[bytes | None]:
        """The values of these fields, checked but with their checksums; None if never stored."""
        if len(wanted) == 1 and len(wanted[0][1]) > _SHARED_READS:
            values = await self._read_many(*wanted[0])
        else:
            values = await self._read_few(wanted)
        if None in values:
            await self._require_whole(wanted, values)
        return values

    async def _read_few(
        self, wanted: Sequence[tuple[Shards, Sequence[bytes]]]
    ) -> list[bytes | None]:
        reads = [
            (self._key_of(shards.id, shard_of(field, len(shards.counts))), field)
            for shards, fields in wanted
            for field in fields
        ]
        head, values = await self._pipeline.read(reads)
        self._note(head)
        for (_, field), value in zip(reads, values, strict=True):
            if value is not None:
                check(field, value)
        return values

    async def _read_many(self, shards: Shards, fields: Sequence[bytes]) -> list[bytes | None]:
        grouped = ByHash(shards, fields)
        by_key = {self._key_of(shards.id, number): own for number, own in grouped.fields.items()}
        head, replies = await self._pipeline.read_alone(by_key)
        self._note(head)
        return grouped.checked(list(itertools.chain.from_iterable(replies)))

    def _note(self, head: LogHead) -> None:
        if self.head is None:
            if head.version != self.state.version or head.has_changes(self.state):
                raise OutdatedError
            self.head = head

    async def require(self, shards: Shards, fields: Sequence[bytes]) -> list[bytes]:
        """The values of fields that must be there, without their checksums."""
        values = []
        for start in range(0, len(fields), _READS_PER_TRIP):
            values += await self.read((shards, fields[start : start + _READS_PER_TRIP]))
        if None in values:
            raise damaged("part of the index is missing")
        return [value[:-CHECKSUM_BYTES] for value in values if value is not None]

    async def cached(self, bundle: Bundle, load: Callable[[], Awaitable[T]]) -> T:
        """What `load` makes of a bundle. It runs once, however many queries wait for it."""
        if bundle.id not in self._cache:
            self._cache[bundle.id] = asyncio.ensure_future(load())
        loading = self._cache[bundle.id]
        try:
            loaded: T = loading.result() if loading.done() else await asyncio.shield(loading)
        except Exception:
            if self._cache.get(bundle.id) is loading:
                del self._cache[bundle.id]
            raise
        return loaded

    async def _require_whole(
        self, wanted: Sequence[tuple[Shards, Sequence[bytes]]], values: list[bytes | None]
    ) -> None:
        """A miss means "unknown" only if its hash still has every field that was written."""
        expected, found = {}, iter(values)
        for shards, fields in wanted:
            for field in fields:
                if next(found) is None:
                    number = shard_of(field, len(shards.counts))
                    expected[self._key_of(shards.id, number)] = shards.counts[number]
        counts = await self._pipeline.run([("HLEN", key) for key in expected])
        if counts != list(expected.values()):
            raise damaged("part of the index is missing")
