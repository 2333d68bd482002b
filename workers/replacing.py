"""What a job's report says of the data that it replaces, and of the staged files that it spends."""

from typing import Any

from hopmark.core.graph.change import Change, TableName
from hopmark.core.graph.csr import Graph
from hopmark.core.options import BuildOptions, DefaultTypes
from hopmark.core.store.building.staging import described
from hopmark.core.store.records import GraphKind, Request, Staged, State
from hopmark.workers.plan import Plan

Reports = dict[str, Any]


def report_replaced(
    reports: Reports, state: State, log: list[Change], table: TableName, file: Staged, found: Any
) -> None:
    """Add `replaces` to the report of a file, in which `found` was read, unless nothing is stored."""
    earlier = (change for change in log if change.number <= file.position)
    has_changes = any(table in change.altered(state.applied) for change in earlier)
    source = state.sources.get(table)
    if source is None and not has_changes:
        return
    unasked = []
    if isinstance(found, Graph):
        asked = {"weighted" if name == "weight_column" else name for name in file.upload.reading}
        by_default = [name for name in GraphKind.model_fields if name not in asked]
        unasked = _of_kind(state, found, by_default) + _of_options(state, file.options or {})
    has_changes |= source is not None and source.is_edited
    _report(reports[table], has_changes, unasked)


def report_emptied(reports: Reports, state: State, request: Request, graph: Graph) -> None:
    asked = {name: own for name, own in (request.options or {}).items() if own is not None}
    lost = [
        name for name in DefaultTypes.model_fields if name in state.options.keys() - asked.keys()
    ]
    unasked = _of_kind(state, graph, request.kind_by_default) + [_reset(state, own) for own in lost]
    if state.labels and unasked:
        reports["graph"] = {"notices": []}
        _report(reports["graph"], state.sources["graph"].is_edited, unasked)


def report_spent(reports: Reports, plan: Plan) -> None:
    if plan.unstaged:
        reports["staged"] = {
            "taken_up": {table: file.job for table, file in plan.taken.items()},
            "notices": [
                f"Discarded {described(*own)}, as a later one replaces it."
                for own in plan.superseded
            ],
        }


def _report(report: dict[str, Any], has_changes: bool, unasked: list[str]) -> None:
    report["replaces"] = {"has_changes": has_changes, "unasked": unasked}
    report["notices"] += unasked


def _of_kind(state: State, graph: Graph, by_default: list[str]) -> list[str]:
    def word(name: str, value: bool) -> str:
        return name if value else f"un{name}"

    live = state.labels or GraphKind()
    return [
        f"The graph was {word(name, was)}, and becomes {word(name, not was)}. To keep it as it was, "
        f"give {name}={str(was).lower()} (--{word(name, was)})."
        for name in by_default
        if (was := getattr(live, name)) != getattr(graph, name)
    ]


def _of_options(state: State, asked: dict[str, Any]) -> list[str]:
    """Those that a reindex with the same options would have kept."""
    kept = BuildOptions.checked(state.options).overridden(asked).given()
    return [_reset(state, name) for name in kept if name not in asked and name in state.options]


def _reset(state: State, name: str) -> str:
    value = state.options[name]
    return f"The build option {name} was {value}, and goes back to its default. To keep it, give it again."
