"""Reading the live index from an event loop, so that one answer never mixes two states."""

import asyncio
import itertools
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeVar
from zlib import crc32

import numpy as np

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.sizes import CHECKSUM_BYTES
from hopmark.core.store.bundles import shard_of
from hopmark.core.store.checksum import check, check_all
from hopmark.core.store.connection import Store
from hopmark.core.store.exchange import Exchange, Markers
from hopmark.core.store.failures import damaged
from hopmark.core.store.keeper import Keeper
from hopmark.core.store.records import Bundle, Shards, State, bundles_in, parse_state

T = TypeVar("T")

_TRIES = 8
_READS_PER_TRIP = 1024
_SHARED_READS = 64  # a larger read travels alone, so that small ones do not wait for it


class _RetiredError(Exception):
    """The state that a query was reading is no longer live."""


class Reader:
    def __init__(self, store: Store, on_trip: Callable[[float], None] = lambda _: None) -> None:
        self.store = store
        self.exchange = Exchange(store, on_trip)
        self.keeper = Keeper(store)
        self.cache: dict[str, asyncio.Future[Any]] = {}  # by bundle, while the state holds it
        self._state = State()
        self._refreshing = asyncio.Lock()

    async def answer(self, query: Callable[["View"], Awaitable[T]]) -> T:
        """Run a query on the live state, and again on a newer one if that replaces it."""
        for _ in range(_TRIES):
            state = self._state
            try:
                if state.labels is not None:
                    view = View(self, state)
                    self.keeper.keep(view, state)
                    try:
                        answer = await query(view)
                        await view.confirm()
                        return answer
                    finally:
                        self.keeper.let_go(view)
                await self.require_live(state)
                raise HopmarkError(
                    Code.NO_INDEX,
                    "No index is built yet. Load a graph with PUT /admin/graph, or wait for the "
                    "job that is building one.",
                )
            except _RetiredError:
                await self._refresh(state)
        raise HopmarkError(Code.OVERLOADED, "The index kept changing under this query. Try again.")

    async def require_live(self, state: State) -> None:
        markers, _ = await self.exchange.read([])
        if markers.version != state.version:
            raise _RetiredError

    async def _refresh(self, stale: State) -> None:
        async with self._refreshing:
            if self._state is stale:
                command = ("HGET", self.store.keys.control("state"), "document")
                self._state = parse_state((await self.exchange.run([command]))[0])
                held = bundles_in(self._state)
                self.cache = {bundle: kept for bundle, kept in self.cache.items() if bundle in held}


class View:
    """One query's reads of one state.

    The first read makes sure that the state is live. Later ones go on reading it even if it is
    retired meanwhile, for as long as it is whole.
    """

    def __init__(self, reader: Reader, state: State) -> None:
        assert state.labels and state.catalog  # noqa: PT018
        self.state, self.labels, self.catalog = state, state.labels, state.catalog
        self.store = reader.store
        self._reader = reader
        self._cache = reader.cache
        self._markers: Markers | None = None

    async def confirm(self) -> Markers:
        """The markers as they were when this view was first found to be live."""
        if self._markers is None:
            await self.read()
        assert self._markers is not None
        return self._markers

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
        key_of = self.store.keys.shard
        reads = [
            (key_of(shards.id, shard_of(field, len(shards.counts))), field)
            for shards, fields in wanted
            for field in fields
        ]
        markers, values = await self._reader.exchange.read(reads)
        self._note(markers)
        for (_, field), value in zip(reads, values, strict=True):
            if value is not None:
                check(field, value)
        return values

    async def _read_many(self, shards: Shards, fields: Sequence[bytes]) -> list[bytes | None]:
        """The same, with every loop over the fields in C."""
        numbers = np.fromiter(map(crc32, fields), np.int64, len(fields)) % len(shards.counts)
        order = np.argsort(numbers)
        grouped = list(map(fields.__getitem__, order.tolist()))
        used, starts = np.unique(numbers[order], return_index=True)
        bounds = zip(
            used.tolist(), itertools.pairwise([*starts.tolist(), len(fields)]), strict=True
        )
        by_key = {
            self.store.keys.shard(shards.id, n): grouped[start:stop] for n, (start, stop) in bounds
        }
        markers, replies = await self._reader.exchange.read_alone(by_key)
        self._note(markers)
        values = list(itertools.chain.from_iterable(replies))
        check_all(grouped, values)
        return list(map(values.__getitem__, np.argsort(order).tolist()))

    def _note(self, markers: Markers) -> None:
        if self._markers is None:
            if markers.version != self.state.version:
                raise _RetiredError
            self._markers = markers

    async def require(self, shards: Shards, fields: Sequence[bytes]) -> list[bytes]:
        """The values of fields that must be there, without their checksums."""
        values = []
        for start in range(0, len(fields), _READS_PER_TRIP):
            values += await self.read((shards, fields[start : start + _READS_PER_TRIP]))
        if None in values:
            raise damaged("part of the index is missing")
        return [value[:-CHECKSUM_BYTES] for value in values if value is not None]

    async def run_while_live(self, command: tuple[Any, ...]) -> Any:
        """The reply to a command on a key that changes when the state does."""
        (reply,) = await self._reader.exchange.run([command])
        await self._reader.require_live(self.state)
        return reply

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
            await self._reader.require_live(self.state)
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
                    expected[self.store.keys.shard(shards.id, number)] = shards.counts[number]
        counts = await self._reader.exchange.run([("HLEN", key) for key in expected])
        if counts != list(expected.values()):
            await self._reader.require_live(self.state)
            raise damaged("part of the index is missing")
