"""The commands that load, rebuild, describe and export a running service's data."""

import contextlib
import io
import json
import shlex
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hopmark.app.answers import EdgeType, Index, JobStatus, StagedFile, Sync
from hopmark.app.cli.display import err, index_line, out, print_table, printable
from hopmark.app.cli.files import (
    KeywordFile,
    NodeFile,
    named_files,
    with_build_options,
    with_reading_options,
)
from hopmark.app.cli.flags import Given
from hopmark.app.cli.remote import AsJson, Url, connect, follow, print_json
from hopmark.app.launch.dataset import unreadable
from hopmark.app.launch.parts import zipped_parts
from hopmark.core.errors import Code, HopmarkError, quoted
from hopmark.core.settings import Settings
from hopmark.core.sizes import readable_size

if TYPE_CHECKING:
    from hopmark.app.client.blocking import Client

_EXPORTED = ("edges.csv", "nodes.csv", "keywords.csv")


@with_build_options
@with_reading_options
def load(
    reading: Given,
    node_reading: Given,
    keyword_reading: Given,
    build: Given,
    graph: Annotated[
        Path | None, typer.Argument(help="An edge file, or the folder of an export.")
    ] = None,
    nodes: NodeFile = None,
    keywords: KeywordFile = None,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """Send files to the service. They replace only their own tables, and go live together."""
    files = named_files(
        nodes=(nodes, node_reading), keywords=(keywords, keyword_reading), graph=(graph, reading)
    )
    if not files:
        raise HopmarkError(Code.INVALID_REQUEST, "Name a GRAPH, or --nodes or --keywords.")
    if build and "graph" not in files:
        raise HopmarkError(
            Code.INVALID_REQUEST, "Build options need a GRAPH. Or use hopmark reindex."
        )
    contents: dict[Path, Path | bytes] = {}
    for path, _ in files.values():
        try:
            limit = Settings.with_flags().max_upload_bytes
            contents[path] = (path.is_dir() and zipped_parts(path, limit)) or path
            if contents[path] is path:
                path.open("rb").close()
        except OSError as error:
            raise unreadable(path, error) from None
    with connect(url) as client:
        client.jobs()  # finds a wrong token before a large file is sent
        staged: list[str] = []
        try:
            for count, (table, (path, options)) in enumerate(files.items(), 1):
                is_last = count == len(files)
                given = options | (build if table == "graph" else {})
                given |= {"staged": staged} if is_last else {"defer": "named"}
                job = client.upload(contents[path], table, **given)
                staged += [] if is_last else [job.id]
                job = follow(client, job, quiet=not is_last)
        except (HopmarkError, KeyboardInterrupt):
            with contextlib.suppress(HopmarkError):
                if staged:
                    client.discard(staged)
            raise
        _conclude(client, job, as_json)


@with_build_options
def reindex(
    build: Given,
    staged: Annotated[
        list[str] | None,
        typer.Option(help="Take up only the file that this job staged. May repeat.", metavar="JOB"),
    ] = None,
    no_staged: Annotated[bool, typer.Option("--no-staged", help="Take up no staged file.")] = False,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """Build the index again, with the staged files. Options override only what they name."""
    if staged and no_staged:
        raise HopmarkError(Code.INVALID_REQUEST, "Give either --staged or --no-staged, not both.")
    named = [] if no_staged else staged or None
    with connect(url) as client:
        waiting = _staged_files(client)
        job = client.reindex(**build, **({} if named is None else {"staged": named}))
        for file in waiting:
            is_taken = not file.is_named if named is None else file.job in named
            err.print(f"{'Taking up' if is_taken else 'Leaving'} the staged {_described(file)}.")
        _conclude(client, follow(client, job), as_json)


def discard(
    jobs: Annotated[
        list[str] | None, typer.Argument(help="The jobs that staged them. Default: all.")
    ] = None,
    url: Url = None,
) -> None:
    """Discard staged files. `status` lists them."""
    with connect(url) as client:
        waiting = {file.job: file for file in _staged_files(client)}
        for job in set(jobs or ()) - waiting.keys():
            raise HopmarkError(Code.INVALID_REQUEST, f"No staged file is of the job {quoted(job)}.")
        follow(client, client.discard(jobs or waiting))
    for job in jobs or waiting:
        out.print(f"Discarded the {_described(waiting[job])}.")
    if not waiting:
        out.print("Nothing is staged.")


def _staged_files(client: "Client") -> list[StagedFile]:
    try:
        return client.staged().staged
    except HopmarkError as error:
        if error.code != Code.METHOD_NOT_ALLOWED:  # as from a service of format 2
            raise
        return []


def _described(file: StagedFile) -> str:
    name = f" {printable(file.filename)}" if file.filename else ""
    return f"{file.table} file{name} ({readable_size(file.bytes)}, job {file.job})"


def _conclude(client: "Client", job: JobStatus, as_json: bool) -> None:
    if as_json:
        print_json(job)
    else:
        out.print(
            index_line(client.index().model_dump())
            if job.index
            else "Stored. Load a graph to query it."
        )


def status(url: Url = None, as_json: AsJson = False) -> None:
    """Describe the live index, any job under way, and any database that is followed."""
    with connect(url) as client:
        try:
            jobs = [job for job in client.jobs().jobs if job.state in ("queued", "running")]
            staged = _staged_files(client)
        except HopmarkError as error:
            if error.code != Code.UNAUTHORIZED:
                raise
            jobs, staged = [], []
        rows = [[f"Job {job.id}", f"{job.state}: {job.phase}, {job.progress:.0%}"] for job in jobs]
        rows += [["Staged", _described(file)] for file in staged]
        if sync := _sync(client):
            rows.append(["Database", _sync_line(sync)])
        try:
            index = client.index()
        except HopmarkError:
            if not as_json:
                print_table(rows)
            raise
    if as_json:
        more = {"jobs": [job.model_dump() for job in jobs], "sync": sync and sync.model_dump()}
        print(json.dumps(index.model_dump() | more, indent=2))
    else:
        print_table(_index_rows(index) + rows)


def _sync(client: "Client") -> Sync | None:
    try:
        found = client.sync()
    except HopmarkError as error:
        if error.code != Code.NOT_FOUND:  # as from a service of format 2
            raise
        return None
    return None if found.state == "none" else found


def _sync_line(sync: Sync) -> str:
    parts: list[str] = [sync.state]
    parts += [f"at {sync.position}"] if sync.position else []
    parts += [] if sync.lag_seconds is None else [f"{sync.lag_seconds:,.2f} s behind"]
    parts += [f"rows left out: {sync.rows_left_out:,}"]
    return ", ".join(parts) + (f". {sync.detail}" if sync.detail else "")


def _listed(types: list[EdgeType]) -> str:
    """The commonest."""
    shown = sorted(types, key=lambda own: -own.edges)[:10]
    parts = [
        f"{own.type or '(none)'} {own.edges:,}{' (not default)' * (not own.default)}"
        for own in shown
    ]
    return ", ".join(parts) + f", and {len(types) - len(shown):,} more" * (len(types) > len(shown))


def _index_rows(index: Index) -> list[list[str]]:
    accuracy = index.accuracy
    return [
        ["Graph", index_line(index.model_dump())],
        *(
            [["Edge types", _listed(index.edge_types)]]
            if any(t.type for t in index.edge_types)
            else []
        ),
        ["Index", f"{index.index}, built {index.built_at} in {index.seconds.total:.1f} s"],
        [
            "Labels",
            f"{index.entries_per_node:.1f} entries a node, {readable_size(index.label_bytes)}",
        ],
        ["Keywords", f"{index.keywords:,}, {readable_size(index.search_bytes)}"],
        [
            "Accuracy",
            f"{accuracy.relative_stretch:.2%} stretch and {accuracy.false_disconnects:,} false "
            f"disconnects in {accuracy.pairs:,} random pairs",
        ],
        *(
            [f"Of {near.hops}-hop pairs", f"{near.relative_stretch:.2%} stretch"]
            for near in accuracy.near
            if near.pairs and index.method != "exact"
        ),
        ["Pending changes", f"{index.pending_changes:,}"],
        [
            "Last rebuild",
            f"failed: {index.rebuild_error.detail}" if index.rebuild_error else "fine",
        ],
        ["Held in memory", "yes" if index.held else "no"],
        ["Staged files", ", ".join(index.staged) or "none"],
    ]


def export(
    folder: Annotated[Path, typer.Argument(help="Where to write the three files.", metavar="DIR")],
    force: Annotated[bool, typer.Option("--force", help="Overwrite files that are there.")] = False,
    raw: Annotated[
        bool, typer.Option("--raw", help="Put no ' before cells that a spreadsheet would run.")
    ] = False,
    url: Url = None,
) -> None:
    """Write the stored edges, nodes and keywords as files that `load` takes back."""
    for name in _EXPORTED:
        if (folder / name).exists() and not force:
            raise HopmarkError(
                Code.INVALID_REQUEST, f"{folder / name} exists. Add --force to overwrite it."
            )
    with connect(url) as client:
        archive = zipfile.ZipFile(io.BytesIO(client.export(raw=raw)))
    try:
        archive.extractall(folder, _EXPORTED)
    except OSError as error:
        raise HopmarkError(
            Code.INVALID_REQUEST, f"Cannot write to {folder}: {error.strerror}."
        ) from None
    out.print(
        f"Wrote {', '.join(_EXPORTED)}. To take them back: hopmark load {shlex.quote(str(folder))}"
    )
