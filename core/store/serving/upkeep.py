"""The jobs that an API process asks for by itself, from what it sees of the index that it serves."""

import contextlib
import math
import threading
import time
from collections.abc import Callable
from functools import partial

from hopmark.core.errors import HopmarkError
from hopmark.core.store.building.mending import ask_for_lists, mend
from hopmark.core.store.connection import Store
from hopmark.core.store.serving.copies import Copies

_SECONDS_BETWEEN_ASKING_FOR_LISTS = 5
_CLOSING_SECONDS = 0.1


class Upkeep:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._asking: threading.Thread | None = None
        self._next_asking_for_lists = -math.inf

    def ask_for_jobs(self, copies: Copies) -> None:
        """On a thread that neither a trip nor the end of the process waits for."""
        if not (self._asking and self._asking.is_alive()) and (ask := self._needed(copies)):
            self._asking = threading.Thread(target=_quietly, args=(ask,), daemon=True)
            self._asking.start()

    def close(self) -> None:
        if self._asking is not None:
            self._asking.join(_CLOSING_SECONDS)

    def _needed(self, copies: Copies) -> Callable[[], object] | None:
        store, state = self._store, copies.state
        if copies.is_damaged:
            copies.is_damaged = False
            return partial(mend, store, state)
        if _changes_cost_more_than_a_build(copies):
            return partial(store.control, "hurry", state.version)
        if copies.cannot_hold and time.monotonic() > self._next_asking_for_lists:
            self._next_asking_for_lists = time.monotonic() + _SECONDS_BETWEEN_ASKING_FOR_LISTS
            return partial(ask_for_lists, store, state)
        return None


def _quietly(ask: Callable[[], object]) -> None:
    with contextlib.suppress(HopmarkError):  # queries say so, and it is asked for again
        ask()


def _changes_cost_more_than_a_build(copies: Copies) -> bool:
    follower, labels = copies.best, copies.state.labels
    if follower is None or labels is None or follower.is_older_than(copies.state):
        return False
    return follower.index.needs_a_rebuild(labels.seconds["total"])
