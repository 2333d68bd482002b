"""The worker's main thread: it claims jobs, keeps their leases alive, and sweeps between them."""

import contextlib
import logging
import threading
import time

from hopmark.core.errors import HopmarkError
from hopmark.core.store.bundles import new_id, sweep
from hopmark.core.store.connection import Store
from hopmark.core.store.jobs import Attempt, LeaseLostError, announce_worker, wait_for_entry
from hopmark.core.store.vitals import eviction_warning
from hopmark.workers.job import run_job
from hopmark.workers.tracker import Tracker

log = logging.getLogger("hopmark.worker")

_IDLE_SECONDS = 0.5
_HEARTBEAT_SECONDS = 0.2


def work(store: Store, stop: threading.Event) -> None:
    """Run jobs until `stop` is set. A job that is under way then goes back to the queue."""
    seen, trouble, presence = "0", None, _Presence(store)
    while not stop.is_set():
        try:
            presence.renew()
            sweep(store)
            if attempt := Attempt.claim(store):
                _supervise(attempt, presence, stop)
            else:
                seen = wait_for_entry(store, seen, _IDLE_SECONDS)
            trouble = None
        except HopmarkError as error:
            if error.code != trouble:
                log.warning("%s", error.detail, extra={"code": error.code})
            trouble = error.code
            stop.wait(_IDLE_SECONDS)
    with contextlib.suppress(HopmarkError):
        announce_worker(store, presence.id, 0)


class _Presence:
    """Keeps this worker counted as live, and an eye on Redis's eviction policy."""

    def __init__(self, store: Store) -> None:
        self.id = new_id()
        self._store = store
        self._due = 0.0
        self._warning: str | None = None

    def renew(self) -> None:
        if time.monotonic() < self._due:
            return
        announce_worker(self._store, self.id, self._store.settings.lease_seconds)
        self._due = time.monotonic() + min(self._store.settings.lease_seconds / 3, 2)
        known, self._warning = self._warning, eviction_warning(self._store)
        if self._warning and not known:
            log.warning("%s", self._warning)


def _supervise(attempt: Attempt, presence: _Presence, stop: threading.Event) -> None:
    tracker = Tracker()
    runner = threading.Thread(target=_run, args=(attempt, tracker), daemon=True)
    runner.start()
    while runner.is_alive():
        if stop.is_set():
            tracker.abort()
            attempt.release()
            return
        try:
            attempt.heartbeat(*tracker.status())
            presence.renew()
        except LeaseLostError:
            tracker.abort()
        except HopmarkError:
            pass  # Redis is away. The build goes on, and the lease decides whether it still counts.
        runner.join(_HEARTBEAT_SECONDS)


def _run(attempt: Attempt, tracker: Tracker) -> None:
    job, started = attempt.job, time.monotonic()
    about = {"job": job.id, "attempt": job.attempts}
    log.info("Job %s started", job.id, extra=about)
    try:
        outcome, seconds = run_job(attempt, tracker), round(time.monotonic() - started, 1)
        log.info(
            "Job %s %s", job.id, outcome, extra=about | {"outcome": outcome, "seconds": seconds}
        )
    except LeaseLostError:
        log.info("Job %s stopped, as it was cancelled or its lease has ended", job.id, extra=about)
        with contextlib.suppress(HopmarkError):
            attempt.discard_drafts()
    except HopmarkError as error:
        log.warning("Job %s will be tried again. %s", job.id, error.detail, extra=about)
