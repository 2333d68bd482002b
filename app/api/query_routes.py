"""The routes that ask the index."""

from typing import Annotated, Any

from fastapi import APIRouter, Query

from hopmark.app.api.context import TheReader
from hopmark.app.api.problems import documented
from hopmark.app.api.schemas import DistanceAnswer, IndexSummary
from hopmark.app.queries.distance import distance
from hopmark.app.queries.summary import summary

router = APIRouter(tags=["Queries"], responses=documented(401, 503))

NodeId = Annotated[str, Query(min_length=1, description="A node's id.")]


@router.get("/distance", response_model=DistanceAnswer, responses=documented(404, 422))
async def get_distance(reader: TheReader, source: NodeId, target: NodeId) -> Any:
    """How far `target` is from `source`."""
    return await reader.answer(lambda view: distance(view, source, target))


@router.get("/index", response_model=IndexSummary)
async def get_index(reader: TheReader) -> Any:
    """The live index: its graph, its size, and its measured accuracy."""
    return await reader.answer(summary)
