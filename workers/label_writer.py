"""Stores labels while the next ones are being packed."""

import contextlib
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait

import pyarrow as pa

from hopmark.core.kernels.jit import working_time
from hopmark.core.kernels.progress import Progress
from hopmark.core.labels.packed.codec import Packed
from hopmark.core.store.building.bundles import explaining_a_full_store, sweep
from hopmark.core.store.building.jobs import Attempt
from hopmark.core.store.building.mappings import footprint, plan_labels, require_whole, write_labels
from hopmark.core.store.records import Shards

_WRITERS = 3  # others make their next batches while Redis syncs one to disk
_TICK_SECONDS = 0.1


class LabelWriter(contextlib.AbstractContextManager["LabelWriter"]):
    def __init__(self, attempt: Attempt, ids: pa.Array, progress: Progress) -> None:
        self.waited = 0.0  # seconds in which the job did nothing but store
        self._attempt, self._ids, self._progress = attempt, ids, progress
        self._thread = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None
        self._sides: list[Shards] = []
        self._is_abandoned = False

    def __exit__(self, *_: object) -> None:
        self._is_abandoned = True
        self._thread.shutdown()

    def begin(self, sides: int, size: int) -> None:
        self._wait("pack")
        store, ids = self._attempt.store, self._ids
        for shards in self._sides:  # of labels that turned out too large
            store.control("discard", shards.id, len(shards.counts))
        sweep(store)
        self._footprint = footprint(sides * len(ids), size)
        store.require_disk(self._footprint)
        self._sides = [
            plan_labels(self._attempt.register, ids, size // sides) for _ in range(sides)
        ]

    def write(self, side: int, first: int, labels: Packed) -> None:
        self._wait("pack")
        self._writing = self._thread.submit(self._write, self._sides[side], first, labels)

    def finish(self) -> list[Shards]:
        self._wait("store")
        for shards in self._sides:
            require_whole(self._attempt.store, shards)
        return self._sides

    def _write(self, shards: Shards, first: int, labels: Packed) -> None:
        store, ids = self._attempt.store, self._ids.slice(first, len(labels.offsets) - 1)
        with explaining_a_full_store(self._footprint):
            write_labels(store, shards, ids, labels, self._check, _WRITERS)

    def _check(self) -> None:
        if self._is_abandoned:
            raise CancelledError

    def _wait(self, phase: str) -> None:
        started = working_time()
        self._progress(phase, 0)
        if self._writing is not None:
            while wait([self._writing], _TICK_SECONDS).not_done:
                self._progress(phase, 0)
            self._writing.result()
        self.waited += working_time() - started
