"""What the commands print: a job's progress, a file's report, an index in a line."""

import contextlib
import re
from collections.abc import Callable, Iterator
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

_PHASES = {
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


def print_notices(report: dict[str, Any] | None) -> None:
    for table, found in (report or {}).items():
        for notice in found.get("notices", []):
            err.print(f"Note on the {table} file: {printable(notice)}", style="yellow")


def index_line(index: dict[str, Any]) -> str:
    kind = ("directed" if index["directed"] else "undirected") + (", weighted" * index["weighted"])
    stretch = index["accuracy"]["relative_stretch"]
    quality = "exact" if index["method"] == "exact" else f"{index['method']}, {stretch:.2%} stretch"
    return f"{index['nodes']:,} nodes, {index['edges']:,} edges ({kind}); index: {quality}"
