"""Keeps the bundles of a state from being swept for as long as a query reads them."""

import asyncio
import contextlib
from collections.abc import Iterator

from hopmark.core.errors import HopmarkError
from hopmark.core.store.connection import Store
from hopmark.core.store.records import State, bundles_in

_RENEWAL_SECONDS = 0.5  # a retired bundle has three, so a short query costs Redis nothing


class Pins:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._states: dict[object, State] = {}  # by pin
        self._renewing: asyncio.Task[None] | None = None

    @contextlib.contextmanager
    def holding(self, state: State) -> Iterator[None]:
        self._states[pin := object()] = state
        self._renewing = self._renewing or asyncio.create_task(self._renew())
        try:
            yield
        finally:
            del self._states[pin]

    async def _renew(self) -> None:
        while earlier := list(self._states):
            await asyncio.sleep(_RENEWAL_SECONDS)
            lasting = [self._states[pin] for pin in earlier if pin in self._states]
            if bundles := set(bundles_in(lasting)):
                with contextlib.suppress(HopmarkError):  # their own reads will fail too
                    await asyncio.to_thread(self._store.control, "keep", *bundles)
        self._renewing = None
