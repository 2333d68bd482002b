"""`hopmark sync`, and the follower of `serve --sync`."""

import contextlib
import importlib
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hopmark.app.cli.display import index_line, out, printable, progress_bar
from hopmark.app.cli.remote import Url, service_url
from hopmark.app.launch.logs import start_logging
from hopmark.app.launch.registry import local_token
from hopmark.app.launch.roles import interrupt_on_signals
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.settings import Settings
from hopmark.core.store.records import SYNCED

if TYPE_CHECKING:
    from hopmark.app.launch.service import Service as LocalService
    from hopmark.app.sync.config import Config
    from hopmark.app.sync.postgres.database import Database
    from hopmark.app.sync.service import Service

DatabaseUrl = Annotated[
    str | None,
    typer.Option(
        help="Such as postgresql://user@host/name. Default: HOPMARK_DATABASE_URL.", metavar="URL"
    ),
]

_STOP_SECONDS = 5


def sync(
    file: Annotated[
        Path | None, typer.Argument(help="TOML that says which tables make the graph.")
    ] = None,
    database_url: DatabaseUrl = None,
    url: Url = None,
    init: Annotated[bool, typer.Option("--init", help="Print a FILE to start from.")] = False,
    once: Annotated[
        bool, typer.Option("--once", help="Load and exit. It needs only SELECT.")
    ] = False,
    check: Annotated[
        bool, typer.Option("--check", help="List where the service and the tables differ.")
    ] = False,
    reload: Annotated[bool, typer.Option("--reload", help="Load again, and then go on.")] = False,
    drop: Annotated[
        bool, typer.Option("--drop", help="Remove what it created in the database.")
    ] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Let the tables replace other data.")
    ] = False,
) -> None:
    """Load a service from PostgreSQL tables, and keep it in step."""
    modes = {"init": init, "once": once, "check": check, "reload": reload, "drop": drop}
    asked = [f"--{mode}" for mode, is_asked in modes.items() if is_asked]
    if len(asked) > 1:
        raise HopmarkError(Code.INVALID_REQUEST, f"Give either {asked[0]} or {asked[1]}, not both.")
    if file is None and not init:
        raise HopmarkError(
            Code.INVALID_REQUEST, "Name a FILE. hopmark sync --init prints one to start from."
        )
    settings = Settings.with_flags(database_url=database_url, url=url)
    if file is None or init:
        _print_draft(settings)
        return
    config = read_config(file, settings)
    start_logging(settings)
    if drop:
        _drop(config, settings)
    elif check:
        _check(config, settings)
    else:
        _follow(config, settings, once, replace, reload)


def read_config(file: Path, settings: Settings) -> "Config":
    """Also refuses what would keep a follower from starting."""
    from hopmark.app.sync.config import Config

    address = _database_url(settings)
    from hopmark.app.sync.postgres.database import parameters_of

    parameters_of(address)
    return Config.at(file)


def _database_url(settings: Settings) -> str:
    try:
        importlib.import_module("psycopg")
    except ImportError:
        raise HopmarkError(
            Code.INVALID_REQUEST,
            "Following a database needs the extra hopmark[postgres]. In a clone: pip install '.[postgres]'.",
        ) from None
    if settings.database_url is None:
        detail = "Say where the database is, with --database-url or HOPMARK_DATABASE_URL."
        raise HopmarkError(Code.INVALID_REQUEST, detail)
    return settings.database_url.get_secret_value()


@contextlib.contextmanager
def _database(settings: Settings) -> Iterator["Database"]:
    address = _database_url(settings)
    from hopmark.app.sync.postgres.database import Database, explaining, parameters_of

    with explaining(), Database(parameters_of(address)) as database:
        yield database


def _service(settings: Settings) -> "Service":
    from hopmark.app.sync.service import Service

    url = service_url(settings)
    return Service(url, lambda: None if settings.admin_token else local_token(url))


def _print_draft(settings: Settings) -> None:
    with _database(settings) as database:
        from hopmark.app.sync.postgres.draft import draft

        print(draft(database), end="")


def _drop(config: "Config", settings: Settings) -> None:
    from hopmark.app.sync.postgres.removal import remove

    with _database(settings) as database:
        for line in remove(database, config.slot(database.name)):
            out.print(printable(line))


def _check(config: "Config", settings: Settings) -> None:
    from hopmark.app.sync.drift import find_drift

    with _database(settings) as database, _service(settings) as service:
        drift = find_drift(config, database, service)
    for line in drift.lines:
        out.print(printable(line))
    if not drift.lines:
        out.print("The service agrees with the tables.")
        return
    out.print(f"Differences: {drift.differences:,}. Rows left out: {drift.left_out:,}.")
    raise typer.Exit(1)


def _follow(config: "Config", settings: Settings, once: bool, replace: bool, reload: bool) -> None:
    from hopmark.app.sync.follower import Follower

    interrupt_on_signals()
    with _service(settings) as service:
        follower = Follower(config, _database_url(settings), service, progress_bar, replace, reload)
        if once:
            follower.load_once()
            out.print(index_line(service.client.index().model_dump()))
            return
        with contextlib.suppress(KeyboardInterrupt):
            follower.run()


@contextlib.contextmanager
def following(
    config: "Config", settings: Settings, local: "LocalService", replace: bool
) -> Iterator[Callable[[], None]]:
    """A follower on a thread, once there is something to serve. It gives a check that raises its failure."""
    from hopmark.app.sync.follower import Follower
    from hopmark.app.sync.retries import Retries, Stage
    from hopmark.app.sync.service import Service

    token, failures = local.store.settings.admin_token, list[Exception]()
    tables = local.store.state().sources.values()
    has_load = {(own.fingerprint or "").startswith(SYNCED) for own in tables} == {True}

    def follow() -> None:
        try:
            follower.run()
        except KeyboardInterrupt:
            pass
        except Exception as error:
            failures.append(error)

    def check() -> None:
        for failure in failures:
            raise failure

    with Service(local.url, lambda: token.get_secret_value() if token else None) as service:
        retries = Retries(
            outlasts_refusals=True, stage=Stage.ESTABLISHED if has_load else Stage.NEW
        )
        follower = Follower(
            config, _database_url(settings), service, progress_bar, replace, retries=retries
        )
        thread = threading.Thread(target=follow, daemon=True)
        thread.start()
        try:
            while not (follower.has_started or (has_load and follower.has_waited)):
                local.pause()
                check()
            yield check
        finally:
            follower.stop()
            thread.join(_STOP_SECONDS)
