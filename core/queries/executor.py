"""Where one query's work runs. The service moves what takes long to threads; `Index` does not."""

import time
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

import numpy as np

from hopmark.core.kernels.arrays import Array
from hopmark.core.settings import PROOF_SECONDS

T = TypeVar("T")

ENDLESS = 2**62
SECONDS_PER_WORK = 3e-9  # for an edge that a search follows
PIECE_SECONDS = 0.02  # long work comes in pieces, between which it may be ended or wait its turn
WORK_PER_PIECE = int(PIECE_SECONDS / SECONDS_PER_WORK)


class OutOfBudgetError(Exception):
    """A search gave up, since it would take more work than it was allowed."""


class Executor:
    """This one runs everything at once, on the caller's thread."""

    def __init__(self, proof_seconds: float = PROOF_SECONDS) -> None:
        self.proof_budget = int(
            proof_seconds / SECONDS_PER_WORK
        )  # for proofs that nobody asked for
        self.answers = self.searched = 0  # distances given; those that labels did not prove

    async def run(self, work: Callable[[], T], seconds: float) -> T:
        """Work that takes about so long."""
        return work()

    async def search(self, work: Callable[[Array], T | None], budget: int = ENDLESS) -> T:
        """Work of unknown length. It is handed a search's budget, and gives None if that runs out."""
        return finished(work(np.array([budget])))

    async def pause(self, seconds: float) -> None:
        time.sleep(seconds)


def finished(found: T | None) -> T:
    if found is None:
        raise OutOfBudgetError
    return found


def at_once(query: Coroutine[Any, Any, T]) -> T:
    """The answer of a query in memory and at the plain `Executor`, which never waits for a loop."""
    try:
        query.send(None)
    except StopIteration as end:
        answer: T = end.value
        return answer
    raise RuntimeError("The query needs an event loop.")
