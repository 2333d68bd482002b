"""`hopmark api` and `hopmark worker`: one role each, against a Redis that runs elsewhere."""

import contextlib
import logging
import os
import signal
import socket
import threading
import time
from typing import Annotated

import typer

from hopmark.app.launch.children import Children
from hopmark.app.launch.listener import listen, url_of
from hopmark.app.launch.logs import start_logging
from hopmark.app.launch.roles import (
    check_metrics_folder,
    interrupt_on_signals,
    shared_metrics,
    start_apis,
)
from hopmark.core.kernels.allocator import share_one_arena
from hopmark.core.settings import Settings
from hopmark.core.store.connection import Store

Host = Annotated[str | None, typer.Option(help="The address to listen on. Default: 127.0.0.1.")]
Port = Annotated[int | None, typer.Option(help="Default: 8000. With 0, any free port.")]
RedisUrl = Annotated[str | None, typer.Option(help="Such as redis://localhost:6379.")]
Workers = Annotated[int | None, typer.Option(help="API processes on the one port. Default: 1.")]
Namespace = Annotated[
    str | None, typer.Option(help="Prefix of all keys, so that services can share a Redis.")
]

log = logging.getLogger("hopmark.api")


def api(
    redis_url: RedisUrl = None,
    namespace: Namespace = None,
    host: Host = None,
    port: Port = None,
    workers: Workers = None,
    descriptor: Annotated[int | None, typer.Option("--socket", hidden=True)] = None,
) -> None:
    """Run the API alone."""
    settings = Settings.with_flags(
        redis_url=redis_url, namespace=namespace, host=host, port=port, workers=workers
    )
    start_logging(settings)
    Store(settings)  # refuses a missing or malformed URL at once
    if descriptor is not None:
        _answer(settings, socket.socket(fileno=descriptor))
        return
    with listen(settings.host, settings.port) as listener:
        log.info("Listening on %s", url_of(listener))
        if settings.admin_token is None:
            log.warning("HOPMARK_ADMIN_TOKEN is not set, so every admin call is refused.")
        (_answer if settings.workers == 1 else _supervise)(settings, listener)


def _supervise(settings: Settings, listener: socket.socket) -> None:
    interrupt_on_signals()
    with (
        contextlib.suppress(KeyboardInterrupt),
        shared_metrics(settings) as environment,
        Children() as children,
    ):
        start_apis(children, settings, listener, environment)
        while True:
            time.sleep(0.2)
            children.revive()


def _answer(settings: Settings, listener: socket.socket) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _leave)  # having drained, uvicorn raises the signal again
    check_metrics_folder()
    share_one_arena()
    from hopmark.app.api.application import create_app
    from hopmark.app.api.http.server import new_server

    new_server(settings, *create_app(settings)).run([listener])


def _leave(*_: object) -> None:
    """End without waiting for threads, which may be deep in the compiler or waiting for Redis."""
    logging.shutdown()
    os._exit(0)


def worker(
    redis_url: RedisUrl = None,
    namespace: Namespace = None,
    dask_scheduler: Annotated[
        str | None, typer.Option(help="Build sketches on this Dask cluster.", metavar="ADDRESS")
    ] = None,
) -> None:
    """Run one worker, which reads files and builds indexes."""
    settings = Settings.with_flags(
        redis_url=redis_url, namespace=namespace, dask_scheduler=dask_scheduler
    )
    start_logging(settings)
    Store(settings)  # refuses a missing or malformed URL at once
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    share_one_arena()
    from hopmark.workers.loop import work

    work(settings, stop)
    _leave()
