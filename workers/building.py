"""The state that a job builds: tables with their changes, labels where needed, and the catalog."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from hopmark.core.errors import Code, HopmarkError, quoted
from hopmark.core.graph.csr import Graph
from hopmark.core.graph.edge_types import ANY_TYPE
from hopmark.core.graph.multigraph import narrowed
from hopmark.core.graph.tables import Tables
from hopmark.core.kernels.jit import working_time
from hopmark.core.kernels.progress import Progress
from hopmark.core.kernels.threads import available_cores
from hopmark.core.options import BuildOptions, default_types
from hopmark.core.store.building.bundles import new_id
from hopmark.core.store.building.jobs import Attempt
from hopmark.core.store.changes import Log, lost_changes, read_log
from hopmark.core.store.records import Catalog, Labels, Position, State
from hopmark.core.store.redis.failures import damaged
from hopmark.core.store.vitals import eviction_warning
from hopmark.workers.cataloguing import lists_here, store_catalog
from hopmark.workers.dask.build import DaskBuild
from hopmark.workers.indexing import build_index, edge_facts
from hopmark.workers.plan import Plan, make_plan
from hopmark.workers.replacing import report_emptied, report_replaced, report_spent
from hopmark.workers.tables import load_tables, store_tables, with_changes


def build_state(attempt: Attempt, state: State, progress: Progress) -> tuple[State, dict[str, Any]]:
    """The state to publish, and the job's report."""
    started = working_time()
    try:
        return _build(attempt, state, progress, started)
    finally:
        attempt.seconds = working_time() - started


def _build(
    attempt: Attempt, state: State, progress: Progress, started: float
) -> tuple[State, dict[str, Any]]:
    request, plan = attempt.job.request, make_plan(attempt.job, state)
    log = read_log(attempt.store, min(*plan.applied.values(), *state.applied.values()))
    reports = _warnings(attempt, state, plan, log)
    # Changes alone make a service answer, and it must go on doing so.
    is_first = state.labels is None and bool(log.end.edits or log.end.keyword_edits)
    must_label = plan.must_label or is_first
    if must_label and not (is_first or "graph" in (*state.sources, *plan.replaced)):
        raise HopmarkError(Code.NO_INDEX, "No graph is stored. Load one with PUT /admin/graph.")
    takes_edits = must_label or request.is_automatic
    loaded = load_tables(attempt, state, plan, reports)
    plan = replace(plan, options=plan.options.or_declared(loaded.graph.default_types))
    loaded = replace(loaded, graph=narrowed(loaded.graph, plan.default_types))
    _report_replacing(attempt, state, plan, log, loaded, reports)
    if "graph" in plan.files and loaded.graph.weighted:
        _require_weights(plan, log)
    tables = with_changes(loaded, plan, log.changes, takes_edits)
    sources, graph = store_tables(attempt, state, plan, loaded, tables, must_label), tables.graph
    must_label = must_label or not _has_the_same_labels(loaded.graph, graph)
    del loaded

    options = plan.options
    if request.can_wait and options.threads is None:
        options = options.model_copy(update={"threads": max(available_cores() // 2, 1)})
    labels, catalog = state.labels, state.catalog
    if must_label:
        labels, catalog = _relabelled(attempt, tables, options, labels, progress, started, reports)
        _notice_unknown_types(reports["labels"], graph)
    elif labels is not None:
        labels = labels.model_copy(update=edge_facts(graph))
        build = lists_here(attempt.store, graph, labels.sides[-1], None)
        catalog = store_catalog(attempt, tables, labels, build, options.chosen_threads, progress)
    if labels is not None:
        for table, found in (("nodes", tables.nodes), ("keywords", tables.keywords)):
            if table in reports:
                _count_strangers(reports[table], graph, found.ids)

    attempt.removes_data = any(table in state.sources for table in plan.replaced) or any(
        change.kind == "nodes" and change.remove for change in log.changes
    )
    has_served_options = request.from_serve and request.options is not None
    is_only_a_fold = state.lineage and not plan.replaced and "changes" not in reports
    is_only_a_fold = is_only_a_fold and plan.default_types == default_types(state.options)
    update = {
        "lineage": state.lineage if is_only_a_fold else new_id(),
        "sources": sources,
        "options": plan.options.given(),
        "served_options": request.options if has_served_options else state.served_options,
        "labels": labels,
        "catalog": catalog,
    }
    update |= _advanced(state, log.end, takes_edits)
    return state.without_staged(plan.unstaged).model_copy(update=update), reports


def _has_the_same_labels(old: Graph, new: Graph) -> bool:
    """As it does after changes to times, or to edges of other types than the default ones."""
    return old is new or (
        old.ids == new.ids and all(map(np.array_equal, old.outgoing, new.outgoing))
    )


def _notice_unknown_types(report: dict[str, Any], graph: Graph) -> None:
    known = graph.census.counted()
    named = [type for own in graph.default_types for type in own if type not in (*known, ANY_TYPE)]
    if known and named:
        listed = ", ".join(map(quoted, named[:10]))
        report["notices"] = [*report["notices"], f"No edge has the type {listed} yet."]
    elif known and not graph.edges:
        notice = "No edge is of a default type, so a query must name its own in edge_type."
        report["notices"] = [*report["notices"], notice]


def _report_replacing(
    attempt: Attempt, state: State, plan: Plan, log: Log, loaded: Tables, reports: dict[str, Any]
) -> None:
    request = attempt.job.request
    for table, file in plan.files.items():
        own = file.model_copy(update={"options": plan.options.given()})
        report_replaced(reports, state, log.changes, table, own, getattr(loaded, table))
    if "graph" in plan.cleared:
        report_emptied(reports, state, request, loaded.graph)
    report_spent(reports, plan)


def _require_weights(plan: Plan, log: Log) -> None:
    """Edges may come with none while a weighted file only waits to be named."""
    for change in log.changes:
        if change.kind == "edges" and change.number > plan.applied["graph"]:
            if edge := change.unweighted_edge():
                raise HopmarkError(
                    Code.INVALID_INPUT,
                    f"The file is weighted, but since it was sent, the edge from {quoted(edge[0])} to "
                    f"{quoted(edge[1])} was added with no weight. Send the file again.",
                )


def _relabelled(
    attempt: Attempt,
    tables: Tables,
    options: BuildOptions,
    served: Labels | None,
    progress: Progress,
    started: float,
    reports: dict[str, Any],
) -> tuple[Labels, Catalog]:
    graph, has_dask = tables.graph, attempt.store.settings.dask_scheduler is not None
    with DaskBuild(attempt, graph, progress) if has_dask else contextlib.nullcontext() as dask:
        labels, built = build_index(attempt, graph, options, served, progress, started, dask)
        reports["labels"] = built.parameters | {"notices": built.notices}
        if dask is not None and not built.sides:
            catalog = store_catalog(attempt, tables, labels, dask.lists_of, dask.threads, progress)
        else:
            build = lists_here(attempt.store, graph, labels.sides[-1], built.sides[-1])
            catalog = store_catalog(
                attempt, tables, labels, build, options.chosen_threads, progress
            )
    seconds = labels.seconds | {"total": round(working_time() - started, 4)}
    return labels.model_copy(update={"seconds": seconds}), catalog


def _advanced(state: State, end: Position, takes_edits: bool) -> dict[str, Any]:
    """How far along the log each table now is. Without new labels, the graph stays where it was."""
    applied = dict.fromkeys(state.applied, end.number)
    if takes_edits:
        return {"applied": applied, "folded": end}
    return {
        "applied": applied | {"graph": state.applied["graph"]},
        "folded": end.model_copy(update={"edits": state.folded.edits}),
    }


def _warnings(attempt: Attempt, state: State, plan: Plan, log: Log) -> dict[str, Any]:
    """Only a build that someone asked for may go on without changes that Redis has lost."""
    found = {}
    if lost := lost_changes(log, state):
        cause = f"{lost:,} acknowledged changes are missing from Redis, and must be sent again"
        if attempt.job.request.is_automatic or not plan.must_label:
            raise damaged(cause)
        found["changes"] = {"notices": [f"{cause}."]}
    if warning := eviction_warning(attempt.store):
        found["store"] = {"notices": [warning]}
    return found


def _count_strangers(report: dict[str, Any], graph: Graph, ids: Any) -> None:
    strangers = len(ids) - pc.is_in(ids, graph.ids).true_count
    report["isolated_nodes"] = strangers
    if strangers == len(ids) > 0:
        report["notices"].append("None of its ids is in the graph. Check the option id_column.")
