"""The `hopmark` command. Each subcommand imports what is slow to load only when it runs."""

import sys

import typer

from hopmark.app.cli import roles, serve
from hopmark.app.cli.display import err, printable
from hopmark.core.errors import Code, HopmarkError

cli = typer.Typer(
    name="hopmark",
    help="Graph distances from landmark labels, served over HTTP.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (serve.serve, roles.api, roles.worker):
    cli.command(rich_help_panel="Run the service")(command)


def main() -> None:
    try:
        cli(prog_name="hopmark")
    except HopmarkError as error:
        err.print(f"Error: {printable(error.detail)}", style="red")
        sys.exit(2 if error.code == Code.INVALID_REQUEST else 1)


if __name__ == "__main__":
    main()
