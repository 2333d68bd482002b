"""The worker's main thread: it claims jobs, keeps their leases alive, and sweeps between them."""

import contextlib
import logging
import threading
import time

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.store.bundles import sweep
from hopmark.core.store.connection import Store
from hopmark.core.store.jobs import Attempt, LeaseLostError, wait_for_entry
from hopmark.workers.job import run_job
from hopmark.workers.tracker import Tracker

log = logging.getLogger("hopmark.worker")

_IDLE_SECONDS = 0.5
_HEARTBEAT_SECONDS = 0.2


def work(store: Store, stop: threading.Event) -> None:
    """Run jobs until `stop` is set. A job that is under way then goes back to the queue."""
    seen, trouble = "0", None
    while not stop.is_set():
        try:
            sweep(store)
            if attempt := Attempt.claim(store):
                _supervise(attempt, stop)
            else:
                seen = wait_for_entry(store, seen, _IDLE_SECONDS)
            trouble = None
        except HopmarkError as error:
            if error.code != trouble:
                log.warning("%s", error.detail)
            trouble = error.code
            stop.wait(_IDLE_SECONDS)


def _supervise(attempt: Attempt, stop: threading.Event) -> None:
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
        except LeaseLostError:
            tracker.abort()
        except HopmarkError:
            pass  # Redis is away. The build goes on, and the lease decides whether it still counts.
        runner.join(_HEARTBEAT_SECONDS)


def _run(attempt: Attempt, tracker: Tracker) -> None:
    job, started = attempt.job, time.monotonic()
    log.info("Job %s: started, attempt %d", job.id, job.attempts)
    try:
        outcome = run_job(attempt, tracker)
        log.info("Job %s: %s after %.1f s", job.id, outcome, time.monotonic() - started)
    except LeaseLostError:
        log.info("Job %s: stopped, as it was cancelled or its lease has ended", job.id)
        with contextlib.suppress(HopmarkError):
            attempt.discard_drafts()
    except HopmarkError as error:
        level = logging.WARNING if error.code == Code.STORE_UNAVAILABLE else logging.ERROR
        log.log(level, "Job %s: to be tried again. %s", job.id, error.detail)
