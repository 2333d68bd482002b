"""Reading the live index from an event loop, so that one answer never mixes two states."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import TypeVar

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.store.bundles import shard_of
from hopmark.core.store.checksum import check
from hopmark.core.store.connection import Store, damaged
from hopmark.core.store.exchange import Exchange
from hopmark.core.store.records import Labels, Shards, State, parse_state

T = TypeVar("T")

_TRIES = 8


class _RetiredError(Exception):
    """The state that a query was reading is no longer live."""


class Reader:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.exchange = Exchange(store)
        self._state = State()
        self._refreshing = asyncio.Lock()

    async def answer(self, query: Callable[["View"], Awaitable[T]]) -> T:
        """Run a query on the live state, and again on a newer one if that replaces it."""
        for _ in range(_TRIES):
            state = self._state
            try:
                if state.labels is not None:
                    return await query(View(self, state, state.labels))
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
        _require_version(markers, state)

    async def _refresh(self, stale: State) -> None:
        async with self._refreshing:
            if self._state is stale:
                command = ("HGET", self.store.keys.control("state"), "document")
                self._state = parse_state((await self.exchange.run([command]))[0])


def _require_version(markers: list[bytes | None], state: State) -> None:
    if (markers[0] or b"").decode(errors="replace") != state.version:
        raise _RetiredError


class View:
    """One query's reads of one state.

    The first read makes sure that the state is live. Later ones go on reading it even if it is
    retired meanwhile, for as long as it is whole.
    """

    def __init__(self, reader: Reader, state: State, labels: Labels) -> None:
        self.state = state
        self.labels = labels
        self._reader = reader
        self._is_confirmed = False

    async def read(self, *wanted: tuple[Shards, Sequence[bytes]]) -> list[bytes | None]:
        """The checked values of these fields, in order; None for a field that was never stored."""
        key_of = self._reader.store.keys.shard
        reads = [
            (key_of(shards.id, shard_of(field, len(shards.counts))), field)
            for shards, fields in wanted
            for field in fields
        ]
        markers, values = await self._reader.exchange.read(reads)
        if not self._is_confirmed:
            _require_version(markers, self.state)
            self._is_confirmed = True
        for (_, field), value in zip(reads, values, strict=True):
            if value is not None:
                check(field, value)
        if None in values:
            await self._require_whole(wanted, values)
        return values

    async def _require_whole(
        self, wanted: Sequence[tuple[Shards, Sequence[bytes]]], values: list[bytes | None]
    ) -> None:
        """A miss means "unknown" only if its hash still has every field that was written."""
        expected, found = {}, iter(values)
        for shards, fields in wanted:
            for field in fields:
                if next(found) is None:
                    number = shard_of(field, len(shards.counts))
                    expected[self._reader.store.keys.shard(shards.id, number)] = shards.counts[
                        number
                    ]
        counts = await self._reader.exchange.run([("HLEN", key) for key in expected])
        if counts != list(expected.values()):
            await self._reader.require_live(self.state)
            raise damaged("part of the index is missing")
