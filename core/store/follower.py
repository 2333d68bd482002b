"""Keeps an index in memory up with the log of changes."""

import asyncio
import gc
import operator
import weakref
from concurrent.futures import ThreadPoolExecutor

from hopmark.core.graph.change import Change
from hopmark.core.kernels.allocator import return_freed_memory
from hopmark.core.kernels.threads import give_way
from hopmark.core.queries.contents import Contents
from hopmark.core.queries.current import Current, Moment
from hopmark.core.store.changes import (
    ENTRIES_PER_READ,
    STREAMS,
    advanced,
    entries_of,
    parse_changes,
    range_command,
)
from hopmark.core.store.exchange import Exchange, Markers
from hopmark.core.store.records import Position, State

_LINGERING_SECONDS = 3
_FIRST_ENTRIES, _BYTES_PER_READ = (
    8,
    4 << 20,
)  # an entry may have megabytes, and a trip has a deadline
_BYTES_ON_THE_LOOP = 4096  # of changes; more are parsed and applied on a thread


class DivergedError(Exception):
    """The log lacks changes that it had, or that are needed: it was trimmed, lost or rolled back."""


class Follower:
    def __init__(self, exchange: Exchange, state: State, contents: Contents) -> None:
        self._exchange = exchange
        self._state = state
        # In hops a search is cheap, so repair need not take a busy core from the queries themselves.
        repairer = ThreadPoolExecutor(1, "repair", None if contents.facts.weighted else give_way)
        self.current = Current(
            contents, state.applied, repairer, exchange.store.settings.repair_bytes
        )
        self._position = state.folded.model_copy(update={"number": min(state.applied.values())})
        self._latest = self.current.moment, -1  # and its revision
        self._reading: asyncio.Future[None] = asyncio.Future()
        self._reading.cancel()
        self._term = exchange.term

    def close(self) -> None:
        """Its memory goes with the last query that reads it. No cycle of references may delay that."""
        self.current.close()
        contents = weakref.ref(self.current.contents)
        asyncio.get_running_loop().call_later(_LINGERING_SECONDS, _reclaim, contents)

    def is_older_than(self, state: State) -> bool:
        """Whether it stands in for a later index."""
        return self._state.index != state.index

    async def latest(self, markers: Markers) -> tuple[Moment, int]:
        """The graph and its revision, with at least the changes that the markers tell of."""
        if self._standing == markers[1:] and self._term == self._exchange.term:
            return self._latest
        if self._is_reading:  # that began too early to be sure of having them
            await asyncio.shield(self._reading)
            if all(map(operator.ge, self._standing, markers[1:])):
                return self._latest
        if not self._is_reading:
            self._reading = asyncio.create_task(self._read_log())
            self._reading.add_done_callback(_mute)
        await asyncio.shield(self._reading)
        return self._latest

    @property
    def _is_reading(self) -> bool:
        return not self._reading.done()

    @property
    def _standing(self) -> tuple[int, int, int]:
        """As the markers count."""
        return self._latest[1], self._position.edits, self._position.keyword_edits

    async def _read_log(self) -> None:
        end, revision, entries = await self._new_entries()
        # A deposed primary logs changes beside the new one's, so the counters could agree by chance.
        if revision < self._latest[1] or self._term != self._exchange.term:
            raise DivergedError
        if sum(map(len, (body for _, body in entries))) <= _BYTES_ON_THE_LOOP:
            self._apply(entries, end)
        else:
            await asyncio.to_thread(self._apply, entries, end)
        self._position, self._latest = end, (self.current.moment, revision)

    async def _new_entries(self) -> tuple[Position, int, list[tuple[int, bytes]]]:
        """The log's end, its revision, and its entries up to there, as numbers and bodies."""
        store, after = self._exchange.store, self._position.number
        counters = "HMGET", store.keys.control("state"), "revision", *Position.model_fields
        ranges = [range_command(store, stream, after, "+", _FIRST_ENTRIES) for stream in STREAMS]
        (revision, *numbers), *pages = await self._exchange.run([counters, *ranges])
        end, entries = Position.of(numbers), []
        for stream, page in zip(STREAMS, pages, strict=True):
            own, count = entries_of(page), _FIRST_ENTRIES
            while len(page) == count and own[-1][0] < end.number:
                largest = max(len(body) for _, body in own[-count:])
                count = min(_BYTES_PER_READ // largest + 1, ENTRIES_PER_READ)
                command = range_command(store, stream, own[-1][0], end.number, count)
                (page,) = await self._exchange.run([command])
                own += entries_of(page)
            entries += [entry for entry in own if entry[0] <= end.number]
        return end, int(revision or 0), sorted(entries)

    def _apply(self, entries: list[tuple[int, bytes]], end: Position) -> None:
        changes: list[Change] = parse_changes(entries)
        reached = advanced(self._position, changes, self._state.applied)
        if (reached.edits, reached.keyword_edits) != (end.edits, end.keyword_edits):
            raise DivergedError
        if changes:
            try:
                self.current.apply(changes)
            except Exception as error:  # it may be half done, so this copy must start afresh
                raise DivergedError from error


def _reclaim(contents: weakref.ref[Contents]) -> None:
    if contents() is not None:
        gc.collect()
    return_freed_memory()


def _mute(reading: asyncio.Future[None]) -> None:
    """Or its error is logged, where all who waited for it have left."""
    if not reading.cancelled():
        reading.exception()
