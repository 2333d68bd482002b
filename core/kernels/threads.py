"""Runs kernels on our own threads.

Numba's `parallel=True` is avoided: depending on its threading layer, concurrent calls or a fork
abort the process.
"""

import contextlib
import math
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from hopmark.core.kernels.container import cpu_quota

T = TypeVar("T")
R = TypeVar("R")

# Niceness. Each gets about a tenth of the share of the one before, where they compete for a core.
AFTER_QUERIES, AFTER_REPAIRS = 10, 19


def available_cores() -> int:
    """Those that this process may run on, and no more than a container's quota pays for."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cpu_quota()))


def in_order(
    function: Callable[[T], R],
    items: Iterable[T],
    threads: int,
    stop: Callable[[], None] = lambda: None,
) -> Iterator[R]:
    """Like `map`, on threads. Only a few items run ahead, so a consumer can stop early.

    However it ends, it calls `stop` before it waits for those.
    """
    if threads == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads) as pool, contextlib.ExitStack() as ending:
        ending.callback(stop)
        running: deque[Future[R]] = deque()
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def give_way(niceness: int) -> None:
    """Let others go ahead of this thread, and of those that it starts. Only Linux can do so."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.nice(niceness)
