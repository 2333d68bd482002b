"""How much memory this process can still use."""

from pathlib import Path

import psutil

# A container's limit and its use, under cgroups v2 and v1.
_CGROUP_FILES = [
    ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory.stat", "anon"),
    ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "/sys/fs/cgroup/memory/memory.stat", "rss"),
]


def free_memory() -> int:
    free: int = psutil.virtual_memory().available
    for limit, statistics, used in _CGROUP_FILES:
        try:
            counts = dict(line.split() for line in Path(statistics).read_text().splitlines())
            free = min(free, int(Path(limit).read_text()) - int(counts[used]))
        except (OSError, ValueError, KeyError):  # no such group, or no limit on it
            continue
    return max(free, 0)
