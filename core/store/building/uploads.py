"""Files on their way into Redis.

A file replaces its table with the changes up to the moment that its upload began. So that place in
the log is noted first, and the log keeps what follows it for as long as the upload lasts.
"""

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.store.building.bundles import BlobWriter, new_id
from hopmark.core.store.connection import Store

_IDLE_SECONDS = 600


def begin_upload(store: Store, is_weighted: bool = False) -> BlobWriter:
    """Its file is swept if it stands still for long, or if no job soon takes it."""

    def register(bundle: str, keys: int) -> None:
        if not store.control("receive", bundle, keys, _IDLE_SECONDS):
            raise broken_upload(store)

    id = new_id()
    store.control("begin_upload", id, _IDLE_SECONDS, int(is_weighted))
    return BlobWriter(store, register, id)


def broken_upload(store: Store) -> HopmarkError:
    if store.sentinels:
        detail = "Redis failed over during the upload, or that stood still too long. Send it again."
        return HopmarkError(Code.STORE_UNAVAILABLE, detail)
    return HopmarkError(Code.INVALID_REQUEST, "The upload stood still too long. Send it again.")
