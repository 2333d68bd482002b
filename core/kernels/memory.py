"""How much memory this process can still use."""

import psutil

from hopmark.core.kernels.container import memory_left


def free_memory() -> int:
    return int(max(min(psutil.virtual_memory().available, memory_left()), 0))
