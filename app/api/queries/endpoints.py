"""The queries: one table, and the one way from a request to its answer.

Both `http/direct.py` and FastAPI's `routes` come here.
"""

import contextlib
import math
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from hopmark.app import answers
from hopmark.app.api.queries.batches import Batch, batch_json
from hopmark.app.api.queries.bodies import is_tiny, read_body, validated
from hopmark.app.api.queries.runner import QueryRunner
from hopmark.app.api.queries.summary import summary
from hopmark.app.api.queries.writing import answer_json
from hopmark.app.api.query_strings import read_parameters, with_ignored
from hopmark.core.options import refusal
from hopmark.core.queries import lookup, models, neighbors
from hopmark.core.queries.distances import distance, distances
from hopmark.core.queries.nearest.search import search
from hopmark.core.queries.reach import reach
from hopmark.core.queries.routes.paths import path, paths
from hopmark.core.queries.snapshot import MemorySnapshot, Snapshot
from hopmark.core.settings import Settings

_MANY_CELLS = 65_536


class Endpoint(NamedTuple):
    path: str
    model: type[models.Query]
    function: Callable[[Snapshot, Any], Awaitable[dict[str, Any] | bytes]] | None  # for `summary`
    answer: type[BaseModel]
    description: str
    # Answers many queries for less, where they have the same options. It may leave some out.
    together: Callable[[Snapshot, list[Any]], Awaitable[list[dict[str, Any] | None]]] | None = None

    @property
    def methods(self) -> list[str]:
        if issubclass(self.model, models.BatchQuery):
            return ["POST"]
        return ["GET", "POST"] if issubclass(self.model, models.Filter) else ["GET"]

    def parse(
        self, query_string: bytes, body: bytes | None, settings: Settings
    ) -> tuple[models.Query, list[str]]:
        """The query of a `GET`, or of a body that `is_tiny`; and the parameters that it ignores."""
        try:
            if body is not None:
                query = validated(body, self.model)
                return query.within(settings), read_parameters(query_string, {})[1]
            given, ignored = read_parameters(query_string, models.repeats(self.model))
            query = self.model.__pydantic_validator__.validate_python(given)
            return query.within(settings), ignored
        except ValidationError as error:  # a context manager would cost a hundredth of the request
            raise refusal(error) from None

    async def respond(
        self,
        runner: QueryRunner,
        query_string: bytes,
        body: bytes | None,
        is_admitted: bool = False,
    ) -> bytes:
        """The caller may have admitted it as a large batch already, by its body's size."""
        if body is None or is_tiny(body, self.model):
            return await self.run(runner, *self.parse(query_string, body, runner.settings))
        query = await read_body(body, self.model, runner.settings)
        is_large = isinstance(query, Batch) and math.prod(query.shape) > _MANY_CELLS
        with runner.large_batches if is_large and not is_admitted else contextlib.nullcontext():
            return await self.run(runner, query, read_parameters(query_string, {})[1])

    async def run(
        self,
        runner: QueryRunner,
        query: models.Query | Batch,
        ignored: list[str],
        snapshot: MemorySnapshot | None = None,
    ) -> bytes:
        """On a snapshot of its own, unless it is given one."""
        if (function := self.function) is None:
            least = snapshot.origin.revision if snapshot else query.min_revision
            return with_ignored(await summary(runner, least), ignored)
        answer = await runner.run(
            lambda now: function(now, query),
            query.min_revision,
            type(query) is Batch,
            snapshot,
        )
        return with_ignored(answer if isinstance(answer, bytes) else answer_json(answer), ignored)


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
        lambda snapshot, query: path(snapshot, query.source, query.target, query, query.edges),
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
        "The nodes one edge away, by id or by time.",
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
    Endpoint(
        "/reach",
        models.ReachQuery,
        reach,
        answers.Reach,
        "How many other matches `source` reaches, and how far they are.",
    ),
    Endpoint(
        "/node",
        models.NodeQuery,
        lambda snapshot, query: lookup.node(snapshot, query.id),
        answers.Node,
        "A node's name, keywords and degrees.",
    ),
    Endpoint(
        "/nodes",
        models.NodeCompletionQuery,
        lambda snapshot, query: (
            lookup.best_connected if query.order == "degree" else lookup.nodes_starting
        )(snapshot, query.prefix, query.limit),
        answers.Nodes,
        "Complete an id; or a word of a name, whatever the case and accents. Ids come first.",
    ),
    Endpoint(
        "/keywords",
        models.CompletionQuery,
        lambda snapshot, query: lookup.keywords_starting(snapshot, query.prefix, query.limit),
        answers.Keywords,
        "Complete a keyword. They come in code-point order, each with its number of holders.",
    ),
    Endpoint(
        "/index",
        models.Query,
        None,
        answers.Index,
        "The live index: its graph, its size, and its measured accuracy.",
    ),
]
