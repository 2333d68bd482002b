"""Coalesces work on an event loop, so that all who wait share one trip to Redis."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Generic, TypeVar

T = TypeVar("T")


class Batcher(Generic[T]):
    """Handles all items that are waiting in one call, and then those that came meanwhile."""

    def __init__(self, handle: Callable[[list[T]], Awaitable[None]]) -> None:
        self._handle = handle
        self._waiting: list[T] = []
        self._draining: asyncio.Task[None] | None = None

    def add(self, *items: T) -> None:
        self._waiting += items
        if items and self._draining is None:
            self._draining = asyncio.create_task(self._drain())

    async def _drain(self) -> None:
        try:
            while self._waiting:
                batch, self._waiting = self._waiting, []
                await self._handle(batch)
        finally:
            self._draining = None
