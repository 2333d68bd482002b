"""The JSON documents kept in Redis. Any change to them, or to a binary value, is a new format."""

import json
from collections.abc import Collection
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph.change import TABLES, TableName
from hopmark.core.graph.edge_types import UNTYPED

FORMAT_VERSION = 3

NO_FILE = ""  # the fingerprint of a table that only changes have filled
SYNCED = "sync:"  # starts that of a table which a database's follower loaded
SyncState = Literal["none", "loading", "following", "stopped"]
JobState = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Action = Literal["publish", "stage", "discard", "rebuild"]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Bundle(Record):
    """Hashes that are written once, under a prefix of their own, and deleted together."""

    id: str


class Shards(Bundle):
    """A mapping. A field's CRC-32 picks its hash."""

    counts: list[int]  # fields in each hash, by which a lost field is told from an unknown one


class Pages(Shards):
    """A sorted table."""

    rows: int
    key: str  # the column that it is sorted by


class Blob(Bundle):
    """A byte string, in numbered chunks."""

    chunks: int
    size: int


class Upload(Record):
    """A file as it was sent, with how to read it."""

    blob: Blob
    filename: str = ""
    reading: dict[str, Any] = {}
    fingerprint: str | None = None  # of a file of `serve`, or of a follower's load

    @property
    def is_synced(self) -> bool:
        return (self.fingerprint or "").startswith(SYNCED)


class Source(Record):
    """One table of what users loaded: the truth from which an index can always be rebuilt."""

    blob: Blob
    fingerprint: str | None = None
    is_edited: bool = False

    @property
    def is_only_from_serve(self) -> bool:
        return not (
            self.fingerprint is None or self.fingerprint.startswith(SYNCED) or self.is_edited
        )


class Staged(Record):
    """A file that has been checked, and waits for a job to take it up."""

    upload: Upload
    position: int  # in the log of changes, when it was sent
    options: dict[str, Any] | None
    # That staged it, by whose id it is named. Formats 1 and 2 did not note that.
    job: str = Field(default_factory=lambda own: own["upload"].blob.id)


class Position(Record):
    """A place in the log of changes."""

    number: int = 0
    edits: int = 0  # edges and nodes changed up to there
    keyword_edits: int = 0

    @classmethod
    def of(cls, counters: list[bytes | None]) -> "Position":
        """From the fields of these names in Redis."""
        number, edits, keyword_edits = (int(counter or 0) for counter in counters)
        return cls(number=number, edits=edits, keyword_edits=keyword_edits)


class Labels(Record):
    """An index's labels, and the facts about them."""

    id: str
    built_at: str
    sides: list[Shards]  # forward, then backward if the graph is directed
    nodes: int
    edges: int  # of all types
    directed: bool
    weighted: bool
    method: str
    global_landmarks: int
    radius: int | None
    least_radius: int
    parameters: dict[str, str | int | float]
    entries: int
    size: int
    seconds: dict[str, float]
    accuracy: dict[str, int | float]
    near_accuracy: list[dict[str, int | float]] = []
    machines: int = 1
    fingerprint: str = ""  # of a sketch's estimates. Formats 1 and 2 have none.
    distance_spread: list[dict[str, int | float]]
    example: tuple[str, str] | None  # two connected nodes, for a first query
    edge_types: dict[str, int] | None = None  # the edges of each, where any has a type
    timed: bool = False

    @property
    def counted_types(self) -> dict[str, int]:
        return self.edge_types or ({UNTYPED: self.edges} if self.edges else {})

    @property
    def estimates_id(self) -> str:
        return "" if self.method == "exact" else self.fingerprint or self.id


class Catalog(Record):
    """Names and keywords, indexed for the labels beside it."""

    nodes: Pages
    names: Pages
    keywords: Pages
    postings: Shards
    size: int  # of the postings
    common_keywords: list[str]
    has_bare_names: bool = False  # else the keys in `names` keep their accents, and are not used
    has_all_lists: bool = (
        True  # else it lacks some that only a process which fetches labels gains by
    )


class State(Record):
    """All that is stored and served. Only a job that holds the lease replaces it, in one step."""

    format_version: int = FORMAT_VERSION
    version: str = ""
    lineage: str = ""  # the same for two states that differ only by changes that were folded in
    sources: dict[TableName, Source] = {}
    options: dict[str, Any] = {}  # the build options in force
    served_options: dict[str, Any] | None = None  # those that `serve` was last given
    staged: dict[TableName, Staged] = {}  # for the next job that names no files
    named: dict[TableName, Staged] = {}  # staged too, but only for a job that names them
    applied: dict[TableName, int] = dict.fromkeys(TABLES, 0)  # each table's last change
    folded: Position = Position()  # what the labels and the catalog have of the log
    labels: Labels | None = None
    catalog: Catalog | None = None

    @property
    def index(self) -> str:
        """What answers call it. Changes are answered even before the first build."""
        return self.labels.id if self.labels else "none"

    @property
    def staged_files(self) -> list[tuple[TableName, Staged]]:
        """Of both kinds."""
        return [*self.staged.items(), *self.named.items()]

    def without_staged(self, jobs: Collection[str]) -> "State":
        """Without the files that these jobs staged."""
        kept = {
            kind: {table: file for table, file in files.items() if file.job not in jobs}
            for kind, files in (("staged", self.staged), ("named", self.named))
        }
        return self.model_copy(update=kept)

    def serves_the_same(self, other: "State") -> bool:
        """As it does after a job that only stages a file."""
        fields = "lineage", "sources", "applied", "folded", "labels", "catalog"
        return all(getattr(self, name) == getattr(other, name) for name in fields)


class GraphKind(Record):
    directed: bool = False
    weighted: bool = False


class Request(Record):
    """What a job is to do."""

    uploads: dict[TableName, Upload] = {}
    options: dict[str, Any] | None = None  # build options; None where labels may stay as they are
    fresh_options: bool = False  # whether they replace the stored ones, rather than override some
    clear: list[TableName] = []
    kind: GraphKind = GraphKind()  # of the graph that is left where that is cleared
    kind_by_default: list[str] = []  # the fields of `kind` that were not asked for
    defer: bool = False
    is_named: bool = False  # whether what it defers waits to be named
    takes_staged: bool = False
    drops_staged: bool = False
    staged: list[str] | None = None  # the only ones that it takes or drops, by their jobs
    from_serve: bool = False
    is_automatic: bool = False  # queued because changes were waiting, or the index was damaged

    @property
    def can_wait(self) -> bool:
        """Whether it only folds changes in, so that no answer waits for it."""
        return self.is_automatic and self.options is None

    @property
    def action(self) -> Action:
        if self.defer or self.drops_staged:
            return "stage" if self.defer else "discard"
        return "rebuild" if self.is_automatic else "publish"


class Job(Record):
    id: str
    state: JobState
    phase: str
    progress: float = 0
    attempts: int
    created_at: float
    position: int
    request: Request
    error: dict[str, str] | None = None  # a code and a detail
    columns: list[dict[str, str]] = []  # of a file that was refused for them
    report: dict[str, Any] | None = None
    index: str | None = None

    @property
    def finished(self) -> bool:
        return self.state not in ("queued", "running")


class SyncStatus(Record):
    """How a database's follower is doing."""

    source: str  # the database and the slot that it reads
    state: SyncState
    detail: str | None = None
    heard_at: float = 0


class Checkpoint(Record):
    """How far a database has been followed."""

    setup: str = ""  # a digest of all that a load depends on, but for the rows
    lineage: str = ""  # of the state that the load made
    position: int | None = None  # in the database's log. All commits up to it show in queries.
    rows_left_out: int = 0
    has_odd_ids: bool = False  # whether some row spells an id otherwise than in its normal form


def parse_state(text: bytes | None) -> State:
    if text is None:
        return State()
    try:
        found = json.loads(text)["format_version"]
        if found > FORMAT_VERSION:
            raise HopmarkError(
                Code.STORE_UNAVAILABLE,
                f"The stored data has format version {found}, and this Hopmark reads up to "
                f"{FORMAT_VERSION}. Upgrade Hopmark.",
            )
        state = State.model_validate_json(text)
        return state if state.lineage else state.model_copy(update={"lineage": state.version})
    except (ValidationError, ValueError, KeyError, TypeError):
        raise HopmarkError(
            Code.INDEX_DAMAGED, "The stored state cannot be read. Restore Redis from a backup."
        ) from None


def parse_job(text: bytes) -> Job:
    """Lua treats a job's request and outcome as opaque text, so they are JSON within JSON."""
    fields = json.loads(text)
    return Job.model_validate(
        fields
        | {"request": json.loads(fields["request"])}
        | json.loads(fields.get("outcome", "{}"))
    )


def bundles_in(value: object) -> list[str]:
    """The ids of all bundles that a record refers to, at any depth."""
    if isinstance(value, Bundle):
        return [value.id]
    if isinstance(value, Record):
        value = dict(value)
    if isinstance(value, dict):
        value = list(value.values())
    return (
        [found for item in value for found in bundles_in(item)] if isinstance(value, list) else []
    )
