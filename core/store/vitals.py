"""The health of the store and the service: memory, eviction, replicas, workers and jobs."""

import time
from dataclasses import dataclass

from hopmark.core.store.connection import Store
from hopmark.core.store.records import State, parse_state

_OUTCOMES = ("succeeded", "failed", "cancelled")
_REPLICA_WAIT_SECONDS = 5


@dataclass(frozen=True)
class Vitals:
    state: State
    pending_changes: int
    unfinished_jobs: int
    workers: int
    outcomes: dict[str, int]
    may_evict: bool


def read_vitals(store: Store) -> Vitals:
    document, pending, unfinished, workers, *outcomes = store.control("vitals")
    counts = dict(zip(_OUTCOMES, outcomes, strict=True))
    may_evict = eviction_warning(store) is not None
    return Vitals(parse_state(document), pending, unfinished, workers, counts, may_evict)


def eviction_warning(store: Store) -> str | None:
    """Our keys never expire, the lease aside, so only an `allkeys` policy would drop them."""
    for server in store.reports("memory"):
        if (policy := server.get("maxmemory_policy", "")).startswith("allkeys"):
            return (
                f"DATA MAY BE LOST: Redis has maxmemory-policy {policy}, which deletes the stored "
                "graph and its index when memory is short. Set it to noeviction."
            )
    return None


def free_bytes(store: Store) -> int | None:
    """What Redis can still take below its `maxmemory`, or None where it has no such limit."""
    servers = store.reports("memory")
    if not all(server.get("maxmemory") for server in servers):
        return None
    fullest: int = min(server["maxmemory"] - server["used_memory"] for server in servers)
    return max(0, fullest) * len(servers)


def await_replicas(store: Store) -> None:
    """Give replicas time to get all that is written so far.

    Otherwise a failover could keep a new state, and lose the data on another shard that it names.
    """
    goals = {
        s["master_replid"]: s["master_repl_offset"]
        for s in store.reports("replication")
        if "master_replid" in s
    }
    deadline = time.monotonic() + _REPLICA_WAIT_SECONDS
    while time.monotonic() < deadline and any(
        replica["state"] == "online"
        and replica["offset"] < goals.get(server.get("master_replid"), 0)
        for server in store.reports("replication")
        for name, replica in server.items()
        if name.startswith("slave") and isinstance(replica, dict)
    ):
        time.sleep(0.05)
