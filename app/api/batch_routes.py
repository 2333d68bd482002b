"""The routes that give many distances in one call."""

import functools

import numpy as np
import pyarrow as pa
from fastapi import APIRouter, Request, Response

from hopmark.app import answers
from hopmark.app.api.asking import Asker
from hopmark.app.api.batch_answers import answer_json
from hopmark.app.api.context import TheAsker
from hopmark.app.api.problems import documented, taking
from hopmark.app.api.query_bodies import admitted, admitted_by_size, read_body
from hopmark.app.api.query_strings import ReportingRoute
from hopmark.app.api.responses import Json
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.batches import batch, matrix_cells
from hopmark.core.queries.models import BatchQuery, Holds, MatrixQuery, PairsQuery, limit_length
from hopmark.core.queries.snapshot import Snapshot

router = APIRouter(
    tags=["Queries"], responses=documented(401, 413, 422, 503), route_class=ReportingRoute
)

_SECONDS_PER_CELL = 1e-7  # to write it
_MANY_CELLS = 65_536


@router.post(
    "/distance/matrix",
    response_model=answers.Matrix,
    openapi_extra=taking(MatrixQuery.model_json_schema()),
)
async def post_matrix(asker: TheAsker, request: Request) -> Response:
    """The distance from each source to each target, a row for each source."""
    with admitted_by_size(asker, request) as is_large:
        asked, lists = await read_body(await request.body(), MatrixQuery, asker.settings)
        shape = rows, columns = len(lists["sources"]), len(lists["targets"])
        limit_length("cells", Holds.CELLS, rows * columns, asker.settings)
        with admitted(asker, rows * columns > _MANY_CELLS and not is_large):
            ids = pa.concat_arrays([lists["sources"], lists["targets"]])
            return await _answer(asker, asked, ids, matrix_cells(rows, columns), shape)


@router.post(
    "/distance/pairs",
    response_model=answers.Pairs,
    openapi_extra=taking(PairsQuery.model_json_schema()),
)
async def post_pairs(asker: TheAsker, request: Request) -> Response:
    """The distance of each pair."""
    with admitted_by_size(asker, request):
        asked, lists = await read_body(await request.body(), PairsQuery, asker.settings)
        sources = np.arange(0, len(lists["pairs"]), 2)
        return await _answer(asker, asked, lists["pairs"], (sources, sources + 1), (len(sources),))


async def _answer(
    asker: Asker,
    asked: BatchQuery,
    ids: pa.Array,
    ends: tuple[Array, Array],
    shape: tuple[int, ...],
) -> Response:
    async def query(snapshot: Snapshot) -> bytes:
        cells = await batch(snapshot, ids, *ends, asked.exact, asked, asked.mutual)
        render = functools.partial(answer_json, cells, shape, snapshot.weighted, snapshot.origin)
        return await snapshot.pace.run(render, _SECONDS_PER_CELL * len(ends[0]))

    return Json(await asker.ask(query, is_batch=True))
