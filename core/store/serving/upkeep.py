"""The jobs that an API process asks for by itself, from what it sees of the index that it serves."""

import asyncio
import contextlib
import math
import time

from hopmark.core.errors import HopmarkError
from hopmark.core.store.building.mending import ask_for_lists, mend
from hopmark.core.store.connection import Store
from hopmark.core.store.serving.copies import Copies

_SECONDS_BETWEEN_ASKING_FOR_LISTS = 5


class Upkeep:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._asking: asyncio.Task[None] | None = None
        self._asked_for_lists = -math.inf

    def ask_for_jobs(self, copies: Copies) -> None:
        """It returns at once, since no trip may wait for this."""
        if self._asking is None or self._asking.done():
            self._asking = asyncio.create_task(self._ask(copies))

    async def _ask(self, copies: Copies) -> None:
        store, state, now = self._store, copies.state, time.monotonic()
        with contextlib.suppress(HopmarkError):
            if copies.is_damaged:
                copies.is_damaged = False
                await asyncio.to_thread(mend, store, state)
            elif _changes_cost_more_than_a_build(copies):
                await asyncio.to_thread(store.control, "hurry", state.version)
            elif (
                copies.cannot_hold
                and now > self._asked_for_lists + _SECONDS_BETWEEN_ASKING_FOR_LISTS
            ):
                self._asked_for_lists = now
                await asyncio.to_thread(ask_for_lists, store, state)


def _changes_cost_more_than_a_build(copies: Copies) -> bool:
    follower, labels = copies.best, copies.state.labels
    if follower is None or labels is None or follower.is_older_than(copies.state):
        return False
    return follower.index.needs_a_rebuild(labels.seconds["total"])
