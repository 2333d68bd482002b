"""One job, from its request to a published state or a recorded failure."""

import logging
from typing import Any

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.store.failures import StoreAwayError
from hopmark.core.store.jobs import Attempt, LeaseLostError
from hopmark.core.store.records import State
from hopmark.workers.building import build_state
from hopmark.workers.plan import own_files
from hopmark.workers.tables import read_upload
from hopmark.workers.tracker import Tracker

log = logging.getLogger("hopmark.worker")

MAX_ATTEMPTS = 3

_Outcome = tuple[State, dict[str, Any]]  # the state to publish, and the report


def run_job(attempt: Attempt, tracker: Tracker) -> str:
    """Run a job to its end, and say how it ended. While Redis is away it raises instead."""
    request = attempt.job.request
    try:
        state = attempt.store.state()
        if attempt.job.attempts > MAX_ATTEMPTS:
            raise HopmarkError(
                Code.WORKER_LOST,
                f"A worker died in each of {MAX_ATTEMPTS} attempts at this job. The "
                "usual cause is too little memory: give it more, or lower memory_budget.",
            )
        attempt.succeed(
            *(
                _stage(attempt, state)
                if request.defer or request.drops_staged
                else build_state(attempt, state, tracker)
            )
        )
    except (LeaseLostError, StoreAwayError):
        raise
    except Exception as error:
        return _fail(attempt, _as_problem(error))
    return "succeeded"


def settle_after_outage(attempt: Attempt, outage: HopmarkError) -> str:
    """Once Redis is back, queue the job that it broke off again; or fail it, with the real cause."""
    if outage.code == Code.STORE_FULL:
        return _fail(attempt, outage)
    if attempt.job.attempts >= MAX_ATTEMPTS:
        detail = f"The job has had {MAX_ATTEMPTS} attempts, and Redis broke off the last. {outage}"
        return _fail(attempt, HopmarkError(outage.code, detail))
    attempt.release(counts=True)
    return "will be tried again"


def _fail(attempt: Attempt, problem: HopmarkError) -> str:
    """The staged files that the job took up go with it."""
    remaining = None
    if attempt.job.request.takes_staged:
        try:
            state = attempt.store.state()
            remaining = state.model_copy(update={"staged": {}}) if state.staged else None
        except StoreAwayError:
            raise
        except HopmarkError:  # a state that cannot be read is left alone
            pass
    attempt.fail(problem, remaining)
    return f"failed ({problem.code})"


def _as_problem(error: Exception) -> HopmarkError:
    if isinstance(error, HopmarkError):
        return error
    if isinstance(error, MemoryError):
        return HopmarkError(Code.TOO_LARGE, "The worker ran out of memory. Give it more.")
    log.error("A job failed unexpectedly", exc_info=error)
    return HopmarkError(
        Code.INTERNAL, f"The job failed with {type(error).__name__}. The worker's log has more."
    )


def _stage(attempt: Attempt, state: State) -> _Outcome:
    """Check the job's files, and keep them for a later job to take up."""
    reports: dict[str, Any] = {}
    for table, upload in attempt.job.request.uploads.items():
        read_upload(attempt.store, table, upload, reports)
    if attempt.job.request.is_automatic:
        notice = (
            f"Discarded the staged {' and '.join(state.staged)}, which nothing took up within "
            "HOPMARK_STAGED_SECONDS."
        )
        log.warning("%s", notice)
        reports["staged"] = {"notices": [notice]}
    attempt.removes_data = attempt.job.request.drops_staged and bool(state.staged)
    staged = {} if attempt.job.request.drops_staged else state.staged | own_files(attempt.job)
    return state.model_copy(update={"staged": staged}), reports
