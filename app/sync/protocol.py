"""What a follower and the API say to each other. It is private, and may differ between releases."""

from pydantic import BaseModel

from hopmark.core.graph.change import TableName
from hopmark.core.graph.change_bodies import EdgeChange, KeywordChange, NodeChange
from hopmark.core.store.records import Checkpoint, SyncStatus

CLAIM, STORED, REPORT = "/admin/sync/claim", "/admin/sync/stored", "/admin/sync/report"
LOAD_HEADER = "Hopmark-Load"  # on each upload of a load, with the name of that


class Claim(BaseModel):
    token: str
    status: SyncStatus


class Grant(BaseModel):
    rival: str | None = None  # what a follower that is still at work follows, if it is refused


class Stored(BaseModel):
    """What the service holds."""

    checkpoint: Checkpoint
    left_out: list[str]
    lag_seconds: float | None
    lineage: str
    load: str | None  # the follower's load that all three tables are from, if they are
    uploaded: list[TableName]  # those that hold a file, or a load of another database
    patched: list[TableName]  # those that only changes have filled
    max_id_bytes: int
    max_patch_bytes: int


class Report(BaseModel):
    """A sign of life; or, with a checkpoint, a write."""

    token: str
    sequence: int
    lineage: str
    status: SyncStatus
    lag_seconds: float | None = None
    checkpoint: Checkpoint | None = None
    left_out: list[str] | None = None  # where it has changed
    nodes: NodeChange | None = None
    keywords: KeywordChange | None = None
    edges: EdgeChange | None = None


class Receipt(BaseModel):
    refusal: str | None
