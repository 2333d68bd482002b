"""The limits that Linux's control groups, v1 or v2, put on this process."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

_ROOT = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
# The file of a memory limit, and the statistics of the memory that cannot be reclaimed.
_MEMORY = {"memory.max": ("anon", "shmem"), "memory.limit_in_bytes": ("total_rss", "total_shmem")}


def cpu_quota() -> float:
    """How many cores' time this process may use; infinite where there is no quota."""
    cores = math.inf
    for group in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
                quota, period = " ".join((group / name).read_text() for name in names).split()
                if int(quota) > 0:
                    cores = min(cores, int(quota) / int(period))
    return cores


def memory_left() -> float:
    """Bytes below the tightest limit; infinite where there is none."""
    left = math.inf
    for group in _groups("memory"):
        for limit, uses in _MEMORY.items():
            with contextlib.suppress(OSError, ValueError):
                most = int((group / limit).read_text())
                counts = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
                left = min(left, most - sum(int(counts.get(use, 0)) for use in uses))
    return left


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of all above it, since a limit on any of them binds.

    In a container the topmost that is mounted is its own, and the deeper ones may not exist.
    """
    try:
        lines = _MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if not controllers or controller in controllers.split(","):
            mount, own = _ROOT / controller if controllers else _ROOT, Path(path.lstrip("/"))
            yield from (mount / group for group in (own, *own.parents))
