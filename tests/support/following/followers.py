"""A follower on a thread or as a process, and what the service holds once it has caught up."""

import contextlib
import csv
import io
import threading
import zipfile
from typing import NamedTuple

from hopmark.app.sync.config import Config
from hopmark.app.sync.follower import Follower
from hopmark.app.sync.service import Service
from hopmark.core.errors import HopmarkError
from tests.support.datasets import ROOT
from tests.support.processes import HOPMARK, TOKEN, Process, eventually, run_hopmark

EXAMPLE = ROOT / "examples" / "postgres"
PAIRS = '[[edges]]\ntable = "pairs"\nsource_column = "a"\ntarget_column = "b"\n'


class Contents(NamedTuple):
    edges: set  # each as the cells of its row in an export
    names: dict
    keywords: set


def contents(api):
    """An edge has only the cells that are not empty."""
    with zipfile.ZipFile(io.BytesIO(api.get("/admin/export?raw=true").content)) as archive:
        edges, nodes, keywords = (
            list(csv.reader(io.StringIO(archive.read(f"{name}.csv").decode(), newline="")))[
                skipped:
            ]
            for name, skipped in (("edges", 3), ("nodes", 2), ("keywords", 2))
        )
    return Contents(
        {tuple(filter(None, row)) for row in edges if row[0] != row[1]},
        {id: name for id, name in nodes if name},
        set(map(tuple, keywords)),
    )


def catch_up(api, database, has_failed=lambda: None):
    """Waits as an application would, and gives the answer of `GET /sync`."""
    position = database.position()

    def has_reached_it():
        assert not (failure := has_failed()), failure
        response = api.get("/sync", params={"position": position, "timeout": 0.5})
        return response.is_success and response.json()

    return eventually(has_reached_it)


class FollowerThread:
    def __init__(self, api, database, file, url=None, **flags):
        self._api, self._database, self.failure = api, database, None
        self._service = Service(str(api.base_url), lambda: TOKEN)
        quiet = contextlib.nullcontext(lambda *_: None)
        self.follower = Follower(
            Config.at(file), url or database.url, self._service, lambda: quiet, **flags
        )
        self._thread = threading.Thread(target=self._run, daemon=True)

    def _run(self):
        try:
            with self._service, contextlib.suppress(KeyboardInterrupt):
                self.follower.run()
        except Exception as error:
            self.failure = error

    def caught_up(self):
        eventually(lambda: self.follower.has_started or self.failure)
        self.status = catch_up(self._api, self._database, lambda: self.failure)
        return contents(self._api)

    def refusal(self):
        """Waits for it to end with one."""
        eventually(lambda: self.failure, 60)
        assert isinstance(self.failure, HopmarkError), self.failure
        return self.failure.detail

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.follower.stop()
        self._thread.join()


class FollowerProcess(Process):
    def __init__(self, url, database, file, *flags, program=(HOPMARK,)):
        command = [*program, "sync", file, "--url", url, *flags]
        super().__init__(command, cwd=ROOT, admin_token=TOKEN, database_url=database.url)


def run_sync(api, database_url, *arguments):
    return run_hopmark(
        "sync", *arguments, url=api.base_url, admin_token=TOKEN, database_url=database_url
    )
