"""One process's copy of the service's state. It gives each query a snapshot of the current graph.

A query takes a trip that reads the head of the log. That is what makes its answer current, and how a
process learns of a change or a new index with no subscription. `watch` takes one now and then by
itself, so a query that names a `min_revision` can often do with what is at hand.
"""

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Callable, Collection
from typing import NamedTuple, TypeVar

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.memory.live_index import Version
from hopmark.core.queries.executor import Executor
from hopmark.core.queries.snapshot import MemorySnapshot, Origin, Snapshot
from hopmark.core.settings import FRESH_SECONDS
from hopmark.core.store.connection import Store
from hopmark.core.store.records import State, parse_state
from hopmark.core.store.redis.failures import damaged
from hopmark.core.store.serving.copies import Copies, Mode
from hopmark.core.store.serving.fetched.fetcher import Fetcher, OutdatedError
from hopmark.core.store.serving.fetched.snapshot import FetchedSnapshot
from hopmark.core.store.serving.pins import Pins
from hopmark.core.store.serving.pipeline import LogHead, Pipeline
from hopmark.core.store.serving.upkeep import Upkeep

T = TypeVar("T")
Query = Callable[[Snapshot], Awaitable[T]]

_TRIES = 8  # each on a later state
_RESTARTS = 3  # of a follower that has lost track of the log
_WATCH_SECONDS = 0.25


class Standing(NamedTuple):
    """What this process has in memory, and how far its repairs lag."""

    is_held: bool = False
    lag: int = 0  # changes to edges
    repair_bytes: int = 0


class Confirmed(NamedTuple):
    """The graph in memory, as a trip last showed it to be current."""

    version: Version
    origin: Origin
    stands_in: bool
    state: State
    head: LogHead
    since: float  # the start of that trip

    def snapshot(self, executor: Executor) -> MemorySnapshot:
        return MemorySnapshot(self.version, self.origin, executor, self.stands_in)


class Replica:
    def __init__(self, store: Store, on_trip: Callable[[float], None] = lambda _: None) -> None:
        self.store = store
        self.pipeline = Pipeline(store, on_trip)
        self.pins = Pins(store)
        self._copies = Copies(self.pipeline, State())
        self._refreshing = asyncio.Lock()
        self._upkeep = Upkeep(store)
        self._confirmed: Confirmed | None = None

    @property
    def state(self) -> State:
        return self._copies.state

    @property
    def mode(self) -> Mode:
        return self._copies.mode

    async def close(self) -> None:
        self._copies.close()
        self._upkeep.close()
        await self.pipeline.close()

    def at_hand(self, min_revision: int | None) -> Confirmed | None:
        """What can answer with no trip, if anything can."""
        latest = self._confirmed
        if latest is None or min_revision is None or min_revision > latest.origin.revision:
            return None
        age = time.perf_counter() - latest.since
        is_usable = age < FRESH_SECONDS or (
            self.pipeline.is_away and age < self.store.settings.max_stale_seconds
        )
        return latest if is_usable else None

    async def answer(
        self, query: Query[T], executor: Executor | None = None, min_revision: int | None = None
    ) -> T:
        """Run a query on a snapshot, and again if what it read of Redis was replaced meanwhile."""
        executor = executor or Executor()
        if confirmed := self.at_hand(min_revision):
            return await query(confirmed.snapshot(executor))
        for _ in range(_TRIES):
            version = self.state.version
            try:
                snapshot = await self._snapshot(executor, min_revision or 0)
                if isinstance(snapshot, MemorySnapshot):
                    return await query(snapshot)
                with self.pins.holding(snapshot.state):
                    return await query(snapshot)
            except OutdatedError:
                await self._read_head()
            except HopmarkError as error:
                if error.code == Code.STORE_UNAVAILABLE and (last := self.at_hand(min_revision)):
                    return await query(last.snapshot(executor))
                if error.code != Code.INDEX_DAMAGED:
                    raise
                if (await self._read_head()).version == version:  # so it was not just swept
                    self._copies.is_damaged = True
                    raise
        raise _kept_changing()

    async def watch(self, on_round: Callable[[], None] = lambda: None) -> None:
        """Take up new indexes and changes even while no query comes. It runs until cancelled."""
        while True:
            try:
                with contextlib.suppress(HopmarkError):  # queries say so
                    await self.answer(lambda snapshot: snapshot.counts())
                self._upkeep.ask_for_jobs(self._copies)
            except Exception:
                logging.getLogger("hopmark.api").exception("Following the index failed")
            on_round()
            await asyncio.sleep(_WATCH_SECONDS)

    def known_types(self) -> Collection[str]:
        """The edge types, as far as this process has followed the log."""
        if follower := self._copies.best:
            return follower.index.version.all_edges.numbers
        return self.state.labels.counted_types if self.state.labels else ()

    def standing(self) -> Standing:
        follower, is_held = self._copies.best, self.mode is Mode.HELD
        if follower is None or (repairs := follower.index.repairs) is None:
            return Standing(is_held)
        lag = max(follower.index.version.rows.tick - repairs.tick, 0)
        return Standing(is_held, lag, repairs.size)

    async def _snapshot(
        self, executor: Executor, min_revision: int
    ) -> MemorySnapshot | FetchedSnapshot:
        for _ in range(_RESTARTS):
            # A query that fetches need not read the head first, since its first fetch does.
            started, is_fetching = time.perf_counter(), self.mode is Mode.FETCHING
            head = None if is_fetching and not min_revision else await self._read_head()
            if head and head.revision < min_revision:
                raise _revision_ahead(min_revision, head)
            copies = self._copies
            follower = await copies.follower()
            if follower is None or head is None:
                self._confirmed = None
                fetcher = Fetcher(self.pipeline, copies.state, copies.cache)
                return FetchedSnapshot(fetcher, executor, copies.unchanged_graph)
            if latest := await follower.latest(head):
                (version, revision), state = latest, copies.state
                origin, stands_in = Origin(state.index, revision), follower.is_older_than(state)
                confirmed = Confirmed(version, origin, stands_in, state, head, started)
                if self._confirmed is None or self._confirmed.since < started:
                    self._confirmed = confirmed
                return confirmed.snapshot(executor)
            copies.restart(follower)
        raise damaged("part of the log of changes is missing")

    async def _read_head(self) -> LogHead:
        """Also takes up the state that it names."""
        for _ in range(_TRIES):
            head, state = await self.pipeline.head(), self.state
            if head.version == state.version:
                self._copies.has_changes = head.has_changes(state)
                return head
            await self._refresh(state)
        raise _kept_changing()

    async def _refresh(self, stale: State) -> None:
        async with self._refreshing:
            if self.state is stale:
                command = ("HGET", self.store.keys.control("state"), "document")
                state = parse_state((await self.pipeline.run([command]))[0])
                if state.serves_the_same(stale):
                    self._copies.state = state
                else:
                    self._copies = Copies(self.pipeline, state, self._copies)


def _revision_ahead(wanted: int, head: LogHead) -> HopmarkError:
    return HopmarkError(
        Code.REVISION_AHEAD,
        f"min_revision: it is {wanted}, but the service has only reached {head.revision}. Either it "
        "is from another service, or Redis has lost changes, which must then be sent again.",
    )


def _kept_changing() -> HopmarkError:
    return HopmarkError(Code.OVERLOADED, "The index kept changing under this query. Try again.")
