"""The queries of edges: one table, and the one way from a request to its answer.

Both `http/direct.py` and FastAPI's `routes` come here.
"""

import contextlib
import math
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError
from pydantic_core import to_json

from hopmark.app import answers
from hopmark.app.api.queries.batches import Batch, batch_json
from hopmark.app.api.queries.bodies import read_body
from hopmark.app.api.queries.runner import QueryRunner
from hopmark.app.api.query_strings import read_parameters, with_ignored
from hopmark.core.options import refusal
from hopmark.core.queries import models, neighbors
from hopmark.core.queries.distances import distance, distances
from hopmark.core.queries.nearest.search import search
from hopmark.core.queries.paths import path, paths
from hopmark.core.queries.snapshot import Snapshot
from hopmark.core.settings import Settings

_MANY_CELLS = 65_536


class Endpoint(NamedTuple):
    path: str
    model: type[models.Filter]
    function: Callable[[Snapshot, Any], Awaitable[dict[str, Any] | bytes]]
    answer: type[BaseModel]
    description: str
    # Answers many queries for less, where they have the same options. It may leave some out.
    together: Callable[[Snapshot, list[Any]], Awaitable[list[dict[str, Any] | None]]] | None = None

    @property
    def methods(self) -> list[str]:
        return ["POST"] if issubclass(self.model, models.BatchQuery) else ["GET", "POST"]

    def parse(self, query_string: bytes, settings: Settings) -> tuple[models.Filter, list[str]]:
        """The query of a `GET`, and the parameters that it ignores."""
        given, ignored = read_parameters(query_string, models.repeats(self.model))
        try:
            return self.model.model_validate(given).within(settings), ignored
        except ValidationError as error:  # a context manager would cost a hundredth of the request
            raise refusal(error) from None

    async def get(self, runner: QueryRunner, query_string: bytes) -> bytes:
        return await self.run(runner, *self.parse(query_string, runner.settings))

    async def post(
        self, runner: QueryRunner, query_string: bytes, body: bytes, is_admitted: bool = False
    ) -> bytes:
        """The caller may have admitted it as a large batch already, by its body's size."""
        query = await read_body(body, self.model, runner.settings)
        is_large = isinstance(query, Batch) and math.prod(query.shape) > _MANY_CELLS
        with runner.large_batches if is_large and not is_admitted else contextlib.nullcontext():
            return await self.run(runner, query, read_parameters(query_string, {})[1])

    async def run(
        self, runner: QueryRunner, query: models.Filter | Batch, ignored: list[str]
    ) -> bytes:
        answer = await runner.run(lambda now: self.function(now, query), isinstance(query, Batch))
        return with_ignored(answer if isinstance(answer, bytes) else to_json(answer), ignored)


ENDPOINTS = [
    Endpoint(
        "/distance",
        models.DistanceQuery,
        lambda snapshot, query: distance(snapshot, query.source, query.target, query.exact, query),
        answers.Distance,
        "How far `target` is from `source`.",
        together=distances,
    ),
    Endpoint(
        "/distance/matrix",
        models.MatrixQuery,
        batch_json,
        answers.Matrix,
        "The distance from each source to each target, a row for each source.",
    ),
    Endpoint(
        "/distance/pairs",
        models.PairsQuery,
        batch_json,
        answers.Pairs,
        "The distance of each pair.",
    ),
    Endpoint(
        "/path",
        models.PathQuery,
        lambda snapshot, query: path(snapshot, query.source, query.target, query),
        answers.Path,
        "A true shortest path, on any index.",
    ),
    Endpoint(
        "/paths",
        models.PathsQuery,
        paths,
        answers.Paths,
        "How many shortest paths there are, and some of them.",
    ),
    Endpoint(
        "/search",
        models.SearchQuery,
        search,
        answers.Search,
        "The `k` matches that are nearest to `source`. Ties go by id. With no keyword, all match.",
    ),
    Endpoint(
        "/neighbors",
        models.NeighborsQuery,
        neighbors.neighbors,
        answers.Neighbors,
        "The nodes one edge away, by id.",
    ),
    Endpoint(
        "/mutual",
        models.MutualQuery,
        neighbors.mutual,
        answers.Neighbors,
        "The nodes with an edge from `source` and an edge to `target`, by id.",
    ),
    Endpoint(
        "/suggestions",
        models.SuggestionsQuery,
        neighbors.suggestions,
        answers.Suggestions,
        "The nodes two edges away and not one, with the most mutual neighbours first, then by id.",
    ),
]
