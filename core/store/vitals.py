"""The health of the store and the service: memory, eviction, workers and jobs."""

from dataclasses import dataclass

from hopmark.core.store.connection import Store
from hopmark.core.store.records import State, parse_state
from hopmark.core.store.sync import Sync, read_sync

_OUTCOMES = ("succeeded", "failed", "cancelled")


@dataclass(frozen=True)
class Vitals:
    state: State
    pending_changes: int
    unfinished_jobs: int
    workers: int
    is_rebuild_failing: bool
    outcomes: dict[str, int]
    may_evict: bool
    sync: Sync


def read_vitals(store: Store) -> Vitals:
    document, pending, unfinished, workers, is_failing, *outcomes = store.control("vitals")
    counts = dict(zip(_OUTCOMES, outcomes, strict=True))
    may_evict, state = eviction_warning(store) is not None, parse_state(document)
    return Vitals(
        state, pending, unfinished, workers, bool(is_failing), counts, may_evict, read_sync(store)
    )


def eviction_warning(store: Store) -> str | None:
    """Our keys never expire, so only an `allkeys` policy would drop them."""
    for server in store.reports("memory"):
        if (policy := server.get("maxmemory_policy", "")).startswith("allkeys"):
            return (
                f"DATA MAY BE LOST: Redis has maxmemory-policy {policy}, which deletes the stored "
                "graph and its index when memory is short. Set it to noeviction."
            )
    return None


def free_bytes(store: Store) -> int | None:
    """What Redis can still take below its `maxmemory`, or None where it tells of no such limit."""
    servers = store.reports("memory")
    if not servers or not all(server.get("maxmemory") for server in servers):
        return None
    fullest: int = min(server["maxmemory"] - server["used_memory"] for server in servers)
    return max(0, fullest) * len(servers)
