"""What a job has to do, from its request and from the files that wait staged."""

from dataclasses import dataclass

from hopmark.core.graph.change import TABLES, TableName
from hopmark.core.graph.edge_types import TypeRule
from hopmark.core.options import BuildOptions, default_types
from hopmark.core.store.building.staging import taken_up
from hopmark.core.store.records import Job, Staged, State


@dataclass(frozen=True)
class Plan:
    files: dict[TableName, Staged]
    cleared: list[TableName]
    options: BuildOptions
    must_label: bool
    taken: dict[TableName, Staged]  # of the staged files
    superseded: list[tuple[TableName, Staged]]  # the others that it discards
    # For each table, the last change that it has or that it replaces. Later ones go on top.
    applied: dict[TableName, int]

    @property
    def default_types(self) -> TypeRule:
        return default_types(self.options.given())

    @property
    def replaced(self) -> list[TableName]:
        return [*self.files, *self.cleared]

    @property
    def unstaged(self) -> list[str]:
        """The jobs whose files are no longer staged afterwards."""
        return [file.job for _, file in (*self.taken.items(), *self.superseded)]


def own_files(job: Job) -> dict[TableName, Staged]:
    request = job.request
    return {
        table: Staged(upload=upload, position=job.position, options=request.options, job=job.id)
        for table, upload in request.uploads.items()
    }


def make_plan(job: Job, state: State) -> Plan:
    request = job.request
    taken = taken_up(state, request.staged) if request.takes_staged else {}
    files = taken | own_files(job)
    options = BuildOptions.checked({} if request.fresh_options else state.options)
    if "graph" in files and not request.from_serve:
        options = BuildOptions.checked(files["graph"].options or {})
    replaced = {table: file.position for table, file in files.items()}
    replaced |= dict.fromkeys(request.clear, job.position)
    dropped = state.staged.values() if request.from_serve else ()
    return Plan(
        files=files,
        cleared=request.clear,
        options=options.overridden(request.options or {}),
        must_label=request.options is not None or "graph" in replaced,
        taken=taken,
        superseded=[
            (table, file)
            for table, file in state.staged_files
            if (table in replaced or file in dropped) and file not in taken.values()
        ],
        applied={table: replaced.get(table, state.applied[table]) for table in TABLES},
    )
