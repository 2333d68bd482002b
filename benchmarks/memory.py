"""The memory that a running `serve` uses."""

import re
from pathlib import Path

import redis

from tests.support.processes import Serve


def worker_peak(serve):
    """The most that the worker has had resident, in bytes. Linux only."""
    worker = next(child for child in serve.children() if child.cmdline()[-1] == "worker")
    return 1024 * int(
        re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{worker.pid}/status").read_text())[1]
    )


def redis_memory(folder):
    with redis.Redis(unix_socket_path=str(Path(folder, "store.sock"))) as client:
        return client.info("memory")["used_memory"]


def compile_kernels(folder):
    """So that neither a time nor a peak of memory is the compiler's."""
    for options in ([], ["--landmarks", 50]):
        with Serve(folder, "--demo", *options) as serve, serve.client(600):
            pass
