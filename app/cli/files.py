"""The file arguments that `serve` and `load` share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hopmark.app.cli.flags import Command, Given, with_options
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.formats.options import EdgeOptions, KeywordOptions, NodeOptions
from hopmark.core.graph.change import TableName
from hopmark.core.options import BuildOptions

NodeFile = Annotated[Path | None, typer.Option(help="A table of nodes, with names and keywords.")]
KeywordFile = Annotated[
    Path | None, typer.Option(help="Rows of node and keyword, or a JSON object of lists.")
]


with_build_options = with_options("build", BuildOptions, "Building")


def with_reading_options(command: Command) -> Command:
    """Adds the parameters `reading`, `node_reading` and `keyword_reading`."""
    command = with_options("reading", EdgeOptions, "Reading the edges")(command)
    command = with_options("node_reading", NodeOptions, "Reading --nodes", "nodes")(command)
    return with_options("keyword_reading", KeywordOptions, "Reading --keywords", "keywords")(
        command
    )


def named_files(**tables: tuple[Path | None, Given]) -> dict[TableName, tuple[Path, Given]]:
    """The files that were named, each with its reading options. An export's folder names three."""
    folder = tables["graph"][0]
    if folder is not None and (folder / "edges.csv").is_file():
        tables["graph"] = folder / "edges.csv", tables["graph"][1]
        for table in ("nodes", "keywords"):
            if tables[table][0] is None and (folder / f"{table}.csv").is_file():
                tables[table] = folder / f"{table}.csv", tables[table][1]
    files: dict[Any, tuple[Path, Given]] = {}
    for table, (path, reading) in tables.items():
        if path is not None:
            files[table] = path, reading
        elif reading:
            raise HopmarkError(
                Code.INVALID_REQUEST,
                f"The option {next(iter(reading))} says how to read the {table} file, but none is named.",
            )
    return files
