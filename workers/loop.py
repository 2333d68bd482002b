"""The worker's loop: it claims jobs, keeps their leases alive, and sweeps between them."""

import contextlib
import logging
import threading
import time

from hopmark.core.errors import HopmarkError
from hopmark.core.kernels.allocator import return_freed_memory
from hopmark.core.kernels.threads import AFTER_REPAIRS, give_way
from hopmark.core.settings import Settings
from hopmark.core.store.building.jobs import Attempt, LeaseLostError, wait_for_entry
from hopmark.core.store.connection import Store
from hopmark.core.store.redis.failures import StoreAwayError
from hopmark.workers.dask.cluster import require_dask
from hopmark.workers.housekeeping import Housekeeping
from hopmark.workers.job import run_job, settle_after_outage
from hopmark.workers.presence import stay_present
from hopmark.workers.tracker import Tracker

log = logging.getLogger("hopmark.worker")

_IDLE_SECONDS = 0.5
_HEARTBEAT_SECONDS = 0.2
_TRIES_PER_LEASE = 4  # a heartbeat that gets no answer must leave time for others
_SLOWEST_WRITE_SECONDS = 30  # a batch of labels, synced to a slow disk
_PARTING_SECONDS = 3


def work(settings: Settings, stop: threading.Event) -> None:
    """Run jobs until `stop` is set. A job that is under way then goes back to the queue.

    It returns soon after, even if Redis does not answer: its threads end with the process.
    """
    if settings.dask_scheduler is not None:
        require_dask()
    store = Store(settings, max(settings.redis_timeout_seconds, _SLOWEST_WRITE_SECONDS))
    beat = min(settings.redis_timeout_seconds, settings.lease_seconds / _TRIES_PER_LEASE)
    pulse, presence = Store(settings, beat, retries=0), Store(settings)
    threads = [
        threading.Thread(target=_take_jobs, args=(store, pulse, stop), daemon=True),
        threading.Thread(target=stay_present, args=(presence, stop), daemon=True),
    ]
    for thread in threads:
        thread.start()
    while not stop.wait(_IDLE_SECONDS):
        if not all(thread.is_alive() for thread in threads) and not stop.is_set():
            raise SystemExit("The worker has failed. Its log has the details.")
    deadline = time.monotonic() + _PARTING_SECONDS
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    for own in (store, pulse, presence):
        own.close()


def _take_jobs(store: Store, pulse: Store, stop: threading.Event) -> None:
    seen, trouble, housekeeping = "0", None, Housekeeping(store)
    while not stop.is_set():
        try:
            housekeeping.do()
            if attempt := Attempt.claim(store):
                _supervise(attempt, attempt.through(pulse), stop)
                return_freed_memory()
            else:
                seen = wait_for_entry(store, seen, _IDLE_SECONDS)
            trouble = None
        except HopmarkError as error:
            if error.code != trouble:
                log.warning("%s", error.detail, extra={"code": error.code})
            trouble = error.code
            stop.wait(_IDLE_SECONDS)


def _supervise(attempt: Attempt, lease: Attempt, stop: threading.Event) -> None:
    tracker = Tracker()
    runner = threading.Thread(target=_run, args=(attempt, tracker), daemon=True)
    runner.start()
    while runner.is_alive():
        if stop.is_set():
            tracker.abort()
            lease.release(counts=False)
            return
        try:
            lease.heartbeat(*tracker.status())
        except LeaseLostError:
            tracker.abort()
        except HopmarkError:
            pass  # Redis is away. The build goes on, and the lease decides whether it still counts.
        runner.join(_HEARTBEAT_SECONDS)


def _run(attempt: Attempt, tracker: Tracker) -> None:
    job, started = attempt.job, time.monotonic()
    about = {"job": job.id, "attempt": job.attempts}
    if job.request.can_wait:
        give_way(AFTER_REPAIRS)
    log.info("Job %s started", job.id, extra=about)
    try:
        outcome, seconds = _outcome(attempt, tracker), round(time.monotonic() - started, 1)
        log.info(
            "Job %s %s", job.id, outcome, extra=about | {"outcome": outcome, "seconds": seconds}
        )
    except LeaseLostError:
        log.info("Job %s stopped, as it was cancelled or its lease has ended", job.id, extra=about)
        with contextlib.suppress(HopmarkError):
            attempt.discard_drafts()
    except HopmarkError as error:
        log.warning("Job %s will be tried again. %s", job.id, error.detail, extra=about)


def _outcome(attempt: Attempt, tracker: Tracker) -> str:
    try:
        return run_job(attempt, tracker)
    except StoreAwayError as outage:
        log.warning("Job %s broke off. %s", attempt.job.id, outage.detail)
        while True:
            time.sleep(_IDLE_SECONDS)
            with contextlib.suppress(StoreAwayError):
                outcome = settle_after_outage(attempt, outage)
                with contextlib.suppress(HopmarkError):
                    attempt.discard_drafts()  # a failover may have lost the record of them
                return outcome
