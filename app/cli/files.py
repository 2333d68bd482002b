"""The file arguments that `serve` and `load` share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from hopmark.app.cli.flags import Command, with_options
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.options import BuildOptions, EdgeOptions, KeywordOptions, NodeOptions
from hopmark.core.store.records import TableName

Given = dict[str, Any]

NodeFile = Annotated[Path | None, typer.Option(help="A table of nodes, with names and keywords.")]
KeywordFile = Annotated[
    Path | None, typer.Option(help="Rows of node and keyword, or a JSON object of lists.")
]


def with_file_options(command: Command) -> Command:
    """Adds the parameters `reading`, `node_reading`, `keyword_reading` and `build`."""
    decorators: list[Callable[[Command], Command]] = [
        with_options("reading", EdgeOptions, "Reading GRAPH"),
        with_options("build", BuildOptions, "Building"),
        with_options("node_reading", NodeOptions, "Reading --nodes", "nodes"),
        with_options("keyword_reading", KeywordOptions, "Reading --keywords", "keywords"),
    ]
    for decorate in decorators:
        command = decorate(command)
    return command


def named_files(**tables: tuple[Path | None, Given]) -> dict[TableName, tuple[Path, Given]]:
    """The files that were named, each with its reading options."""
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
