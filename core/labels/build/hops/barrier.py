"""A barrier for threads inside a kernel, where Python's would need the GIL.

It spins, because a build meets tens of thousands of times and most waits last microseconds.
After a long wait it naps: yielding the core would cost a whole time slice on a busy machine.
"""

import numpy as np

from hopmark.core.kernels.arrays import Array, aligned_zeros
from hopmark.core.kernels.intrinsics import atomic_add, atomic_load, sleep_microseconds
from hopmark.core.kernels.jit import bare_kernel

_SPINS_BEFORE_NAPPING = 400_000  # a few tenths of a millisecond
_NAP_MICROSECONDS = 30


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
        if spins > _SPINS_BEFORE_NAPPING:
            if atomic_load(barrier, 1):
                raise AbandonedError
            sleep_microseconds(_NAP_MICROSECONDS)
