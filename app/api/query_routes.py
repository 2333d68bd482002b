"""The routes that ask the index."""

from collections.abc import Awaitable, Callable
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from hopmark.app import answers
from hopmark.app.api.asking import Asked, Asker
from hopmark.app.api.batch_requests import admitted_by_size, read_request
from hopmark.app.api.bodies import SearchRequest
from hopmark.app.api.context import TheAsker
from hopmark.app.api.ignored import ReportingRoute
from hopmark.app.api.problems import documented, taking
from hopmark.app.api.responses import Json
from hopmark.app.api.summary import summary
from hopmark.core.queries import lookup, questions, social
from hopmark.core.queries.distance import distance, path, paths
from hopmark.core.queries.search import search
from hopmark.core.queries.snapshot import Snapshot

router = APIRouter(tags=["Queries"], responses=documented(401, 503), route_class=ReportingRoute)

_ABOUT_A_NODE = documented(404, 413, 422)

NodeId = Annotated[str, Query(min_length=1, description="A node's id.", examples=["1"])]
Prefix = Annotated[str, Query(description="What the matches start with.", examples=["a"])]
Limit = Annotated[int, Query(ge=1, le=1000, description="The most matches to give.")]


async def _answer(
    asker: Asker, question: Asked, query: Callable[[Snapshot, Asked], Awaitable[Any]]
) -> Response:
    question = asker.checked(question)
    return Json(await asker.ask(lambda now: query(now, question)))


@router.get("/distance", response_model=answers.Distance, responses=_ABOUT_A_NODE)
async def get_distance(
    asker: TheAsker, asked: Annotated[questions.DistanceQuestion, Query()]
) -> Response:
    """How far `target` is from `source`."""
    ends = asked.source, asked.target
    return await _answer(asker, asked, lambda now, _: distance(now, *ends, asked.exact, asked))


@router.get("/path", response_model=answers.Path, responses=_ABOUT_A_NODE)
async def get_path(asker: TheAsker, asked: Annotated[questions.PathQuestion, Query()]) -> Response:
    """A true shortest path, on any index."""
    return await _answer(asker, asked, lambda now, _: path(now, asked.source, asked.target, asked))


@router.get("/paths", response_model=answers.Paths, responses=_ABOUT_A_NODE)
async def get_paths(
    asker: TheAsker, asked: Annotated[questions.PathsQuestion, Query()]
) -> Response:
    """How many shortest paths there are, and some of them."""
    return await _answer(asker, asked, paths)


@router.get("/search", response_model=answers.Search, responses=_ABOUT_A_NODE)
async def get_search(
    asker: TheAsker, asked: Annotated[questions.SearchQuestion, Query()]
) -> Response:
    """The `k` matches that are nearest to `source`. Ties go by id. With no keyword, all nodes match."""
    return await _answer(asker, asked, search)


@router.post(
    "/search",
    response_model=answers.Search,
    responses=_ABOUT_A_NODE,
    openapi_extra=taking(SearchRequest.model_json_schema()),
)
async def post_search(asker: TheAsker, request: Request) -> Response:
    """`GET /search`, for lists that are too long for a URL."""
    with admitted_by_size(asker, request):
        asked, _ = await read_request(await request.body(), SearchRequest, asker.settings)
        return await get_search(asker, asked)


@router.get("/neighbors", response_model=answers.Neighbors, responses=_ABOUT_A_NODE)
async def get_neighbors(
    asker: TheAsker, asked: Annotated[questions.NeighborsQuestion, Query()]
) -> Response:
    """The nodes one edge away, by id."""
    return await _answer(asker, asked, social.neighbors)


@router.get("/mutual", response_model=answers.Neighbors, responses=_ABOUT_A_NODE)
async def get_mutual(
    asker: TheAsker, asked: Annotated[questions.MutualQuestion, Query()]
) -> Response:
    """The nodes with an edge from `source` and an edge to `target`, by id."""
    return await _answer(asker, asked, social.mutual)


@router.get("/suggestions", response_model=answers.Suggestions, responses=_ABOUT_A_NODE)
async def get_suggestions(
    asker: TheAsker, asked: Annotated[questions.SuggestionsQuestion, Query()]
) -> Response:
    """The nodes two edges away and not one, with the most mutual neighbours first. Ties go by id."""
    return await _answer(asker, asked, social.suggestions)


@router.get("/node", response_model=answers.Node, responses=_ABOUT_A_NODE)
async def get_node(asker: TheAsker, id: NodeId) -> Any:
    """A node's name, keywords and degrees."""
    id = asker.id(id)
    return await asker.ask(lambda now: lookup.node(now, id))


@router.get("/nodes", response_model=answers.Nodes, responses=documented(422))
async def get_nodes(asker: TheAsker, prefix: Prefix = "", limit: Limit = 10) -> Any:
    """Complete an id; or a word of a name, whatever the case and accents. Ids come first."""
    return await asker.ask(lambda now: lookup.nodes_starting(now, prefix, limit))


@router.get("/keywords", response_model=answers.Keywords, responses=documented(422))
async def get_keywords(asker: TheAsker, prefix: Prefix = "", limit: Limit = 10) -> Any:
    """Complete a keyword. They come in code-point order, each with its number of holders."""
    return await asker.ask(lambda now: lookup.keywords_starting(now, prefix, limit))


@router.get("/index", response_model=answers.Index)
async def get_index(asker: TheAsker) -> Any:
    """The live index: its graph, its size, and its measured accuracy."""
    return await summary(asker)
