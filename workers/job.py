"""One job, from its request to a published state or a recorded failure."""

import logging
from typing import Any

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.formats.edges import read_edges
from hopmark.core.formats.limits import Limits
from hopmark.core.graph.csr import Graph
from hopmark.core.jit import working_time
from hopmark.core.options import BuildOptions, EdgeOptions
from hopmark.core.store.bundles import read_blob
from hopmark.core.store.jobs import Attempt, LeaseLostError
from hopmark.core.store.records import Source, State
from hopmark.core.store.sources import read_graph, write_graph
from hopmark.workers.indexing import build_index
from hopmark.workers.tracker import Tracker

log = logging.getLogger("hopmark.worker")

MAX_ATTEMPTS = 3


def run_job(attempt: Attempt, tracker: Tracker) -> str:
    """Run a job to its end, and say how it ended. While Redis is away it raises instead."""
    try:
        if attempt.job.attempts > MAX_ATTEMPTS:
            raise HopmarkError(
                Code.WORKER_LOST,
                f"A worker died or lost Redis in each of {MAX_ATTEMPTS} attempts at this job. The "
                "usual cause is too little memory: give it more, or lower memory_budget.",
            )
        attempt.succeed(*_next_state(attempt, tracker))
    except LeaseLostError:
        raise
    except Exception as error:
        problem = _as_problem(error)
        if problem.code == Code.STORE_UNAVAILABLE and error.__cause__:
            raise
        attempt.fail(problem)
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


def _next_state(attempt: Attempt, tracker: Tracker) -> tuple[State, dict[str, Any]]:
    store, request = attempt.store, attempt.job.request
    state, started = store.state(), working_time()
    stored = BuildOptions.checked({} if request.fresh_options else state.options)
    options = stored.overridden(request.options or {})
    sources, report = dict(state.sources), {}
    graph: Graph
    if upload := request.uploads.get("graph"):
        reading = EdgeOptions.checked(upload.reading)
        graph, found = read_edges(
            read_blob(store, upload.blob), upload.filename, reading, Limits.of(store.settings)
        )
        report["graph"] = found.as_json()
        blob = write_graph(store, attempt.register, graph)
        sources["graph"] = Source(blob=blob, fingerprint=upload.fingerprint)
    elif "graph" in sources:
        graph = read_graph(store, sources["graph"].blob)
    else:
        raise HopmarkError(Code.NO_INDEX, "No graph is stored. Load one with PUT /admin/graph.")
    labels = build_index(attempt, graph, options, tracker, started)
    changes: dict[str, Any] = {"sources": sources, "options": options.given(), "labels": labels}
    if request.from_serve:
        changes["served_options"] = request.options
    return state.model_copy(update=changes), report
