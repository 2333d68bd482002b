"""The steps that bring the three source tables up to date: read, apply changes, store."""

from dataclasses import replace
from typing import Any

from hopmark.core.errors import HopmarkError
from hopmark.core.formats.files import READERS
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import READING
from hopmark.core.graph.attributes import Attributes, common
from hopmark.core.graph.change import TABLES, Change, TableName
from hopmark.core.graph.csr import empty_graph
from hopmark.core.graph.live.edits import edited
from hopmark.core.graph.tables import Tables
from hopmark.core.store.building.bundles import read_blob
from hopmark.core.store.building.jobs import Attempt
from hopmark.core.store.building.sources import read_attributes, read_graph, write_table
from hopmark.core.store.connection import Store
from hopmark.core.store.records import NO_FILE, Source, State, Upload
from hopmark.workers.plan import Plan


def read_upload(store: Store, table: TableName, upload: Upload, reports: dict[str, Any]) -> Any:
    options = READING[table].checked(upload.reading)
    content = read_blob(store, upload.blob)
    try:
        found, report = READERS[table](content, upload.filename, options, Limits.of(store.settings))
    except HopmarkError as error:
        detail = f"{upload.filename or f'The {table} file'}: {error.detail}"
        raise HopmarkError(error.code, detail, error.columns) from None
    reports[table] = report.as_json()
    return found


def load_tables(attempt: Attempt, state: State, plan: Plan, reports: dict[str, Any]) -> Tables:
    """Each table as the plan has it, before any change."""
    store, kind, rule = attempt.store, attempt.job.request.kind, plan.default_types

    def load(table: TableName) -> Any:
        if table in plan.files:
            return read_upload(store, table, plan.files[table].upload, reports)
        if table in plan.cleared:
            return empty_graph(kind.directed, kind.weighted) if table == "graph" else Attributes()
        source = state.sources.get(table)
        return (
            read_graph(store, source, rule) if table == "graph" else read_attributes(store, source)
        )

    nodes, keywords = load("nodes"), load("keywords")  # first, as their mistakes are quick to find
    return Tables(load("graph"), nodes, keywords)


def with_changes(loaded: Tables, plan: Plan, changes: list[Change], takes_edits: bool) -> Tables:
    """Unless the job `takes_edits`, the graph stays as its labels have it."""
    last = max((change.number for change in changes), default=0)
    tables = edited(
        loaded, changes, plan.applied if takes_edits else plan.applied | {"graph": last}
    )
    if "nodes" not in plan.replaced or not len(tables.keywords.withdrawn):
        return tables
    # What was withdrawn from the old node table says nothing of the new one.
    since = max(plan.applied[name] for name in plan.replaced if name != "graph")
    recent = edited(Tables(), changes, {"graph": last, "nodes": last, "keywords": since}).keywords
    withdrawn = common(recent.withdrawn, tables.keywords.withdrawn)
    return replace(tables, keywords=replace(tables.keywords, withdrawn=withdrawn))


def store_tables(
    attempt: Attempt, state: State, plan: Plan, loaded: Tables, tables: Tables, needs_graph: bool
) -> dict[TableName, Source]:
    """Store those that differ from what is stored."""
    sources, from_serve = dict(state.sources), attempt.job.request.from_serve
    for name in TABLES:
        table, old = getattr(tables, name), sources.get(name)
        is_edited, fingerprint = (
            table is not getattr(loaded, name),
            old.fingerprint if old else NO_FILE,
        )
        if name in plan.files:
            fingerprint = plan.files[name].upload.fingerprint
        elif name in plan.cleared:
            sources.pop(name, None)
            # A file of `serve` stays on record, so that a restart does not load it again.
            fingerprint = NO_FILE if from_serve else fingerprint or NO_FILE
            is_edited |= fingerprint != NO_FILE
        is_needed = name == "graph" and needs_graph and name not in sources
        if name in plan.files or is_edited or is_needed:
            blob = write_table(attempt.store, attempt.register, table)
            sources[name] = Source(blob=blob, fingerprint=fingerprint, is_edited=is_edited)
    return sources
