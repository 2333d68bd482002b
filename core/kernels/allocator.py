"""Keeps a process from growing by a little with each index that it builds or holds."""

import ctypes
import os
import platform

_IS_GLIBC = platform.libc_ver()[0] == "glibc"
_M_ARENA_MAX = -8  # from malloc.h


def share_one_arena() -> None:
    """glibc would give each thread an arena to allocate from, and cannot trim those whole.

    Call it before any thread starts, as some do when Arrow is imported.
    """
    if _IS_GLIBC and "MALLOC_ARENA_MAX" not in os.environ:
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def return_freed_memory() -> None:
    import pyarrow as pa

    pa.default_memory_pool().release_unused()
    if _IS_GLIBC:
        ctypes.CDLL(None).malloc_trim(0)
