"""The `hopmark` command. Each subcommand imports what is slow to load only when it runs."""

import atexit
import gc
import io
import sys
from importlib.metadata import version
from typing import Annotated, Any

import typer

from hopmark.app.cli import asking, changing, managing, roles, serve, syncing
from hopmark.app.cli.display import err, printable
from hopmark.app.cli.help_page import Command, Group
from hopmark.app.cli.offline import evaluating, generating, inspection
from hopmark.core.errors import DATABASE_UNAVAILABLE, UNREACHABLE, Code, HopmarkError

cli = typer.Typer(
    name="hopmark",
    cls=Group,
    help="Graph distances from landmark labels, served over HTTP.",
    epilog="Exit codes: 1 failed, 2 bad usage, 3 service not available, 4 bad token, 5 unknown node.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS: dict[str, list[Any]] = {
    "Run the service": [serve.serve, roles.api, roles.worker, syncing.sync],
    "Ask a running service": [
        asking.distance,
        asking.path,
        asking.paths,
        asking.search,
        asking.neighbors,
        asking.mutual,
        asking.suggestions,
        asking.reach,
    ],
    "Manage a running service": [
        managing.load,
        managing.reindex,
        managing.discard,
        managing.status,
        managing.export,
    ],
    "Work on files": [inspection.inspect, evaluating.evaluate, generating.generate],
}
for panel, commands in _COMMANDS.items():
    for subcommand in commands:
        cli.command(cls=Command, rich_help_panel=panel)(subcommand)
for group in (changing.add, changing.remove):
    cli.add_typer(group, cls=Group, rich_help_panel="Change a running service")


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"hopmark {version('hopmark')}")
        raise typer.Exit


@cli.callback()
def _take_common_flags(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


_EXIT_CODES: dict[str, int] = {
    Code.INVALID_REQUEST: 2,
    **dict.fromkeys([UNREACHABLE, Code.STORE_UNAVAILABLE, Code.NO_INDEX, Code.OVERLOADED], 3),
    DATABASE_UNAVAILABLE: 3,
    Code.UNAUTHORIZED: 4,
    Code.UNKNOWN_NODE: 5,
}


def main() -> None:
    atexit.register(gc.freeze)  # collecting Numba's objects at the exit would take half a second
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        cli(prog_name="hopmark")
    except HopmarkError as error:
        detail = error.detail.replace(
            "Send it as 'Authorization: Bearer <token>'",
            "Set HOPMARK_ADMIN_TOKEN or HOPMARK_READ_TOKEN",
        )
        lines = map(printable, f"Error: {detail}".split("\n"))
        err.print("\n".join(lines), style="red")
        sys.exit(_EXIT_CODES.get(error.code, 1))


if __name__ == "__main__":
    main()
