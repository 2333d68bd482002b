"""What an API process has in memory of one stored index: a held copy, its tables alone, or nothing."""

import asyncio
import contextlib
import logging
from typing import Any

from hopmark.core.errors import HopmarkError
from hopmark.core.queries.contents import Contents
from hopmark.core.queries.current import Moment
from hopmark.core.queries.warmup import warm_up_graph
from hopmark.core.search.directory import build_directory
from hopmark.core.store.exchange import Exchange, Markers
from hopmark.core.store.follower import DivergedError, Follower
from hopmark.core.store.held.copy import CannotHoldError, held_copy
from hopmark.core.store.records import State
from hopmark.core.store.sources import read_tables

log = logging.getLogger("hopmark.api")

_FIRST_RETRY_SECONDS, _LAST_RETRY_SECONDS = 2, 120


class Served:
    """A rebuild leaves the current graph as it was. So until this index is in memory, its
    `predecessor` may answer for it, with all changes applied, and no query waits for the switch.
    """

    def __init__(self, exchange: Exchange, state: State, earlier: "Served | None") -> None:
        self.state = state
        self.cache: dict[str, asyncio.Future[Any]] = {}  # of what queries fetch, by bundle
        self.held: Follower | None = None
        self.predecessor: Follower | None = None
        self._exchange = exchange
        self._tables: asyncio.Task[Follower] | None = None
        self._holding: asyncio.Task[None] | None = None
        self._expects_copy = self._has_seen_changes = False
        if earlier is not None:
            if state.lineage and state.lineage == earlier.state.lineage:
                self.predecessor = earlier.follower
            earlier.close(sparing=self.predecessor)

    @property
    def follower(self) -> Follower | None:
        """The best that is in memory now."""
        return self.held or self._loaded_tables or self.predecessor

    @property
    def expects_fetching(self) -> bool:
        """Then a query need not read the markers first, since its first fetch does."""
        return bool(self.state.labels) and not (
            self.held or self.predecessor or self._has_seen_changes
        )

    def hold(self) -> None:
        """Start getting the held copy, if there may be one."""
        if self.state.labels and self._exchange.store.settings.hold_bytes != 0:
            self._expects_copy = True
            self._holding = asyncio.create_task(self._keep_copy())

    async def follower_for(self, markers: Markers) -> Follower | None:
        """Which must answer now; None where labels are to be fetched."""
        if self.held is not None:
            return self.held
        labels, has_changes = self.state.labels, markers.has_changes(self.state)
        self._has_seen_changes = has_changes
        if self.predecessor is not None:
            if self._expects_copy:  # but a sketch that has no changes gives its own estimates
                is_exact = labels is not None and labels.method == "exact"
                return self.predecessor if has_changes or is_exact else None
            if has_changes and not self._loaded_tables:
                self._load_tables()
                return self.predecessor
            self._drop_predecessor()
        return await asyncio.shield(self._load_tables()) if has_changes else None

    async def unchanged_graph(self) -> Moment:
        return (self.held or await asyncio.shield(self._load_tables())).current.first

    def restart(self, follower: Follower) -> None:
        """After it has lost track of the log."""
        follower.current.close()
        if follower is self.predecessor:
            self.predecessor = None
        elif follower is self.held:
            self.held = Follower(self._exchange, self.state, follower.current.contents)
        elif follower is self._loaded_tables:
            self._tables = asyncio.create_task(self._following(follower.current.contents))

    def close(self, sparing: Follower | None = None) -> None:
        if self._holding is not None:
            self._holding.cancel()
            self._holding = None  # its traceback refers back to this
        for follower in (self.held, self._loaded_tables, self.predecessor):
            if follower is not None and follower is not sparing:
                follower.close()

    @property
    def _loaded_tables(self) -> Follower | None:
        tables = self._tables
        is_loaded = tables and tables.done() and not tables.cancelled() and not tables.exception()
        return tables.result() if tables and is_loaded else None

    def _load_tables(self) -> asyncio.Task[Follower]:
        def read() -> Contents:
            warm_up_graph()
            tables = read_tables(self._exchange.store, self.state)
            return Contents.without_labels(build_directory(tables), tables.graph)

        async def load() -> Follower:
            return await self._following(await asyncio.to_thread(read))

        if self._tables is None or (self._tables.done() and not self._loaded_tables):
            self._tables = asyncio.create_task(load())
        return self._tables

    async def _following(self, contents: Contents) -> Follower:
        """A follower that has caught up once, so that no query waits for the backlog."""
        follower = Follower(self._exchange, self.state, contents)
        with contextlib.suppress(HopmarkError, DivergedError):  # a query will meet it too
            await follower.latest(await self._exchange.markers())
        return follower

    async def _keep_copy(self) -> None:
        pause = _FIRST_RETRY_SECONDS
        while True:
            try:
                async with held_copy(self._exchange.store, self.state) as contents:
                    await asyncio.to_thread(warm_up_graph)
                    self.held, self._tables = await self._following(contents), None
                    self._drop_predecessor()
                    await asyncio.Future()  # other processes may ask this one for the copy
            except CannotHoldError as error:
                level = logging.WARNING if self._expects_copy else logging.DEBUG
                log.log(
                    level, "Labels are fetched for each query. The index is not held: %s", error
                )
            self._expects_copy = False
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LAST_RETRY_SECONDS)

    def _drop_predecessor(self) -> None:
        if self.predecessor is not None:
            self.predecessor.close()
            self.predecessor = None
