"""What a worker does every few seconds, whatever job it has: on a thread, so that no job waits."""

import contextlib
import logging
import threading

from hopmark.core.errors import HopmarkError
from hopmark.core.store.building.bundles import new_id
from hopmark.core.store.building.jobs import announce_worker, expire_staged
from hopmark.core.store.connection import Store
from hopmark.core.store.vitals import eviction_warning

log = logging.getLogger("hopmark.worker")

_LONGEST_PAUSE_SECONDS = 2


def stay_present(store: Store, stop: threading.Event) -> None:
    """Keep this worker counted as live, and an eye on the eviction policy and the staged files."""
    id, seconds, known = new_id(), store.settings.lease_seconds, None
    while not stop.is_set():
        with contextlib.suppress(HopmarkError):  # the job loop says so
            announce_worker(store, id, seconds)
            warning = eviction_warning(store)
            if warning and not known:
                log.warning("%s", warning)
            known = warning
            expire_staged(store)
        stop.wait(min(seconds / 3, _LONGEST_PAUSE_SECONDS))
    with contextlib.suppress(HopmarkError):
        announce_worker(store, id, 0)
