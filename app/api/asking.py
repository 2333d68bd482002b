"""Runs a request's query: on the event loop while that is quick, and else on a lane of threads.

Single queries and batches have a lane each, so that no query waits behind a batch. Work comes
in short pieces, so those in one lane take turns, and a request that is cancelled soon stops.
"""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from hopmark.app.api.admission import Admission
from hopmark.core.graph.normal_forms import normal_id
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.threads import available_cores
from hopmark.core.queries.pace import ENDLESS, SECONDS_PER_WORK, Pace
from hopmark.core.settings import Settings
from hopmark.core.store.reader import Query, Reader

T = TypeVar("T")

_SECONDS_ON_THE_LOOP = 0.003  # for one request. A thread would cost more than it saves.
_WORK_ON_THE_LOOP = int(_SECONDS_ON_THE_LOOP / SECONDS_PER_WORK / 2)


class _Lane:
    """Few threads, since each needs scratch space."""

    def __init__(self, what: str, settings: Settings) -> None:
        self.pool = ThreadPoolExecutor(min(max(available_cores(), 2), 8), "query")
        self.searches = Admission(what, "max_graph_searches", settings)


class _SharedPace(Pace):
    def __init__(self, lane: _Lane, proof_seconds: float) -> None:
        super().__init__(proof_seconds)
        self.is_admitted = False
        self._lane = lane
        self._seconds_left = _SECONDS_ON_THE_LOOP

    async def run(self, work: Callable[[], T], seconds: float) -> T:
        if seconds <= self._seconds_left:
            self._seconds_left -= seconds
            return work()
        return await asyncio.get_running_loop().run_in_executor(self._lane.pool, work)

    async def search(self, work: Callable[[Array], T | None], most: int = ENDLESS) -> T | None:
        """A search that proves too long for the loop starts again on a thread."""
        if self._seconds_left > 0:
            started = time.perf_counter()
            found = work(np.array([min(most, _WORK_ON_THE_LOOP)]))
            self._seconds_left -= time.perf_counter() - started
            if found is not None or most <= _WORK_ON_THE_LOOP:
                return found
        if not self.is_admitted:
            self._lane.searches.admit()
            self.is_admitted = True
        allowance = np.array([most])
        try:
            return await asyncio.get_running_loop().run_in_executor(
                self._lane.pool, work, allowance
            )
        finally:
            allowance[0] = 0

    async def pause(self, seconds: float) -> None:
        await asyncio.sleep(seconds)


class Asker:
    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.settings = settings = reader.store.settings
        self.large_batches = Admission("large batches", "max_large_batches", settings)
        self.exports = Admission("exports", "max_exports", settings)
        self.answers = self.searched = 0  # so far, as a `Pace` counts them
        self._singles = _Lane("graph searches", settings)
        self._batches = _Lane("graph searches of batches", settings)

    async def ask(self, query: Query[T], is_batch: bool = False) -> T:
        lane = self._batches if is_batch else self._singles
        pace = _SharedPace(lane, self.settings.proof_seconds)
        try:
            answer = await self.reader.answer(query, pace)
        finally:
            if pace.is_admitted:
                lane.searches.release()
        self.tally(pace)
        return answer

    def tally(self, pace: Pace) -> None:
        self.answers += pace.answers
        self.searched += pace.searched

    def id(self, text: str) -> str:
        """In normal form, unless it is too long."""
        return self.settings.within_length(normal_id(text))
