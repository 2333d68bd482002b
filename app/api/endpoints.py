"""The queries of edges that take `GET` and `POST` alike: one table, and the one way to answer them."""

from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from fastapi import Request, Response
from pydantic import BaseModel, ValidationError

from hopmark.app import answers
from hopmark.app.api.asking import Asker
from hopmark.app.api.query_bodies import admitted_by_size, read_body
from hopmark.app.api.query_strings import read_parameters, with_ignored
from hopmark.app.api.responses import Json
from hopmark.core.options import refusal
from hopmark.core.queries import models, social
from hopmark.core.queries.distance import distance, path, paths
from hopmark.core.queries.search import search
from hopmark.core.queries.snapshot import Snapshot


class Endpoint(NamedTuple):
    path: str
    model: type[models.Filter]
    function: Callable[[Snapshot, Any], Awaitable[dict[str, Any]]]
    answer: type[BaseModel]
    description: str

    async def get(self, asker: Asker, request: Request) -> Response:
        given, ignored = read_parameters(request.scope["query_string"], models.repeats(self.model))
        try:
            query = self.model.model_validate(given)
        except ValidationError as error:  # a context manager would cost a hundredth of the request
            raise refusal(error) from None
        return await self._respond(asker, query, ignored)

    async def post(self, asker: Asker, request: Request) -> Response:
        _, ignored = read_parameters(request.scope["query_string"], {})
        with admitted_by_size(asker, request):
            query, _ = await read_body(await request.body(), self.model, asker.settings)
            return await self._respond(asker, query, ignored)

    async def _respond(self, asker: Asker, query: models.Filter, ignored: list[str]) -> Response:
        query = query.within(asker.settings)
        answer = await asker.ask(lambda snapshot: self.function(snapshot, query))
        return with_ignored(Json(answer), ignored)


ENDPOINTS = [
    Endpoint(
        "/distance",
        models.DistanceQuery,
        lambda snapshot, query: distance(snapshot, query.source, query.target, query.exact, query),
        answers.Distance,
        "How far `target` is from `source`.",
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
        social.neighbors,
        answers.Neighbors,
        "The nodes one edge away, by id.",
    ),
    Endpoint(
        "/mutual",
        models.MutualQuery,
        social.mutual,
        answers.Neighbors,
        "The nodes with an edge from `source` and an edge to `target`, by id.",
    ),
    Endpoint(
        "/suggestions",
        models.SuggestionsQuery,
        social.suggestions,
        answers.Suggestions,
        "The nodes two edges away and not one, with the most mutual neighbours first, then by id.",
    ),
]
