"""What the commands print: a job's progress, a file's report, an index in a line."""

import contextlib
import re
from collections.abc import Callable, Collection, Iterator
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

_WIDEST_TABLE = 200
_PHASES = {
    "slot": "Waiting for transactions",
    "scan": "Reading the tables",
    "queued": "Waiting for a worker",
    "compile": "Compiling (first run only)",
    "read": "Reading",
    "order": "Ordering nodes",
    "label": "Computing labels",
    "pack": "Packing labels",
    "verify": "Verifying",
    "store": "Storing",
    "search": "Indexing names and keywords",
    "done": "Done",
}


def printable(text: str) -> str:
    """Text from a file or a service, with anything that could steer a terminal spelled out."""
    return re.sub(
        r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", lambda m: ascii(m[0])[1:-1], text
    )


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal; elsewhere, a line when a phase is first seen."""
    columns = TextColumn("{task.description:<27}"), BarColumn(), TaskProgressColumn()
    bar = Progress(*columns, TimeElapsedColumn(), console=err, transient=True)
    task, seen = bar.add_task(_PHASES["queued"], total=1), set()

    def update(phase: str, done: float) -> None:
        bar.update(task, description=_PHASES.get(phase, phase), completed=done)
        if not err.is_terminal and phase not in seen:
            seen.add(phase)
            err.print(f"{done:4.0%} {_PHASES.get(phase, phase)}")

    with bar if err.is_terminal else contextlib.nullcontext():
        yield update


def number(distance: float) -> str:
    return f"{distance:.12g}"


def print_table(
    rows: list[list[str]], heading: list[str] | None = None, right: Collection[int] = ()
) -> None:
    table = Table(box=None, pad_edge=False, show_header=bool(heading))
    for column, title in enumerate(heading or [""] * len(rows[0]) if rows else []):
        style = "" if heading or column else "bold"
        table.add_column(
            title, justify="right" if column in right else "left", style=style, overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    # Text may fold to suit a terminal. A table of numbers keeps its width, since they must not.
    may_fold = out.is_terminal and len(right) < 2
    (out if may_fold else Console(width=_WIDEST_TABLE)).print(table, soft_wrap=False, crop=False)


def print_next(cursor: str | None) -> None:
    if cursor and out.is_terminal:
        err.print(f"More with --cursor={cursor}", style="dim")


def print_report(title: str, report: dict[str, Any]) -> None:
    def shown(value: Any) -> str:
        if isinstance(value, dict):
            return ", ".join(f"{key} = {inner}" for key, inner in value.items())
        if isinstance(value, bool):
            return "yes" if value else "no"
        return (
            f"{value:,}"
            if isinstance(value, int)
            else ", ".join(value)
            if isinstance(value, list)
            else value
        )

    out.print(printable(title), style="bold underline")
    apart = "notices", "all_columns"
    facts = {name: value for name, value in report.items() if name not in apart and value != []}
    print_table(
        [[name.replace("_", " ").capitalize(), shown(value)] for name, value in facts.items()]
    )
    for notice in report["notices"]:
        out.print(f"Note: {printable(notice)}", style="yellow")


def print_notices(report: dict[str, Any] | None) -> None:
    for table, found in (report or {}).items():
        for notice in found.get("notices", []):
            if notice in found.get("replaces", {}).get("unasked", ()):
                err.print(f"Warning: {printable(notice)}", style="bold yellow")
            else:
                err.print(f"Note on the {table}: {printable(notice)}", style="yellow")


def index_line(index: dict[str, Any]) -> str:
    kind = ("directed" if index["directed"] else "undirected") + (", weighted" * index["weighted"])
    stretch = index["accuracy"]["relative_stretch"]
    quality = "exact" if index["method"] == "exact" else f"{index['method']}, {stretch:.2%} stretch"
    return f"{index['nodes']:,} nodes, {index['edges']:,} edges ({kind}); index: {quality}"
