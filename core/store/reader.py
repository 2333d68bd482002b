"""Gives each query a snapshot of the current graph, in memory or in Redis.

Either way the query takes a trip that reads the state's markers. That is what makes its answer
current, and how a process learns of a change or a new index with no subscription.
"""

import asyncio
import contextlib
import logging
from collections.abc import Awaitable, Callable
from typing import NamedTuple, TypeVar

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.queries.in_memory import InMemory
from hopmark.core.queries.pace import Pace
from hopmark.core.queries.snapshot import Origin, Snapshot
from hopmark.core.store.connection import Store
from hopmark.core.store.exchange import Exchange, Markers
from hopmark.core.store.failures import damaged
from hopmark.core.store.fetched import Fetched
from hopmark.core.store.follower import DivergedError
from hopmark.core.store.keeper import Keeper
from hopmark.core.store.records import State, parse_state
from hopmark.core.store.served import Served
from hopmark.core.store.view import OutdatedError, View

T = TypeVar("T")
Query = Callable[[Snapshot], Awaitable[T]]

_TRIES = 8
_WATCH_SECONDS = 0.25


class Standing(NamedTuple):
    """What this process has in memory, and how far its repairs lag."""

    is_held: bool = False
    lag: int = 0  # changes to edges
    repair_bytes: int = 0


class Reader:
    def __init__(self, store: Store, on_trip: Callable[[float], None] = lambda _: None) -> None:
        self.store = store
        self.exchange = Exchange(store, on_trip)
        self.keeper = Keeper(store)
        self._served = Served(self.exchange, State(), None)
        self._refreshing = asyncio.Lock()

    @property
    def state(self) -> State:
        return self._served.state

    @property
    def is_held(self) -> bool:
        return self._served.held is not None

    async def close(self) -> None:
        self._served.close()
        await self.exchange.close()

    async def answer(self, query: Query[T], pace: Pace | None = None) -> T:
        """Run a query on the current graph, and again if what it began on turns out to be older."""
        markers, restarts, pace = None, 0, pace or Pace()
        for _ in range(_TRIES):
            served = self._served
            try:
                if markers is None and served.expects_fetching:
                    return await self._fetching(served, query, pace)
                markers = markers or await self.exchange.markers()
                if markers.version != served.state.version:
                    await self._refresh(served.state)
                    markers = None
                    continue
                snapshot = await self._in_memory(served, markers, pace)
                return await (query(snapshot) if snapshot else self._fetching(served, query, pace))
            except OutdatedError as outdated:
                markers = outdated.markers
            except DivergedError as error:
                restarts += (
                    served.state.version == (markers := await self.exchange.markers()).version
                )
                if restarts > 2:
                    raise damaged("part of the log of changes is missing") from error
            except HopmarkError as error:
                if error.code != Code.INDEX_DAMAGED:
                    raise
                if (markers := await self.exchange.markers()).version == served.state.version:
                    raise
        raise HopmarkError(Code.OVERLOADED, "The index kept changing under this query. Try again.")

    async def watch(self, on_round: Callable[[], None] = lambda: None) -> None:
        """Take up new indexes and changes even while no query comes. It runs until cancelled."""
        while True:
            try:
                with contextlib.suppress(HopmarkError):  # queries say so
                    await self.answer(lambda snapshot: snapshot.counts())
                    await self._hurry_rebuild()
            except Exception:
                logging.getLogger("hopmark.api").exception("Following the index failed")
            on_round()
            await asyncio.sleep(_WATCH_SECONDS)

    def standing(self) -> Standing:
        follower, is_held = self._served.follower, self.is_held
        if follower is None or (repairs := follower.current.repairs) is None:
            return Standing(is_held)
        lag = max(follower.current.moment.router.tick - repairs.tick, 0)
        return Standing(is_held, lag, repairs.size)

    async def _in_memory(self, served: Served, markers: Markers, pace: Pace) -> InMemory | None:
        if (follower := await served.follower_for(markers)) is None:
            return None
        try:
            moment, revision = await follower.latest(markers)
        except DivergedError:
            served.restart(follower)
            raise
        origin = Origin(served.state.index, revision)
        return InMemory(moment, origin, pace, must_prove=follower.is_older_than(served.state))

    async def _fetching(self, served: Served, query: Query[T], pace: Pace) -> T:
        if served.state.labels is None:
            raise HopmarkError(
                Code.NO_INDEX,
                "No index is built yet. Load a graph with PUT /admin/graph, add edges with PATCH "
                "/admin/edges, or wait for the job that is building an index.",
            )
        view = View(self.exchange, served.state, served.cache)
        self.keeper.keep(view, served.state)
        try:
            return await query(Fetched(view, pace, served.unchanged_graph))
        finally:
            self.keeper.let_go(view)

    async def _refresh(self, stale: State) -> None:
        async with self._refreshing:
            if self._served.state is stale:
                command = ("HGET", self.store.keys.control("state"), "document")
                state = parse_state((await self.exchange.run([command]))[0])
                if state.serves_the_same(stale):
                    self._served.state = state
                else:
                    self._served = Served(self.exchange, state, self._served)
                    self._served.hold()

    async def _hurry_rebuild(self) -> None:
        held = self._served.held
        if held and held.current.repairs and held.current.repairs.needs_a_rebuild:
            await asyncio.to_thread(self.store.control, "hurry", self.state.version)
