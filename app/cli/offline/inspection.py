"""`hopmark inspect`: how files are understood, with no service."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from hopmark.app.cli.display import print_notices, print_report, printable
from hopmark.app.cli.files import KeywordFile, NodeFile, named_files, with_reading_options
from hopmark.app.cli.flags import Given
from hopmark.app.launch.dataset import File
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.formats.options import READING
from hopmark.core.settings import Settings

_ROWS_PER_WRITE = 65_536


@with_reading_options
def inspect(
    reading: Given,
    node_reading: Given,
    keyword_reading: Given,
    graph: Annotated[Path | None, typer.Argument(help="An edge file.", metavar="[FILE]")] = None,
    nodes: NodeFile = None,
    keywords: KeywordFile = None,
    rows: Annotated[
        bool,
        typer.Option(
            "--edges", "--rows", help="Print only what was read: sorted rows, tab-separated."
        ),
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Show how a file is understood, without a service."""
    from hopmark.core.formats.files import READERS
    from hopmark.core.formats.limits import Limits

    named = named_files(
        graph=(graph, reading), nodes=(nodes, node_reading), keywords=(keywords, keyword_reading)
    )
    if not named:
        raise HopmarkError(Code.INVALID_REQUEST, "Name a FILE of edges, or --nodes or --keywords.")
    settings = Settings.with_flags()
    reports: dict[str, Any] = {}
    for table, (path, given) in named.items():
        file = File.at(path, given, settings.max_upload_bytes)
        found, report = READERS[table](
            file.content, file.name, READING[table].checked(given), Limits.of(settings)
        )
        reports[table] = report.as_json()
        if rows:
            _print_rows(found)
        elif not as_json:
            print_report(str(path), reports[table])
    if as_json and not rows:
        print(json.dumps(reports, indent=2))
    elif rows:
        print_notices(reports)


def _print_rows(found: Any) -> None:
    from hopmark.core.formats.export import edge_table
    from hopmark.core.graph.csr import Graph

    if isinstance(found, Graph):
        for batch in edge_table(found).to_batches(_ROWS_PER_WRITE):
            _write(zip(*batch.to_pydict().values(), strict=True))
        return
    held: dict[str, list[str]] = {}
    for id, keyword in zip(*found.pairs.to_pydict().values(), strict=True):
        held.setdefault(id, []).append(keyword)
    names = zip(found.ids.to_pylist(), found.names.to_pylist(), strict=True)
    _write((id, name, *sorted(held.get(id, []))) for id, name in sorted(names))


def _write(rows: Any) -> None:
    shown = printable if sys.stdout.isatty() else str
    lines = (
        "\t".join(shown(c) if isinstance(c, str) else repr(c).removesuffix(".0") for c in row)
        + "\n"
        for row in rows
    )
    sys.stdout.buffer.write("".join(lines).encode())
