"""An API and a worker on threads of the test's own process, against a real Redis."""

import contextlib
import gc
import socket
import threading

import pytest

from hopmark.app.api.application import create_app
from hopmark.app.api.http.server import new_server
from hopmark.core.settings import Settings
from hopmark.workers.loop import work
from hopmark.workers.tracker import Tracker
from tests.support.processes import TOKEN, Client, eventually


@contextlib.contextmanager
def api_thread(token=TOKEN, **settings):
    """A client of it. Its `through_asgi` lists the paths of the requests that were not direct."""
    settings, through_asgi = Settings(**{"admin_token": TOKEN} | settings), []
    app, direct = create_app(settings)

    async def noting(scope, receive, send):
        through_asgi.append(scope.get("path"))
        await app(scope, receive, send)

    server = new_server(settings, noting, direct)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            eventually(lambda: server.started or not thread.is_alive())
            with Client(f"http://127.0.0.1:{listener.getsockname()[1]}", token) as client:
                client.through_asgi, client.server = through_asgi, server
                yield client
        finally:
            server.should_exit = True
            thread.join()
            gc.unfreeze()


@contextlib.contextmanager
def worker_thread(**settings):
    stop = threading.Event()
    thread = threading.Thread(target=work, args=(Settings(**settings), stop), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@contextlib.contextmanager
def holding_builds():
    """Meanwhile no build in this process gets past its label phase."""
    report, is_over = Tracker.__call__, threading.Event()

    def report_and_wait(tracker, phase, share):
        report(tracker, phase, share)
        while phase == "label" and not is_over.wait(0.01):
            report(tracker, phase, share)  # raises once the job is cancelled

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Tracker, "__call__", report_and_wait)
        try:
            yield
        finally:
            is_over.set()
