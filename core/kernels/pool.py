"""Scratch space that is lent to one thread at a time, and kept for the next."""

from collections.abc import Callable
from typing import Generic, TypeVar

T = TypeVar("T")
R = TypeVar("R")


class Pool(Generic[T]):
    def __init__(self, make: Callable[[], T]) -> None:
        self._make = make
        self._idle: list[T] = []

    def lend(self, use: Callable[[T], R]) -> R:
        """What `use` raises may leave the scratch unclean, so then it is not kept."""
        try:
            scratch = self._idle.pop()
        except IndexError:
            scratch = self._make()
        result = use(scratch)
        self._idle.append(scratch)
        return result
