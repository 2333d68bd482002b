"""The routes that give many distances in one call."""

import contextlib
import functools
from typing import Any

import numpy as np
import pyarrow as pa
from fastapi import APIRouter, Request, Response
from pydantic import BaseModel

from hopmark.app import answers
from hopmark.app.api.asking import Asker
from hopmark.app.api.batch_answers import answer_json
from hopmark.app.api.batch_requests import SMALL_BODY, Batch, limit_cells, read_batch
from hopmark.app.api.bodies import MatrixRequest, PairsRequest
from hopmark.app.api.context import TheAsker
from hopmark.app.api.ignored import ReportingRoute
from hopmark.app.api.problems import documented
from hopmark.app.api.responses import Json
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.batches import batch, matrix_cells
from hopmark.core.queries.snapshot import Snapshot

router = APIRouter(
    tags=["Queries"], responses=documented(401, 413, 422, 503), route_class=ReportingRoute
)

_SECONDS_PER_CELL = 1e-7  # to write it
_MANY_CELLS = 65_536


def _body(model: type[BaseModel]) -> dict[str, Any]:
    content = {"application/json": {"schema": model.model_json_schema()}}
    return {"requestBody": {"required": True, "content": content}}


def _has_large_body(request: Request) -> bool:
    return int(request.headers.get("content-length", SMALL_BODY + 1)) > SMALL_BODY


def _admitted(asker: Asker, is_large: bool) -> contextlib.AbstractContextManager[None]:
    return asker.large_batches if is_large else contextlib.nullcontext()


@router.post("/distance/matrix", response_model=answers.Matrix, openapi_extra=_body(MatrixRequest))
async def post_matrix(asker: TheAsker, request: Request) -> Response:
    """The distance from each source to each target, a row for each source."""
    is_large = _has_large_body(request)
    with _admitted(asker, is_large):
        asked = await read_batch(await request.body(), MatrixRequest, asker.settings)
        rows, columns = map(len, asked.lists.values())
        limit_cells(rows * columns, asker.settings)
        with _admitted(asker, rows * columns > _MANY_CELLS and not is_large):
            return await _answer(asker, asked, *matrix_cells(rows, columns), (rows, columns))


@router.post("/distance/pairs", response_model=answers.Pairs, openapi_extra=_body(PairsRequest))
async def post_pairs(asker: TheAsker, request: Request) -> Response:
    """The distance of each pair."""
    with _admitted(asker, _has_large_body(request)):
        asked = await read_batch(await request.body(), PairsRequest, asker.settings)
        sources = np.arange(0, len(asked.lists["pairs"]), 2)
        return await _answer(asker, asked, sources, sources + 1, (len(sources),))


async def _answer(
    asker: Asker, asked: Batch, sources: Array, targets: Array, shape: tuple[int, ...]
) -> Response:
    ids = pa.concat_arrays(list(asked.lists.values()))

    async def query(snapshot: Snapshot) -> bytes:
        cells = await batch(snapshot, ids, sources, targets, asked.exact)
        render = functools.partial(answer_json, cells, shape, snapshot.weighted, snapshot.origin)
        return await snapshot.pace.run(render, _SECONDS_PER_CELL * len(sources))

    return Json(await asker.ask(query, is_batch=True))
