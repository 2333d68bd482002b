"""The routes that a load balancer and a monitor ask."""

import asyncio

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from hopmark.app.answers import Health
from hopmark.app.api.context import MinRevision, TheRunner, TheStore
from hopmark.app.api.problems import documented
from hopmark.core.errors import HopmarkError
from hopmark.core.store.vitals import read_vitals

router = APIRouter(tags=["Health"])

_TEXT = {"description": "Prometheus's text format.", "content": {"text/plain": {}}}


@router.get("/healthz")
async def healthz() -> Health:
    """The process lives."""
    return Health(status="alive")


@router.get("/readyz", responses=documented(409, 422, 503))
async def readyz(runner: TheRunner, min_revision: MinRevision = None) -> Health:
    """Queries can be answered; with `min_revision`, those that name it."""
    await runner.run(lambda snapshot: snapshot.counts(), min_revision)
    return Health(status="ready")


@router.get("/metrics", response_class=Response, responses={200: _TEXT, **documented(401)})
async def metrics(runner: TheRunner, store: TheStore, request: Request) -> Response:
    """Metrics for Prometheus. While Redis is away, `hopmark_store_up` is 0."""
    try:
        asking = asyncio.to_thread(read_vitals, store)
        vitals = await asyncio.wait_for(asking, store.settings.redis_timeout_seconds)
    except (HopmarkError, TimeoutError):
        vitals = None
    request.app.state.metrics.note(runner)
    return Response(
        request.app.state.metrics.exposition(vitals), media_type=CONTENT_TYPE_PLAIN_0_0_4
    )
