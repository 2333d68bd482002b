"""The steps that bring the three source tables up to date: read, apply changes, store."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from hopmark.core.errors import HopmarkError
from hopmark.core.formats.files import READERS
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import READING
from hopmark.core.graph.attributes import Attributes, common
from hopmark.core.graph.change import Change
from hopmark.core.graph.csr import Graph
from hopmark.core.graph.edits import edited_graph, edited_keywords, edited_nodes
from hopmark.core.store.bundles import read_blob
from hopmark.core.store.connection import Store
from hopmark.core.store.jobs import Attempt
from hopmark.core.store.records import NO_FILE, Blob, Source, State, TableName, Upload
from hopmark.core.store.sources import read_attributes, read_graph, write_attributes, write_graph
from hopmark.workers.plan import Plan

T = TypeVar("T", Graph, Attributes)


def read_upload(store: Store, table: TableName, upload: Upload, reports: dict[str, Any]) -> Any:
    options = READING[table].checked(upload.reading)
    content = read_blob(store, upload.blob)
    try:
        found, report = READERS[table](content, upload.filename, options, Limits.of(store.settings))
    except HopmarkError as error:
        raise HopmarkError(
            error.code, f"{upload.filename or f'The {table} file'}: {error.detail}"
        ) from None
    reports[table] = report.as_json()
    return found


class Tables:
    """Reads each table as the plan has it, and stores those that differ from what is stored."""

    def __init__(self, attempt: Attempt, state: State, plan: Plan, changes: list[Change]) -> None:
        self.sources = {t: source for t, source in state.sources.items() if t not in plan.cleared}
        for table, source in state.sources.items():
            if table in plan.cleared and source.fingerprint and not attempt.job.request.from_serve:
                # It stays on record, so that a restart of `serve` does not load the file again.
                empty = write_attributes(attempt.store, attempt.register, Attributes())
                self.sources[table] = Source(
                    blob=empty, fingerprint=source.fingerprint, is_edited=True
                )
        self.reports: dict[str, Any] = {}
        self._attempt = attempt
        self._plan = plan
        self._changes = changes

    def graph(self, with_changes: bool) -> Graph:
        edit = edited_graph if with_changes else lambda graph, _: graph
        return self._current("graph", read_graph, edit, write_graph)

    def nodes(self) -> Attributes:
        return self._current("nodes", read_attributes, edited_nodes, write_attributes)

    def keywords(self) -> Attributes:
        def edit(table: Attributes, changes: list[Change]) -> Attributes:
            table = edited_keywords(table, changes)
            if "nodes" not in self._plan.replaced or not len(table.withdrawn):
                return table
            # What was withdrawn from the old node table says nothing of the new one.
            since = max(self._plan.applied[name] for name in self._plan.replaced if name != "graph")
            later = [change for change in self._changes if change.number > since]
            recent = edited_keywords(Attributes(), later).withdrawn
            return replace(table, withdrawn=common(recent, table.withdrawn))

        return self._current("keywords", read_attributes, edit, write_attributes)

    def _current(
        self,
        table: TableName,
        read: Callable[[Store, Source | None], T],
        edit: Callable[[T, list[Change]], T],
        write: Callable[..., Blob],
    ) -> T:
        store, file = self._attempt.store, self._plan.files.get(table)
        source = self.sources.get(table)
        loaded: T = (
            read_upload(store, table, file.upload, self.reports) if file else read(store, source)
        )
        edited = edit(loaded, [c for c in self._changes if c.number > self._plan.applied[table]])
        if file or edited is not loaded:
            self.sources[table] = Source(
                blob=write(store, self._attempt.register, edited),
                fingerprint=file.upload.fingerprint
                if file
                else source.fingerprint
                if source
                else NO_FILE,
                is_edited=edited is not loaded,
            )
        return edited
