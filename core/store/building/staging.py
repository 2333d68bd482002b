"""Which of the staged files a job means.

A table has at most one of each kind: one that the next reindex or `PUT` takes up, and one that waits
to be named. A later file takes the place of its own kind alone.
"""

from collections.abc import Collection

from hopmark.core.errors import Code, HopmarkError, quoted
from hopmark.core.graph.change import TableName
from hopmark.core.store.records import Staged, State


def taken_up(state: State, jobs: list[str] | None) -> dict[TableName, Staged]:
    """The files that these jobs staged; or with None, all that need no naming."""
    if jobs is None:
        return state.staged
    require_staged(state, jobs)
    files = [(table, file) for table, file in state.staged_files if file.job in jobs]
    if len(dict(files)) < len(files):
        detail = "staged: it names two files for one table. Leave one of them out."
        raise HopmarkError(Code.INVALID_REQUEST, detail)
    return dict(files)


def require_staged(state: State, jobs: list[str], coming: Collection[str] = ()) -> None:
    """`coming` are the jobs that have yet to stage their files."""
    there = {*coming, *(file.job for _, file in state.staged_files)}
    for job in (job for job in jobs if job not in there):
        raise HopmarkError(
            Code.STAGED_CHANGED,
            f"The file of the job {quoted(job)} is not staged. It has gone live, been discarded, or "
            "given way to a later one. Send it again.",
        )


def described(table: TableName, file: Staged) -> str:
    return f"the {table} file {quoted(file.upload.filename or f'of the job {file.job}')}"
