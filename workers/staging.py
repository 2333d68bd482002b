"""The jobs that change nothing that is served: they stage files, or discard staged ones."""

import logging

from hopmark.core.store.building.jobs import Attempt
from hopmark.core.store.building.staging import described
from hopmark.core.store.changes import read_log
from hopmark.core.store.records import State
from hopmark.workers.plan import own_files
from hopmark.workers.replacing import Reports, report_replaced
from hopmark.workers.tables import read_upload

log = logging.getLogger("hopmark.worker")


def stage_files(attempt: Attempt, state: State) -> tuple[State, Reports]:
    """Check the job's files, and keep them for a later job to take up."""
    store, files, reports = attempt.store, own_files(attempt.job), Reports()
    changes = read_log(store, min(state.applied.values())).changes
    for table, file in files.items():
        found = read_upload(store, table, file.upload, reports)
        report_replaced(reports, state, changes, table, file, found)
    kind = "named" if attempt.job.request.is_named else "staged"
    return state.model_copy(update={kind: getattr(state, kind) | files}), reports


def discard_files(attempt: Attempt, state: State) -> tuple[State, Reports]:
    """Those that the job names, if they are still there; or all."""
    request, reports = attempt.job.request, Reports()
    files = [
        (table, file)
        for table, file in state.staged_files
        if request.staged is None or file.job in request.staged
    ]
    if request.is_automatic:
        notice = (
            f"Discarded {' and '.join(described(*own) for own in files)}, which nothing took up "
            "within HOPMARK_STAGED_SECONDS."
        )
        log.warning("%s", notice)
        reports["staged"] = {"notices": [notice]}
    attempt.removes_data = bool(files)
    return state.without_staged([file.job for _, file in files]), reports
