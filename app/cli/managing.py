"""The commands that load, rebuild, describe and export a running service's data."""

import contextlib
import io
import json
import shlex
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hopmark.app.answers import Index, JobStatus
from hopmark.app.cli.display import index_line, out, print_table
from hopmark.app.cli.files import (
    Given,
    KeywordFile,
    NodeFile,
    named_files,
    with_build_options,
    with_reading_options,
)
from hopmark.app.cli.remote import AsJson, Url, connect, follow, print_json
from hopmark.app.launch.dataset import unreadable
from hopmark.app.launch.parts import zipped_parts
from hopmark.core.errors import Code, HopmarkError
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
        reports: dict[str, Any] = {}
        try:
            for count, (table, (path, options)) in enumerate(files.items(), 1):
                given = (
                    options | (build if table == "graph" else {}) | {"defer": count < len(files)}
                )
                job = follow(
                    client, client.upload(contents[path], table, **given), quiet=count < len(files)
                )
                reports |= job.report or {}
        except (HopmarkError, KeyboardInterrupt):
            with contextlib.suppress(HopmarkError):
                if reports:
                    client.clear("staged")
            raise
        _conclude(client, job, as_json)


@with_build_options
def reindex(build: Given, url: Url = None, as_json: AsJson = False) -> None:
    """Build the index again. Options override only what they name."""
    with connect(url) as client:
        _conclude(client, follow(client, client.reindex(**build)), as_json)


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
    """Describe the live index, and any job under way."""
    with connect(url) as client:
        try:
            jobs = [job for job in client.jobs().jobs if job.state in ("queued", "running")]
        except HopmarkError as error:
            if error.code != Code.UNAUTHORIZED:
                raise
            jobs = []
        rows = [[f"Job {job.id}", f"{job.state}: {job.phase}, {job.progress:.0%}"] for job in jobs]
        try:
            index = client.index()
        except HopmarkError:
            if not as_json:
                print_table(rows)
            raise
    if as_json:
        print(
            json.dumps(index.model_dump() | {"jobs": [job.model_dump() for job in jobs]}, indent=2)
        )
    else:
        print_table(_index_rows(index) + rows)


def _index_rows(index: Index) -> list[list[str]]:
    accuracy = index.accuracy
    return [
        ["Graph", index_line(index.model_dump())],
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
    url: Url = None,
) -> None:
    """Write the stored edges, nodes and keywords as files that `load` takes back."""
    for name in _EXPORTED:
        if (folder / name).exists() and not force:
            raise HopmarkError(
                Code.INVALID_REQUEST, f"{folder / name} exists. Add --force to overwrite it."
            )
    with connect(url) as client:
        archive = zipfile.ZipFile(io.BytesIO(client.export()))
    try:
        archive.extractall(folder, _EXPORTED)
    except OSError as error:
        raise HopmarkError(
            Code.INVALID_REQUEST, f"Cannot write to {folder}: {error.strerror}."
        ) from None
    out.print(
        f"Wrote {', '.join(_EXPORTED)}. To take them back: hopmark load {shlex.quote(str(folder))}"
    )
