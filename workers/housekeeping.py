"""What a worker does between jobs."""

import time

from hopmark.core.store.building.bundles import delete, sweep
from hopmark.core.store.building.mending import mend_if_keys_are_lost
from hopmark.core.store.connection import Store
from hopmark.core.store.redis.purge import purge_when_due

_AUDIT_SECONDS = 10


class Housekeeping:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._audit_at = 0.0
        self._swept_lately: list[str] = []
        self._swept_before: list[str] = []

    def do(self) -> None:
        self._swept_lately += sweep(self._store)
        purge_when_due(self._store)
        if time.monotonic() > self._audit_at:
            self._audit_at = time.monotonic() + _AUDIT_SECONDS
            # A failover may have undone a deletion, or a write that it held up may have come after.
            delete(self._store, self._swept_before)
            self._swept_before, self._swept_lately = self._swept_lately, []
            mend_if_keys_are_lost(self._store)
