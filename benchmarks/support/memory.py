"""The memory that a running `serve` uses."""

import re
import time
from pathlib import Path

import redis

from tests.support.processes import Serve, eventually


def child_in_role(serve, role):
    return next(child for child in serve.children() if role in child.cmdline())


def worker_peak(serve):
    return peak_of(child_in_role(serve, "worker").pid)


def peak_of(pid):
    """The most that a process has had resident, in bytes. Linux only."""
    return 1024 * int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


def store_url(folder):
    return f"unix://{Path(folder, 'store.sock')}"


def settled(admin, folder):
    """Wait for the upload to be swept, the store to rewrite its log, and an API to hold the index."""
    if admin is not None:
        admin.until_held()
    time.sleep(4)
    with redis.Redis.from_url(store_url(folder)) as client:
        eventually(lambda: not client.info("persistence")["aof_rewrite_in_progress"])


def redis_memory(folder):
    with redis.Redis.from_url(store_url(folder)) as client:
        return client.info("memory")["used_memory"]


def compile_kernels(folder, **program):
    """So that neither a time nor a peak of memory is the compiler's."""
    for options in ([], ["--landmarks", 50], ["--memory-budget", "2MB"]):
        with Serve(folder, "--demo", *options, **program) as serve, serve.client(600):
            pass
