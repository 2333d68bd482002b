"""Keeps an index in memory up with the log of changes."""

import asyncio
import gc
import logging
import operator
import weakref
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from hopmark.core.graph.change import Change
from hopmark.core.kernels.allocator import return_freed_memory
from hopmark.core.kernels.threads import AFTER_QUERIES, give_way
from hopmark.core.memory.index_data import IndexData
from hopmark.core.memory.live_index import LiveIndex, Version
from hopmark.core.store.changes import (
    ENTRIES_PER_READ,
    STREAMS,
    advanced,
    entries_of,
    parse_changes,
    range_command,
)
from hopmark.core.store.records import Position, State
from hopmark.core.store.serving.pipeline import LogHead, Pipeline

_LINGERING_SECONDS = 3
_FIRST_ENTRIES = 8  # an entry may have megabytes, and a trip has a deadline
_BYTES_PER_READ = 4 << 20
_BYTES_ON_THE_LOOP = 4096  # of changes; more are parsed and applied on a thread


class Follower:
    def __init__(self, pipeline: Pipeline, state: State, data: IndexData) -> None:
        self._pipeline = pipeline
        self._state = state
        # In hops a search is cheap, so repair need not take a busy core from the queries themselves.
        niceness = 0 if data.metadata.weighted else AFTER_QUERIES
        repairer = ThreadPoolExecutor(1, "repair", give_way, (niceness,))
        self.index = LiveIndex(data, state.applied, repairer, pipeline.store.settings.repair_bytes)
        self._position = state.folded.model_copy(update={"number": min(state.applied.values())})
        self._latest = self.index.version, -1  # and its revision
        self._reading: asyncio.Future[bool] = asyncio.Future()
        self._reading.cancel()
        self._term = pipeline.term

    def close(self) -> None:
        """Its memory goes with the last query that reads it. No cycle of references may delay that."""
        self.index.close()
        data = weakref.ref(self.index.data)
        asyncio.get_running_loop().call_later(_LINGERING_SECONDS, _reclaim, data)

    def is_older_than(self, state: State) -> bool:
        """Whether it stands in for a later index."""
        return self._state.index != state.index

    async def latest(self, head: LogHead) -> tuple[Version, int] | None:
        """The graph and its revision, with at least the changes up to a head of the log.

        None where it has lost track, since the log was trimmed, lost or rolled back.
        """
        if self._counters == head.counters and self._term == self._pipeline.term:
            return self._latest
        if self._is_reading:  # that began too early to be sure of having them
            if not await asyncio.shield(self._reading):
                return None
            if all(map(operator.ge, self._counters, head.counters)):
                return self._latest
        if not self._is_reading:
            self._reading = asyncio.create_task(self._read_log())
            self._reading.add_done_callback(mute)
        return self._latest if await asyncio.shield(self._reading) else None

    @property
    def _is_reading(self) -> bool:
        return not self._reading.done()

    @property
    def _counters(self) -> tuple[int, int, int]:
        """As a `LogHead` has them."""
        return self._latest[1], self._position.edits, self._position.keyword_edits

    async def _read_log(self) -> bool:
        """Whether it could follow the log to its end."""
        end, revision, entries = await self._new_entries()
        # A deposed primary logs changes beside the new one's, so the counters could agree by chance.
        if revision < self._latest[1] or self._term != self._pipeline.term:
            return False
        if sum(map(len, (body for _, body in entries))) <= _BYTES_ON_THE_LOOP:
            is_applied = self._apply(entries, end)
        else:
            is_applied = await asyncio.to_thread(self._apply_in_bulk, entries, end)
        if is_applied:
            self._position, self._latest = end, (self.index.version, revision)
        return is_applied

    async def _new_entries(self) -> tuple[Position, int, list[tuple[int, bytes]]]:
        """The log's end, its revision, and its entries up to there, as numbers and bodies."""
        store, after = self._pipeline.store, self._position.number
        counters = "HMGET", store.keys.control("state"), "revision", *Position.model_fields
        ranges = [range_command(store, stream, after, "+", _FIRST_ENTRIES) for stream in STREAMS]
        (revision, *numbers), *pages = await self._pipeline.run([counters, *ranges])
        end, entries = Position.of(numbers), []
        for stream, page in zip(STREAMS, pages, strict=True):
            own, count = entries_of(page), _FIRST_ENTRIES
            while len(page) == count and own[-1][0] < end.number:
                largest = max(len(body) for _, body in own[-count:])
                count = min(_BYTES_PER_READ // largest + 1, ENTRIES_PER_READ)
                command = range_command(store, stream, own[-1][0], end.number, count)
                (page,) = await self._pipeline.run([command])
                own += entries_of(page)
            entries += [entry for entry in own if entry[0] <= end.number]
        return end, int(revision or 0), sorted(entries)

    def _apply_in_bulk(self, entries: list[tuple[int, bytes]], end: Position) -> bool:
        """What it makes has no cycles, and collections would walk that again and again."""
        gc.disable()
        try:
            return self._apply(entries, end)
        finally:
            gc.enable()

    def _apply(self, entries: list[tuple[int, bytes]], end: Position) -> bool:
        changes: list[Change] = parse_changes(entries)
        reached = advanced(self._position, changes, self._state.applied)
        if (reached.edits, reached.keyword_edits) != (end.edits, end.keyword_edits):
            return False
        if changes:
            try:
                self.index.apply(changes)
            except Exception:  # it may be half done, so this copy must start afresh
                logging.getLogger("hopmark.api").exception("Applying changes failed")
                return False
        return True


def _reclaim(data: weakref.ref[IndexData]) -> None:
    if data() is not None:
        gc.collect()
    return_freed_memory()


def mute(reading: asyncio.Future[Any]) -> None:
    """Or its error is logged, where all who waited for it have left."""
    if not reading.cancelled():
        reading.exception()
