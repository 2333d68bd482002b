"""The bodies of responses, which the API sends and the client returns."""

from http import HTTPStatus
from typing import Annotated, Any

from pydantic import BaseModel, Field

from hopmark.core.errors import Code
from hopmark.core.graph.change import TableName
from hopmark.core.store.records import Action, Job, JobState, Staged, SyncState

STATUS: dict[str, int] = {
    Code.UNAUTHORIZED: 401,
    Code.UNKNOWN_NODE: 404,
    Code.UNKNOWN_JOB: 404,
    Code.NOT_FOUND: 404,
    Code.METHOD_NOT_ALLOWED: 405,
    Code.JOB_FINISHED: 409,
    Code.REVISION_AHEAD: 409,
    Code.STAGED_CHANGED: 409,
    Code.TOO_LARGE: 413,
    Code.INVALID_REQUEST: 422,
    Code.INVALID_INPUT: 422,
    Code.OVER_BUDGET: 422,
    Code.INTERNAL: 500,
    Code.VERIFICATION_FAILED: 500,
    Code.WORKER_LOST: 500,
    Code.NO_INDEX: 503,
    Code.STORE_UNAVAILABLE: 503,
    Code.INDEX_DAMAGED: 503,
    Code.OVERLOADED: 503,
    Code.SYNC_BEHIND: 503,
    Code.STORE_FULL: 507,
}

Length = Annotated[
    int | float | None,
    Field(
        description="Hops, or a sum of weights. Never below the truth; null if no route is known."
    ),
]
Exact = Annotated[bool, Field(description="Whether the answer is proven to be the true one.")]
IndexId = Annotated[str, Field(description="The id of the labels that answered.")]
Next = Annotated[str | None, Field(description="The next page's `cursor`; null on the last page.")]
_IF_ASKED = Field(
    None,
    exclude_if=lambda counts: counts is None,
    description="Numbers of mutual neighbours. It is left out unless they were asked for.",
)


class Problem(BaseModel):
    """What went wrong. `detail` names the cause and what to do; programs should go by `code`."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    code: str
    columns: list[dict[str, str]] = Field(
        default=[],
        exclude_if=lambda columns: not columns,
        description="Where a file was refused for its columns: each one's `name`, and a `sample`.",
    )

    @classmethod
    def of(cls, code: str, detail: str, **more: Any) -> "Problem":
        status = STATUS[code]
        return cls(title=HTTPStatus(status).phrase, status=status, detail=detail, code=code, **more)


class Answer(BaseModel):
    ignored: list[str] = Field(
        default=[],
        exclude_if=lambda names: not names,
        description="Query parameters that were not understood. It is left out where there are none.",
    )


Revision = Annotated[
    int,
    Field(
        description="It reflects every PATCH up to the one with this revision, and no later one."
    ),
]
PendingChanges = Annotated[
    int, Field(description="Changes to edges and nodes that show in answers, and await a rebuild.")
]


class Reading(Answer):
    revision: Revision = 0  # a service of format 1 gives none


class _OfEdges(Reading):
    unknown_types: list[str] = Field(
        default=[],
        exclude_if=lambda types: not types,
        description="Those that no edge has. It is left out where there are none.",
    )
    unknown_keywords: list[str] = Field(
        default=[],
        exclude_if=lambda keywords: not keywords,
        description="Those that no node has. It is left out where there are none.",
    )


class Edge(BaseModel):
    """In its stored direction."""

    source: str
    target: str
    type: str
    weight: float | None = Field(description="Null where distances are hops.")
    time: str | None


def _only_with(description: str) -> Any:
    return Field(None, exclude_if=lambda value: value is None, description=f"With {description}")


def _with_edges(description: str) -> Any:
    return _only_with(f"`edges`: {description}")


class Distance(_OfEdges):
    source: str
    target: str
    distance: Length
    exact: Exact
    index: IndexId


class _Batch(_OfEdges):
    exact: Annotated[bool, Field(description="Whether all cells of known nodes are proven.")]
    unknown: list[str] = Field(description="Ids that the index lacks. Their cells are null.")
    index: IndexId


class Matrix(_Batch):
    distances: list[list[Length]]
    mutual: list[list[int | None]] | None = _IF_ASKED
    proven: list[list[bool]] | None = Field(description="For each cell; null where all are.")


class Pairs(_Batch):
    distances: list[Length]
    mutual: list[int | None] | None = _IF_ASKED
    proven: list[bool] | None = Field(description="For each cell; null where all are.")


class _Named(BaseModel):
    id: str
    name: str | None


class NamedNode(_Named):
    time: str | None = Field(
        None,
        exclude_if=lambda time: time is None,
        description="Of a neighbour, with an `order`.",
    )
    edges: list[Edge] | None = _with_edges("those of a neighbour.")
    degree: int | None = _only_with("`order=degree`: its edges, in and out, of all types.")


class Path(_OfEdges):
    source: str
    target: str
    distance: Length
    path: list[NamedNode] | None
    edges: list[list[Edge]] | None = _with_edges("those of each step.")
    index: IndexId


class Paths(_OfEdges):
    source: str
    target: str
    distance: Length
    count: int | None = Field(
        description="It stops at 2^53. Null where edges that weigh nothing give too many ways to count."
    )
    paths: list[list[NamedNode]]
    distances: list[int | float] | None = _only_with("`longer`: those of the paths.")
    edges: list[list[list[Edge]]] | None = _with_edges("those of each step of each path.")
    index: IndexId


class Neighbors(_OfEdges):
    count: int = Field(description="On all pages.")
    nodes: list[NamedNode]
    next: Next
    index: IndexId


class Suggestion(_Named):
    mutual: int


class Suggestions(_OfEdges):
    results: list[Suggestion]
    index: IndexId


class Holder(_Named):
    distance: int | float | None = Field(description="Null only with `include_unreachable`.")
    exact: Exact
    mutual: int | None = _IF_ASKED
    source: str | None = _only_with("`sources` or `source_keyword`: the nearest of those.")
    path: list[NamedNode] | None = _only_with("`paths`: a shortest one, from its source.")


class Search(_OfEdges):
    source: str | None = Field(description="Null with `sources` or `source_keyword`.")
    unknown: list[str] | None = _only_with("those: the ids in `sources` that are no nodes.")
    keywords: list[str] = Field(description="As they were compared.")
    results: list[Holder]
    edges: list[Edge] | None = _with_edges("those among the source and the results.")
    exact: bool = Field(description="Whether members, order and distances are all proven.")
    next: Next = None
    index: IndexId


class Level(BaseModel):
    distance: int
    count: int


class Reach(_OfEdges):
    source: str
    count: int
    total_distance: int | float
    levels: list[Level] | None = Field(description="Null on a weighted graph.")
    index: IndexId


class Node(_Named, Reading):
    keywords: list[str]
    out_degree: int
    in_degree: int


class Nodes(Reading):
    nodes: list[NamedNode]
    count: int | None = _only_with("`order=degree`: how many match.")


class KeywordCount(BaseModel):
    keyword: str
    nodes: int


class Keywords(Reading):
    keywords: list[KeywordCount]


class Pending(Answer):
    pending_changes: PendingChanges
    revision: int = Field(0, description="Its own. Every later query gives at least this.")


class Seconds(BaseModel):
    """How long the build took, without compilation."""

    read: float
    label: float = Field(description="Includes ordering.")
    store: float
    total: float


class _Stretch(BaseModel):
    pairs: int
    reachable_pairs: int
    relative_stretch: float = Field(description="Σ(estimate − truth) / Σ truth, as a fraction.")
    mean_additive_stretch: float
    max_additive_stretch: int | float
    max_relative_stretch: float
    false_disconnects: int = Field(description="Reachable pairs that were answered null.")


class NearAccuracy(_Stretch):
    hops: int = Field(description="The fewest edges between the ends of these pairs.")


class Accuracy(_Stretch):
    """Of the labels alone, on random pairs that they were not tuned on, when they were built."""

    near: list[NearAccuracy] = Field([], description="The same for pairs 1, 2 and 3 edges apart.")


class Bin(BaseModel):
    least: float
    most: float
    pairs: int


class EdgeType(BaseModel):
    type: str
    edges: int
    default: bool = Field(description="Whether labels cover it, and queries follow it unasked.")


class Index(Reading):
    index: IndexId
    format_version: int
    built_at: str
    nodes: int
    edges: int
    edge_types: list[EdgeType] = []
    timed: bool = Field(False, description="Whether any edge has a time.")
    directed: bool
    weighted: bool
    method: str
    global_landmarks: int
    radius: int | None = Field(description="The largest radius of a ball; null if there are none.")
    entries_per_node: float
    label_bytes: int
    search_bytes: int
    keywords: int
    common_keywords: list[str] = Field(description="Some frequent ones, to try first.")
    pending_changes: PendingChanges
    held: bool = Field(False, description="Whether this API process answers from its own copy.")
    machines: int = Field(1, description="How many built it.")
    rebuild_error: Problem | None = Field(
        None, description="Why the last rebuild failed, if it did."
    )
    staged: list[str] = Field(description="The tables for which a deferred file is waiting.")
    seconds: Seconds
    accuracy: Accuracy
    distance_spread: list[Bin] = Field(description="True distances of the reachable random pairs.")
    options: dict[str, Any] = Field(description="The build options that a reindex starts from.")
    parameters: dict[str, str | int | float] = Field(description="What the build chose by itself.")
    example: dict[str, str] | None = Field(description="Parameters for a first query.")


class Sync(Answer):
    state: SyncState
    position: str | None = Field(description="All commits up to this one show in queries.")
    lag_seconds: float | None = Field(
        description="How long the oldest commit that does not show yet has been waiting."
    )
    revision: int = Field(description="A query with this `min_revision` has all up to `position`.")
    rows_left_out: int = Field(description="Rows that cannot be taken, as for a negative weight.")
    detail: str | None = Field(description="What it is doing, or why it has stopped.")


class Health(BaseModel):
    status: str


class JobStatus(Answer):
    id: str
    state: JobState
    phase: str
    progress: float = Field(ge=0, le=1)
    error: Problem | None
    report: dict[str, Any] | None = Field(description="How each file was understood.")
    index: str | None = Field(description="The index that answers once the job has succeeded.")
    action: Action = Field(
        "publish", description="Only `publish` makes files live. A `rebuild` folds changes in."
    )

    @classmethod
    def of(cls, job: Job) -> "JobStatus":
        error = job.error and Problem.of(
            job.error["code"], job.error["detail"], columns=job.columns
        )
        return cls(
            **job.model_dump(include=set(cls.model_fields))
            | {"error": error, "action": job.request.action}
        )


class JobList(Answer):
    jobs: list[JobStatus]


class StagedFile(BaseModel):
    job: str = Field(description="The job that staged it. `staged` names it by this.")
    table: TableName
    filename: str
    bytes: int
    is_named: bool = Field(description="Whether only a job that names it takes it up.")

    @classmethod
    def of(cls, table: TableName, file: Staged, is_named: bool) -> "StagedFile":
        name, size = file.upload.filename, file.upload.blob.size
        return cls(job=file.job, table=table, filename=name, bytes=size, is_named=is_named)


class StagedList(Answer):
    staged: list[StagedFile]
