"""What an API process has in memory of one stored index, and so the mode in which it answers."""

import asyncio
import contextlib
import enum
import logging
from typing import Any

from hopmark.core.errors import HopmarkError
from hopmark.core.memory.index_data import IndexData
from hopmark.core.memory.live_index import Version
from hopmark.core.queries.warmup import warm_up_graph
from hopmark.core.search.directory import build_directory
from hopmark.core.store.building.sources import read_tables
from hopmark.core.store.records import State
from hopmark.core.store.redis.failures import DAMAGED
from hopmark.core.store.serving.follower import Follower, mute
from hopmark.core.store.serving.held.copy import CannotHoldError, held_copy
from hopmark.core.store.serving.pipeline import Pipeline

log = logging.getLogger("hopmark.api")

_FIRST_RETRY_SECONDS, _LAST_RETRY_SECONDS = 2, 120


class Mode(enum.Enum):
    EMPTY = "There is no index, and no change."
    FETCHING = "Each query fetches labels from Redis."
    SEARCHING = "Changes have outdated those labels, so queries search the tables in memory."
    STANDING_IN = "The copy from before a rebuild answers, with every change, while this one loads."
    HELD = "The held copy answers."


class Copies:
    def __init__(self, pipeline: Pipeline, state: State, earlier: "Copies | None" = None) -> None:
        self.state = state
        self.has_changes = False  # as the head of the log last showed
        self.is_damaged = False  # as a read has shown
        self.cache: dict[str, asyncio.Future[Any]] = {}  # of what queries fetch, by bundle
        self.held: Follower | None = None
        self._pipeline = pipeline
        self._predecessor: Follower | None = None
        self._loading_tables: asyncio.Task[Follower] | None = None
        self._holding: asyncio.Task[None] | None = None
        self._expects_held = bool(state.labels) and pipeline.store.settings.hold_bytes != 0
        if earlier is not None:
            if state.lineage and state.lineage == earlier.state.lineage:  # so the graph is the same
                self._predecessor = earlier.best
            earlier.close(sparing=self._predecessor)
        if self._expects_held:
            self._holding = asyncio.create_task(self._hold())

    @property
    def mode(self) -> Mode:
        labels = self.state.labels
        if self.held:
            return Mode.HELD
        if self.has_changes:
            is_loading = self._expects_held or not self._tables
            return Mode.STANDING_IN if self._predecessor and is_loading else Mode.SEARCHING
        if labels is None:
            return Mode.EMPTY
        # A sketch that has no changes gives its own estimates, so nothing can stand in for it.
        may_stand_in = self._predecessor and self._expects_held and labels.method == "exact"
        return Mode.STANDING_IN if may_stand_in else Mode.FETCHING

    @property
    def cannot_hold(self) -> bool:
        if self.state.labels is None:
            return self._pipeline.store.settings.hold_bytes == 0
        return not (self._expects_held or self.held)

    @property
    def best(self) -> Follower | None:
        return self.held or self._tables or self._predecessor

    async def follower(self) -> Follower | None:
        """The one that answers in this mode, if any does."""
        mode = self.mode
        if mode is Mode.HELD:
            return self.held
        if mode is Mode.STANDING_IN:
            if not self._expects_held:
                self._load_tables()
            return self._predecessor
        if not self._expects_held:
            self._drop_predecessor()
        return await asyncio.shield(self._load_tables()) if mode is Mode.SEARCHING else None

    async def unchanged_graph(self) -> Version:
        return (self.held or await asyncio.shield(self._load_tables())).index.first

    def restart(self, follower: Follower) -> None:
        """After it has lost track of the log."""
        follower.index.close()
        if follower is self._predecessor:
            self._predecessor = None
        elif follower is self.held:
            self.held = Follower(self._pipeline, self.state, follower.index.data)
        elif follower is self._tables:
            self._loading_tables = asyncio.create_task(self._following(follower.index.data))

    def close(self, sparing: Follower | None = None) -> None:
        if self._holding is not None:
            self._holding.cancel()
            self._holding = None  # its traceback refers back to this
        for follower in (self.held, self._tables, self._predecessor):
            if follower is not None and follower is not sparing:
                follower.close()

    @property
    def _tables(self) -> Follower | None:
        """The graph and its directory without labels, once they are loaded."""
        loading = self._loading_tables
        if loading is None or not loading.done() or loading.cancelled() or loading.exception():
            return None
        return loading.result()

    def _load_tables(self) -> asyncio.Task[Follower]:
        def read() -> IndexData:
            warm_up_graph()
            tables = read_tables(self._pipeline.store, self.state)
            return IndexData.without_labels(build_directory(tables), tables.graph)

        async def load() -> Follower:
            return await self._following(await asyncio.to_thread(read))

        if self._loading_tables is None or (self._loading_tables.done() and not self._tables):
            self._loading_tables = asyncio.create_task(load())
            self._loading_tables.add_done_callback(mute)
        return self._loading_tables

    async def _following(self, data: IndexData) -> Follower:
        """A follower that has caught up once, so that no query waits for the backlog."""
        follower = Follower(self._pipeline, self.state, data)
        with contextlib.suppress(HopmarkError):  # a query will meet it too
            await follower.latest(await self._pipeline.head())
        return follower

    async def _hold(self) -> None:
        pause = _FIRST_RETRY_SECONDS
        while True:
            try:
                async with held_copy(self._pipeline.store, self.state) as data:
                    await asyncio.to_thread(warm_up_graph)
                    self.held, self._loading_tables = await self._following(data), None
                    self._drop_predecessor()
                    await asyncio.Future()  # other processes may ask this one for the copy
            except CannotHoldError as error:
                self.is_damaged |= str(error).startswith(DAMAGED)
                level = logging.WARNING if self._expects_held else logging.DEBUG
                log.log(
                    level, "Labels are fetched for each query. The index is not held: %s", error
                )
            self._expects_held = False
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LAST_RETRY_SECONDS)

    def _drop_predecessor(self) -> None:
        if self._predecessor is not None:
            self._predecessor.close()
            self._predecessor = None
