"""A Dask scheduler and its workers, as processes on loopback."""

import contextlib
import sys
import tempfile

from tests.support.datasets import ROOT
from tests.support.processes import Process, eventually, free_port

_QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class DaskCluster(contextlib.ExitStack):
    def __init__(self, workers):
        super().__init__()
        self._folder, port = self.enter_context(tempfile.TemporaryDirectory()), free_port()
        self.address, self.workers = f"tcp://127.0.0.1:{port}", []
        self.scheduler = self._start("dask_scheduler", "--port", port)
        self.add_workers(workers)

    def add_workers(self, count):
        flags = (
            "--nthreads",
            1,
            "--no-nanny",
            "--memory-limit",
            0,
            "--local-directory",
            self._folder,
        )
        fresh = [self._start("dask_worker", self.address, *flags) for _ in range(count)]
        eventually(lambda: all("Registered to" in worker.output for worker in fresh))
        self.workers += fresh

    def _start(self, program, *flags):
        command = [sys.executable, "-m", f"distributed.cli.{program}", *flags, *_QUIET]
        return self.enter_context(Process(list(map(str, command)), cwd=ROOT))
