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
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.threads import available_cores
from hopmark.core.queries.executor import ENDLESS, SECONDS_PER_WORK, Executor, finished
from hopmark.core.queries.snapshot import MemorySnapshot
from hopmark.core.settings import Settings
from hopmark.core.store.serving.replica import Query, Replica

T = TypeVar("T")

_SECONDS_ON_THE_LOOP = 0.003  # for one request. A thread would cost more than it saves.
_WORK_ON_THE_LOOP = int(_SECONDS_ON_THE_LOOP / SECONDS_PER_WORK / 2)
_HURRIED_SECONDS = 0.25
_HURRIED_SEARCH_SECONDS = 0.0005  # for each request


class NeedsThreadError(Exception):
    """A hurried query has met a search that is not short."""


class _Lane:
    """Few threads, since each needs scratch space."""

    def __init__(self, what: str, settings: Settings) -> None:
        self.pool = ThreadPoolExecutor(min(max(available_cores(), 2), 8), "query")
        self.searches = Admission(what, "max_graph_searches", settings)


class _LoopExecutor(Executor):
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

    async def search(self, work: Callable[[Array], T | None], budget: int = ENDLESS) -> T:
        """A search that proves too long for the loop starts again on a thread."""
        if self._seconds_left > 0:
            started = time.perf_counter()
            found = work(np.array([min(budget, _WORK_ON_THE_LOOP)]))
            self._seconds_left -= time.perf_counter() - started
            if found is not None or budget <= _WORK_ON_THE_LOOP:
                return finished(found)
        if not self.is_admitted:
            self._lane.searches.admit()
            self.is_admitted = True
        left, loop = np.array([budget]), asyncio.get_running_loop()
        try:
            return finished(await loop.run_in_executor(self._lane.pool, work, left))
        finally:
            left[0] = 0

    async def pause(self, seconds: float) -> None:
        await asyncio.sleep(seconds)


class _HurriedExecutor(Executor):
    """Runs everything on the loop."""

    def __init__(self, requests: int, proof_seconds: float) -> None:
        super().__init__(requests * proof_seconds)
        self._seconds_left = requests * _HURRIED_SEARCH_SECONDS

    async def search(self, work: Callable[[Array], T | None], budget: int = ENDLESS) -> T:
        started = time.perf_counter()
        found = work(np.array([min(budget, int(self._seconds_left / SECONDS_PER_WORK))]))
        self._seconds_left -= time.perf_counter() - started
        if found is None:
            raise NeedsThreadError
        return found

    async def pause(self, seconds: float) -> None:
        await asyncio.sleep(seconds)


class QueryRunner:
    def __init__(self, replica: Replica) -> None:
        self.replica = replica
        self.settings = settings = replica.store.settings
        self.large_batches = Admission("large batches", "max_large_batches", settings)
        self.exports = Admission("exports", "max_exports", settings)
        self.answers = self.searched = 0  # so far, as an `Executor` counts them
        self._singles = _Lane("graph searches", settings)
        self._batches = _Lane("graph searches of batches", settings)

    async def run(
        self,
        query: Query[T],
        min_revision: int | None = None,
        is_batch: bool = False,
        snapshot: MemorySnapshot | None = None,
    ) -> T:
        """On a snapshot of its own, unless it is given one."""
        lane = self._batches if is_batch else self._singles
        executor = _LoopExecutor(lane, self.settings.proof_seconds)
        try:
            if snapshot is not None:
                return self._counted(await query(snapshot.run_by(executor)), executor)
            return self._counted(await self.replica.answer(query, executor, min_revision), executor)
        finally:
            if executor.is_admitted:
                lane.searches.release()

    async def hurry(self, query: Query[T], min_revision: int | None, requests: int) -> T:
        """One query for many requests. Others wait for it, so it fails rather than take long."""
        executor = _HurriedExecutor(requests, self.settings.proof_seconds)
        async with asyncio.timeout(_HURRIED_SECONDS):
            return self._counted(await self.replica.answer(query, executor, min_revision), executor)

    def _counted(self, answer: T, executor: Executor) -> T:
        self.answers += executor.answers
        self.searched += executor.searched
        return answer
