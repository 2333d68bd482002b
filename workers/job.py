"""One job, from its request to a published state or a recorded failure."""

import logging

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.store.building.jobs import Attempt, LeaseLostError
from hopmark.core.store.building.staging import taken_up
from hopmark.core.store.redis.failures import StoreAwayError
from hopmark.workers.building import build_state
from hopmark.workers.staging import discard_files, stage_files
from hopmark.workers.tracker import Tracker

log = logging.getLogger("hopmark.worker")

MAX_ATTEMPTS = 3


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
        if request.defer or request.drops_staged:
            attempt.succeed(*(stage_files if request.defer else discard_files)(attempt, state))
        else:
            attempt.succeed(*build_state(attempt, state, tracker))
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
    remaining, request = None, attempt.job.request
    if request.takes_staged:
        try:
            state = attempt.store.state()
            taken = [file.job for file in taken_up(state, request.staged).values()]
            remaining = state.without_staged(taken) if taken else None
        except StoreAwayError:
            raise
        except HopmarkError:  # the state cannot be read, or the job took up nothing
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
