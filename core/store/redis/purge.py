"""Has the embedded store write its files anew, so that they lose what was removed."""

from hopmark.core.store.connection import Store
from hopmark.core.store.redis.embedded import disk_shortage


def purge_when_due(store: Store) -> None:
    """Call it after a sweep. It waits while a rewrite is under way, or the disk lacks room for one."""
    folder = store.settings.store_dir
    if folder is None or not store.control("is_purge_due"):
        return
    for server in store.reports("default"):
        if server["aof_enabled"]:
            if server["aof_rewrite_in_progress"] or disk_shortage(folder, server["used_memory"]):
                return
            store.run("BGREWRITEAOF")
    store.control("purged")
