"""The routes that give many distances in one call."""

import asyncio
import contextlib
from typing import Any

import numpy as np
from fastapi import APIRouter, Request, Response
from pydantic import BaseModel

from hopmark.app import answers
from hopmark.app.api.batch_io import SMALL_BODY, Batch, answer_json
from hopmark.app.api.bodies import MatrixRequest, PairsRequest
from hopmark.app.api.context import TheReader
from hopmark.app.api.ignored import ReportingRoute
from hopmark.app.api.problems import documented
from hopmark.app.queries.admission import Admission
from hopmark.app.queries.batches import batch
from hopmark.app.queries.graph_search import BATCHES
from hopmark.core.kernels.arrays import Array
from hopmark.core.store.reader import Reader, View

router = APIRouter(
    tags=["Queries"], responses=documented(401, 413, 422, 503), route_class=ReportingRoute
)

_CELLS_ON_THE_LOOP = 8192
_MANY_CELLS = 65_536
_admission = Admission("large batches", "max_large_batches")


def _body(model: type[BaseModel]) -> dict[str, Any]:
    content = {"application/json": {"schema": model.model_json_schema()}}
    return {"requestBody": {"required": True, "content": content}}


def _has_large_body(request: Request) -> bool:
    return int(request.headers.get("content-length", SMALL_BODY + 1)) > SMALL_BODY


def _admitted(reader: Reader, is_large: bool) -> contextlib.AbstractContextManager[None]:
    return _admission.of(reader.store.settings) if is_large else contextlib.nullcontext()


@router.post("/distance/matrix", response_model=answers.Matrix, openapi_extra=_body(MatrixRequest))
async def post_matrix(reader: TheReader, request: Request) -> Response:
    """The distance from each source to each target, a row for each source."""
    with _admitted(reader, _has_large_body(request)):
        asked = await Batch(reader.store.settings).read(await request.body(), MatrixRequest)
    sources, targets = asked.positions("sources"), asked.positions("targets")
    rows, columns = len(sources), len(targets)
    asked.limit_cells(rows * columns)
    with _admitted(reader, rows * columns > _MANY_CELLS):
        return await _answer(
            reader, asked, np.repeat(sources, columns), np.tile(targets, rows), (rows, columns)
        )


@router.post("/distance/pairs", response_model=answers.Pairs, openapi_extra=_body(PairsRequest))
async def post_pairs(reader: TheReader, request: Request) -> Response:
    """The distance of each pair."""
    with _admitted(reader, _has_large_body(request)):
        asked = await Batch(reader.store.settings).read(await request.body(), PairsRequest)
        ends = asked.positions("pairs")
        return await _answer(reader, asked, ends[::2], ends[1::2], (len(ends) // 2,))


async def _answer(
    reader: Reader, asked: Batch, sources: Array, targets: Array, shape: tuple[int, ...]
) -> Response:
    async def query(view: View) -> bytes:
        cells = await batch(view, asked.ids, sources, targets, asked.exact)
        parts = cells, shape, view.labels.weighted, view.labels.id
        is_small = len(sources) <= _CELLS_ON_THE_LOOP
        return answer_json(*parts) if is_small else await asyncio.to_thread(answer_json, *parts)

    with BATCHES.admission.of(reader.store.settings) if asked.exact else contextlib.nullcontext():
        return Response(await reader.answer(query), media_type="application/json")
