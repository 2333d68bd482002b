"""The routes that a load balancer asks."""

from fastapi import APIRouter

from hopmark.app.answers import Health
from hopmark.app.api.context import TheReader
from hopmark.app.api.problems import documented

router = APIRouter(tags=["Health"])


@router.get("/healthz")
async def healthz() -> Health:
    """The process lives."""
    return Health(status="alive")


@router.get("/readyz", responses=documented(503))
async def readyz(reader: TheReader) -> Health:
    """Queries can be answered."""
    await reader.answer(lambda view: view.confirm())
    return Health(status="ready")
