"""A barrier for threads inside a kernel, where Python's would need the GIL.

It spins, because a build meets tens of thousands of times and most waits last microseconds.
"""

import numpy as np

from hopmark.core.arrays import Array, aligned_zeros
from hopmark.core.intrinsics import atomic_add, atomic_load, yield_core
from hopmark.core.jit import bare_kernel

_SPINS_BEFORE_YIELDING = 2000


class AbandonedError(Exception):
    """Another thread failed, and will never arrive."""


def new_barrier() -> Array:
    """Arrivals so far, and whether the barrier is abandoned; on a cache line of their own."""
    return aligned_zeros((8,), np.int64)


def abandon(barrier: Array) -> None:
    barrier[1] = 1


@bare_kernel
def meet(barrier: Array, members: int) -> None:
    """Wait until all members have arrived. What each wrote before is then visible to all."""
    goal = (atomic_add(barrier, 0, 1) // members + 1) * members
    spins = 0
    while atomic_load(barrier, 0) < goal:
        spins += 1
        if spins > _SPINS_BEFORE_YIELDING:
            if atomic_load(barrier, 1):
                raise AbandonedError
            yield_core()
