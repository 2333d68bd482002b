"""The routes that load data and manage jobs."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from hopmark.app.api.context import TheStore
from hopmark.app.api.problems import documented
from hopmark.app.api.schemas import JobList, JobStatus
from hopmark.app.api.uploads import FILE_BODY, receive_file
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.options import BuildOptions, EdgeOptions
from hopmark.core.store import jobs, records
from hopmark.core.store.connection import Store

router = APIRouter(prefix="/admin", tags=["Administration"], responses=documented(401, 422, 503))


class GraphParameters(EdgeOptions, BuildOptions):
    filename: str = Field("", max_length=1000, description="A hint to the file's format.")


def _accepted(store: Store, request: records.Request, response: Response) -> JobStatus:
    job = jobs.submit(store, request)
    response.headers["Location"] = f"/admin/jobs/{job.id}"
    return JobStatus.of(job)


@router.put("/graph", status_code=202, responses=documented(413), openapi_extra=FILE_BODY)
async def put_graph(
    store: TheStore,
    parameters: Annotated[GraphParameters, Query()],
    request: Request,
    response: Response,
) -> JobStatus:
    """Replace the edges with those of a file, and build. Options not given take their defaults."""
    upload = records.Upload(
        blob=await receive_file(request, store),
        filename=parameters.filename,
        reading=parameters.given(EdgeOptions),
    )
    options = parameters.given(BuildOptions)
    job = records.Request(uploads={"graph": upload}, options=options, fresh_options=True)
    return await run_in_threadpool(_accepted, store, job, response)


@router.post("/reindex", status_code=202, responses=documented(413))
def reindex(store: TheStore, response: Response, options: BuildOptions | None = None) -> JobStatus:
    """Build again from the stored graph. Options override only what they name; null resets one."""
    if not store.state().sources and all(job.finished for job in jobs.list_jobs(store)):
        raise HopmarkError(Code.NO_INDEX, "No graph is stored. Load one with PUT /admin/graph.")
    changes = options.model_dump(mode="json", exclude_unset=True) if options else {}
    return _accepted(store, records.Request(options=changes), response)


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
