"""`hopmark api` and `hopmark worker`: one role each, against a Redis that runs elsewhere."""

import logging
import os
import signal
import socket
import threading
from typing import Annotated

import typer

from hopmark.app.launch.listener import listen, url_of
from hopmark.core.settings import Settings
from hopmark.core.store.connection import Store

Host = Annotated[str | None, typer.Option(help="The address to listen on. Default: 127.0.0.1.")]
Port = Annotated[int | None, typer.Option(help="Default: 8000. With 0, any free port.")]
RedisUrl = Annotated[str | None, typer.Option(help="Such as redis://localhost:6379.")]
Namespace = Annotated[
    str | None, typer.Option(help="Prefix of all keys, so that services can share a Redis.")
]

log = logging.getLogger("hopmark.api")


def start_logging(settings: Settings) -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    logging.getLogger("hopmark").setLevel(settings.log_level.upper())


def api(
    redis_url: RedisUrl = None,
    namespace: Namespace = None,
    host: Host = None,
    port: Port = None,
    descriptor: Annotated[int | None, typer.Option("--socket", hidden=True)] = None,
) -> None:
    """Run one API process."""
    from hopmark.app.api.application import create_app
    from hopmark.app.api.server import run_server

    settings = Settings.with_flags(redis_url=redis_url, namespace=namespace, host=host, port=port)
    start_logging(settings)
    app = create_app(settings)
    inherited = descriptor is not None
    with (
        socket.socket(fileno=descriptor)
        if inherited
        else listen(settings.host, settings.port) as listener
    ):
        log.info("Listening on %s", url_of(listener))
        if settings.admin_token is None:
            log.warning("HOPMARK_ADMIN_TOKEN is not set, so every admin call is refused.")
        # Having drained, uvicorn raises the signal again for the handler that it found.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, _leave)
        run_server(app, listener)


def _leave(*_: object) -> None:
    raise SystemExit(0)


def worker(redis_url: RedisUrl = None, namespace: Namespace = None) -> None:
    """Run one worker, which reads files and builds indexes."""
    settings = Settings.with_flags(redis_url=redis_url, namespace=namespace)
    start_logging(settings)
    store, stop = Store(settings), threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    from hopmark.workers.loop import work

    work(store, stop)
    logging.shutdown()
    os._exit(0)  # a job's thread may be deep in the compiler; the job is back in the queue
