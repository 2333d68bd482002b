"""One job, from its request to a published state or a recorded failure."""

import logging
from typing import Any

import pyarrow.compute as pc

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph.attributes import combined
from hopmark.core.graph.csr import Graph
from hopmark.core.jit import working_time
from hopmark.core.store.changes import lost_changes, read_log
from hopmark.core.store.connection import damaged
from hopmark.core.store.jobs import Attempt, LeaseLostError
from hopmark.core.store.records import State
from hopmark.core.store.vitals import eviction_warning
from hopmark.core.threads import available_cores
from hopmark.workers.cataloguing import store_catalog
from hopmark.workers.indexing import build_index
from hopmark.workers.plan import make_plan, own_files
from hopmark.workers.tables import Tables, read_upload
from hopmark.workers.tracker import Tracker

log = logging.getLogger("hopmark.worker")

MAX_ATTEMPTS = 3

_Outcome = tuple[State, dict[str, Any]]  # the state to publish, and the report


def run_job(attempt: Attempt, tracker: Tracker) -> str:
    """Run a job to its end, and say how it ended. While Redis is away it raises instead."""
    request, state = attempt.job.request, None
    try:
        state = attempt.store.state()
        if attempt.job.attempts > MAX_ATTEMPTS:
            raise HopmarkError(
                Code.WORKER_LOST,
                f"A worker died or lost Redis in each of {MAX_ATTEMPTS} attempts at this job. The "
                "usual cause is too little memory: give it more, or lower memory_budget.",
            )
        attempt.succeed(
            *(
                _stage(attempt, state)
                if request.defer or request.drops_staged
                else _build(attempt, state, tracker)
            )
        )
    except LeaseLostError:
        raise
    except Exception as error:
        problem = _as_problem(error)
        if problem.code == Code.STORE_UNAVAILABLE and error.__cause__:
            raise
        spoiled = state if state and state.staged and request.takes_staged else None
        attempt.fail(problem, spoiled and spoiled.model_copy(update={"staged": {}}))
        return f"failed ({problem.code})"
    return "succeeded"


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
    staged = {} if attempt.job.request.drops_staged else state.staged | own_files(attempt.job)
    return state.model_copy(update={"staged": staged}), reports


def _build(attempt: Attempt, state: State, tracker: Tracker) -> _Outcome:
    request, started = attempt.job.request, working_time()
    plan = make_plan(attempt.job, state)
    journal = read_log(attempt.store, min(*plan.applied.values(), *state.applied.values()))
    tables, end = Tables(attempt, state, plan, journal.changes), journal.end
    if lost := lost_changes(journal, state):
        cause = f"{lost:,} acknowledged changes are missing from Redis, and must be sent again"
        if not plan.must_label:
            raise damaged(cause)
        tables.reports["changes"] = {"notices": [f"{cause}."]}
    takes_edits = plan.must_label or request.is_automatic
    nodes, keywords, graph = tables.nodes(), tables.keywords(), tables.graph(takes_edits)
    update: dict[str, Any] = {
        "sources": tables.sources,
        "staged": plan.still_staged,
        "options": plan.options.given(),
        "applied": dict.fromkeys(plan.applied, end.number),
        "folded": end,
    }
    if not takes_edits:
        update["applied"]["graph"] = state.applied["graph"]
        update["folded"] = end.model_copy(update={"edits": state.folded.edits})
    if request.from_serve and request.options is not None:
        update["served_options"] = request.options

    labels, backward = state.labels, None
    if plan.must_label and "graph" not in tables.sources:
        raise HopmarkError(Code.NO_INDEX, "No graph is stored. Load one with PUT /admin/graph.")
    if plan.must_label or tables.sources.get("graph") != state.sources.get("graph"):
        labels, built = build_index(attempt, graph, plan.options, state.labels, tracker, started)
        backward = built.sides[-1]
        tables.reports["labels"] = built.parameters | {"notices": built.notices}
    if labels is not None:
        attributes, threads = (
            combined(graph, nodes, keywords),
            plan.options.threads or available_cores(),
        )
        catalog = store_catalog(attempt, graph, attributes, labels, backward, threads, tracker)
        if backward is not None:
            seconds = labels.seconds | {"total": round(working_time() - started, 4)}
            labels = labels.model_copy(update={"seconds": seconds})
        update |= {"labels": labels, "catalog": catalog}
        for table, found in (("nodes", nodes), ("keywords", keywords)):
            if table in tables.reports:
                _count_strangers(tables.reports[table], graph, found.ids)
    if warning := eviction_warning(attempt.store):
        tables.reports["store"] = {"notices": [warning]}
    return state.model_copy(update=update), tables.reports


def _count_strangers(report: dict[str, Any], graph: Graph, ids: Any) -> None:
    strangers = len(ids) - pc.is_in(ids, graph.ids).true_count
    report["isolated_nodes"] = strangers
    if strangers == len(ids) > 0:
        report["notices"].append("None of its ids is in the graph. Check the option id_column.")
