"""The routes that change edges, nodes and keywords one by one."""

from typing import Any

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from hopmark.app.answers import Pending
from hopmark.app.api.admin.uploads import after_uploads_have_begun
from hopmark.app.api.context import TheRunner
from hopmark.app.api.problems import documented, taking
from hopmark.app.api.queries.runner import QueryRunner
from hopmark.app.api.query_strings import ReportingRoute
from hopmark.app.api.responses import Json
from hopmark.core.graph.change import Change
from hopmark.core.graph.change_bodies import ChangeBody, EdgeChange, KeywordChange, NodeChange
from hopmark.core.options import refusing_invalid
from hopmark.core.store.changes import record, record_small

router = APIRouter(
    prefix="/admin",
    tags=["Changes"],
    responses=documented(401, 413, 422, 503),
    route_class=ReportingRoute,
)

BODIES = KeywordChange, EdgeChange, NodeChange

_BYTES_ON_THE_LOOP = 4096


def _body(model: type[ChangeBody]) -> dict[str, Any]:
    return taking({"$ref": f"#/components/schemas/{model.__name__}"})


def checked_change(runner: QueryRunner, given: ChangeBody) -> Change:
    """Unless it is over a limit of this service."""
    for text in given.texts():
        runner.settings.within_length(text)
    if (change := given.change()).replace is not None and change.kind == "edges":
        change.limit_types(runner.replica.known_types())
    return change


async def _recorded(runner: QueryRunner, request: Request, model: type[ChangeBody]) -> Pending:
    """FastAPI would check the body on the event loop, where a large one would hold up every query."""

    def checked(body: bytes) -> Change:
        with refusing_invalid():
            return checked_change(runner, model.model_validate_json(body))

    body, replica = await request.body(), runner.replica
    await after_uploads_have_begun()
    if len(body) <= _BYTES_ON_THE_LOOP:
        receipt = await record_small(replica.pipeline, checked(body))
    else:
        receipt = await run_in_threadpool(lambda: record(replica.store, *checked(body)[1:]))
    return Pending(**receipt._asdict())


@router.patch("/keywords", response_model=Pending, openapi_extra=_body(KeywordChange))
async def patch_keywords(runner: TheRunner, request: Request) -> Response:
    """Remove, replace and add keywords. An unknown id becomes a node. The next query sees it."""
    return Json(await _recorded(runner, request, KeywordChange))


@router.patch("/edges", status_code=202, response_model=Pending, openapi_extra=_body(EdgeChange))
async def patch_edges(runner: TheRunner, request: Request) -> Response:
    """Remove, replace and add edges. Adding one again sets its weight and time."""
    return Json(await _recorded(runner, request, EdgeChange), 202)


@router.patch("/nodes", status_code=202, response_model=Pending, openapi_extra=_body(NodeChange))
async def patch_nodes(runner: TheRunner, request: Request) -> Response:
    """Add, rename and remove nodes. A removed node loses its name, edges and keywords."""
    return Json(await _recorded(runner, request, NodeChange), 202)
