"""What Redis knows of a database's follower: who it is, how it is doing, and how far it has come."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from hopmark.core.graph.change import Change
from hopmark.core.store.changes import change_arguments, replicated
from hopmark.core.store.connection import Argument, Store
from hopmark.core.store.records import Checkpoint, SyncState, SyncStatus

FIELDS = "sync_token", "sync_status", "sync_checkpoint", "sync_current_at"  # of the state's hash
SILENT_SECONDS = 15  # after which a follower counts as stopped. It reports every second.


class Sync(NamedTuple):
    token: str
    status: SyncStatus | None
    checkpoint: Checkpoint
    current_at: float | None  # when the service last had all that the tables had

    @classmethod
    def of(cls, values: Sequence[bytes | None]) -> "Sync":
        """From those of `FIELDS`."""
        token, status, checkpoint, current_at = values
        return cls(
            (token or b"").decode(),
            SyncStatus.model_validate_json(status) if status else None,
            Checkpoint.model_validate_json(checkpoint or b"{}"),
            float(current_at) if current_at else None,
        )

    @property
    def is_silent(self) -> bool:
        return self.status is not None and time.time() - self.status.heard_at > SILENT_SECONDS

    @property
    def state(self) -> SyncState:
        return "none" if self.status is None else "stopped" if self.is_silent else self.status.state

    @property
    def detail(self) -> str | None:
        if self.status is not None and self.status.state != self.state:
            return "The follower no longer reports. Look at its log, or start it again."
        return self.status.detail if self.status else None

    @property
    def lag_seconds(self) -> float | None:
        if self.status is None or self.current_at is None:
            return None
        is_measured = self.state == "following" and time.time() - self.status.heard_at < 2
        until = self.status.heard_at if is_measured else time.time()
        return round(max(until - self.current_at, 0), 3)


class Fence(NamedTuple):
    """What must still hold in Redis, for a follower to be heard."""

    token: str
    sequence: int  # how many of its writes were acknowledged
    lineage: str  # of the state that it loaded; empty where any will do


def read_sync(store: Store) -> Sync:
    return Sync.of(store.run("HMGET", store.keys.control("state"), *FIELDS))


def read_left_out(store: Store) -> list[str]:
    text = store.run("HGET", store.keys.control("state"), "sync_left_out")
    return (text or b"").decode().split()


def claim(store: Store, token: str, previous: Sync, status: SyncStatus) -> bool:
    """False where another follower came first."""
    return bool(store.control("sync_claim", token, previous.token, _heard(status, None)[0]))


def report(store: Store, fence: Fence, status: SyncStatus, lag: float | None) -> str | None:
    """Why it is refused, if it is: `superseded`, `lost` or `replaced`."""
    cause: bytes | None = store.control("sync_report", *fence, *_heard(status, lag))
    return cause.decode() if cause else None


def write(
    store: Store,
    fence: Fence,
    status: SyncStatus,
    lag: float | None,
    checkpoint: Checkpoint,
    left_out: list[str] | None,
    changes: list[Change],
) -> str | None:
    """Like `report`. The changes are logged in one step with the checkpoint that they lead to."""
    listed = "" if left_out is None else " ".join(left_out) + " "
    arguments = [*fence, *_heard(status, lag), checkpoint.model_dump_json(), listed]
    for change in changes:
        own = change_arguments(store, change, may_be_refused=False)
        arguments += len(own), *own
    cause: bytes | None = replicated(store, "sync_write", *arguments)
    return cause.decode() if cause else None


def _heard(status: SyncStatus, lag: float | None) -> tuple[str, Argument]:
    now = time.time()
    stamped = status.model_copy(update={"heard_at": now})
    return stamped.model_dump_json(), "" if lag is None else now - lag
