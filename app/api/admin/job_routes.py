"""The routes that load data and manage jobs."""

import functools
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Query, Request, Response
from pydantic import AfterValidator, Field
from starlette.concurrency import run_in_threadpool

from hopmark.app.answers import JobList, JobStatus, StagedFile, StagedList
from hopmark.app.api.admin.uploads import FILE_BODY, receive_file
from hopmark.app.api.context import TheStore
from hopmark.app.api.problems import documented
from hopmark.app.api.query_strings import ReportingRoute
from hopmark.app.sync.protocol import LOAD_HEADER
from hopmark.core import options as building
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.formats.options import READING, EdgeOptions, KeywordOptions, NodeOptions
from hopmark.core.graph.change import TableName
from hopmark.core.options import DefaultTypes, Options
from hopmark.core.store import records
from hopmark.core.store.building import jobs
from hopmark.core.store.building.staging import require_staged, taken_up
from hopmark.core.store.changes import log_end
from hopmark.core.store.connection import Store

router = APIRouter(
    prefix="/admin",
    tags=["Administration"],
    responses=documented(401, 422, 503),
    route_class=ReportingRoute,
)


_UPLOAD: dict[str, Any] = {
    "status_code": 202,
    "responses": documented(409, 413),
    "openapi_extra": FILE_BODY,
}


def _job_ids(given: list[str]) -> list[str]:
    """In a query, an empty list is spelled `staged=`."""
    if any("," in id for id in given):
        raise ValueError("No job's id has a comma. Give each by itself")
    return list(dict.fromkeys(filter(None, given)))


JobIds = Annotated[list[str], AfterValidator(_job_ids)]
_TAKES = (
    "Take up only the files that these jobs staged. Default: all but those that wait to be named."
)


class Taking(Options):
    staged: JobIds | None = Field(None, description=_TAKES)


class FileParameters(Taking):
    filename: str = Field("", max_length=1000, description="A hint to the file's format.")
    defer: bool | Literal["named"] = Field(
        False,
        description="Only check and stage it, to go live with a later job. With `named`, only with "
        "one that names it in `staged`.",
    )


class GraphParameters(FileParameters, EdgeOptions, building.BuildOptions):
    pass


class NodeParameters(FileParameters, NodeOptions):
    pass


class KeywordParameters(FileParameters, KeywordOptions):
    pass


def _accepted(store: Store, request: records.Request, response: Response) -> JobStatus:
    job = jobs.submit(store, request)
    response.headers["Location"] = f"/admin/jobs/{job.id}"
    return JobStatus.of(job)


def _require_staged(store: Store, named: list[str] | None) -> None:
    """The job looks again when its turn comes."""
    if named:
        coming = [job.id for job in jobs.list_jobs(store) if job.request.defer and not job.finished]
        require_staged(store.state(), named, coming)


async def _replace(
    table: TableName, parameters: FileParameters, store: Store, request: Request, response: Response
) -> JobStatus:
    is_weighted = isinstance(parameters, EdgeOptions) and parameters.wants_weights
    if parameters.defer and parameters.staged:
        detail = "staged: a deferred file takes up no other. Leave out staged or defer."
        raise HopmarkError(Code.INVALID_REQUEST, detail)
    check = functools.partial(_require_staged, store, parameters.staged)
    upload = records.Upload(
        blob=await receive_file(request, store, is_weighted, check),
        filename=parameters.filename,
        reading=parameters.given(READING[table]),
        fingerprint=(load := request.headers.get(LOAD_HEADER)) and records.SYNCED + load,
    )
    job = records.Request(
        uploads={table: upload},
        options=parameters.given(building.BuildOptions) if table == "graph" else None,
        defer=bool(parameters.defer),
        is_named=parameters.defer == "named",
        takes_staged=not parameters.defer,
        staged=parameters.staged,
    )
    return await run_in_threadpool(_accepted, store, job, response)


@router.put("/graph", **_UPLOAD)
async def put_graph(
    store: TheStore,
    parameters: Annotated[GraphParameters, Query()],
    request: Request,
    response: Response,
) -> JobStatus:
    """Replace the edges with those of a file, and build. Options not given take their defaults."""
    parameters.require_complete()
    return await _replace("graph", parameters, store, request, response)


@router.put("/nodes", **_UPLOAD)
async def put_nodes(
    store: TheStore,
    parameters: Annotated[NodeParameters, Query()],
    request: Request,
    response: Response,
) -> JobStatus:
    """Replace the node table: names, and keywords from its columns. No labels are recomputed."""
    return await _replace("nodes", parameters, store, request, response)


@router.put("/keywords", **_UPLOAD)
async def put_keywords(
    store: TheStore,
    parameters: Annotated[KeywordParameters, Query()],
    request: Request,
    response: Response,
) -> JobStatus:
    """Replace the keyword table. No labels are recomputed."""
    return await _replace("keywords", parameters, store, request, response)


class EmptyGraph(DefaultTypes):
    directed: bool = Field(False, description="Whether its edges will have a direction.")
    weighted: bool = Field(False, description="Whether distances will be sums of weights.")


@router.delete("/graph", status_code=202)
def delete_graph(
    store: TheStore, kind: Annotated[EmptyGraph, Query()], request: Request, response: Response
) -> JobStatus:
    """Leave a graph of this kind with no edges. The node and keyword tables stay."""
    job = records.Request(
        clear=["graph"],
        kind=records.GraphKind(**dict(kind)),
        kind_by_default=[
            own for own in records.GraphKind.model_fields if own not in request.query_params
        ],
        options=dict.fromkeys(DefaultTypes.model_fields) | kind.given(DefaultTypes),
    )
    return _accepted(store, job, response)


@router.delete("/nodes", status_code=202)
def delete_nodes(store: TheStore, response: Response) -> JobStatus:
    """Empty the node table. No edge is removed."""
    return _accepted(store, records.Request(clear=["nodes"]), response)


@router.delete("/keywords", status_code=202)
def delete_keywords(store: TheStore, response: Response) -> JobStatus:
    """Empty the keyword table."""
    return _accepted(store, records.Request(clear=["keywords"]), response)


@router.get("/staged")
def list_staged(store: TheStore) -> StagedList:
    """The files that were sent with `defer`, and wait to go live."""
    state = store.state()
    return StagedList(
        staged=[
            StagedFile.of(table, file, is_named=file is state.named.get(table))
            for table, file in state.staged_files
        ]
    )


@router.delete("/staged", status_code=202)
def delete_staged(
    store: TheStore,
    response: Response,
    staged: Annotated[JobIds | None, Query(description="Only those of these jobs.")] = None,
) -> JobStatus:
    """Discard the files that were sent with `defer`."""
    return _accepted(store, records.Request(drops_staged=True, staged=staged), response)


class BuildOptions(Taking, building.BuildOptions):  # generated clients know the body by this name
    pass


@router.post("/reindex", status_code=202, responses=documented(409, 413))
def reindex(
    store: TheStore,
    response: Response,
    options: Annotated[BuildOptions | None, Body(examples=[{"method": "auto"}])] = None,
    staged: Annotated[JobIds | None, Query(description=_TAKES)] = None,
) -> JobStatus:
    """Build again from the stored graph. Options override only what they name; null resets one."""
    options = options or BuildOptions()
    changes = options.model_dump(mode="json", exclude_unset=True, exclude={"staged"})
    if options.staged is not None:
        staged = [*(staged or ()), *options.staged]
    _require_staged(store, staged)
    if all(job.finished for job in jobs.list_jobs(store)):  # else what it will build on is unknown
        state, end = store.state(), log_end(store)
        file = taken_up(state, staged).get("graph")
        if not (file or "graph" in state.sources or end.edits or end.keyword_edits):
            raise HopmarkError(Code.NO_INDEX, "No graph is stored. Load one with PUT /admin/graph.")
        before = (file.options or {}) if file else state.options
        building.BuildOptions.checked(before).overridden(changes)
    job = records.Request(options=changes, takes_staged=True, staged=staged)
    return _accepted(store, job, response)


@router.get("/jobs")
def list_jobs(store: TheStore) -> JobList:
    """Unfinished jobs and the last hundred others, newest first."""
    return JobList(jobs=[JobStatus.of(job) for job in jobs.list_jobs(store)])


@router.get("/jobs/{id}", responses=documented(404))
def get_job(store: TheStore, id: str) -> JobStatus:
    """A job's state, progress and outcome."""
    return JobStatus.of(jobs.find_job(store, id))


@router.delete("/jobs/{id}", responses=documented(404, 409))
def cancel_job(store: TheStore, id: str) -> JobStatus:
    """Cancel a job. The stored graph and the served index stay as they were."""
    return JobStatus.of(jobs.cancel(store, id))
