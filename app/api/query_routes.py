"""The routes that ask the index."""

import math
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response

from hopmark.app import answers
from hopmark.app.api.context import TheAsker
from hopmark.app.api.ignored import ReportingRoute
from hopmark.app.api.problems import documented
from hopmark.app.api.responses import Json
from hopmark.app.api.summary import summary
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph.keywords import normal_keywords
from hopmark.core.queries import lookup
from hopmark.core.queries.distance import distance, path
from hopmark.core.queries.search import Question, search

router = APIRouter(tags=["Queries"], responses=documented(401, 503), route_class=ReportingRoute)

_ABOUT_A_NODE = documented(404, 413, 422)

NodeId = Annotated[str, Query(min_length=1, description="A node's id.", examples=["1"])]
OtherId = Annotated[str, Query(min_length=1, description="A node's id.", examples=["42"])]
MakeExact = Annotated[
    bool, Query(description="On a sketch, search the graph wherever the answer is not proven.")
]
Prefix = Annotated[str, Query(description="What the matches start with.", examples=["a"])]
Limit = Annotated[int, Query(ge=1, le=1000, description="The most matches to give.")]


@router.get("/distance", response_model=answers.Distance, responses=_ABOUT_A_NODE)
async def get_distance(
    asker: TheAsker, source: NodeId, target: OtherId, exact: MakeExact = False
) -> Response:
    """How far `target` is from `source`."""
    source, target = asker.id(source), asker.id(target)
    return Json(await asker.ask(lambda now: distance(now, source, target, exact)))


@router.get("/path", response_model=answers.Path, responses=_ABOUT_A_NODE)
async def get_path(
    asker: TheAsker,
    source: NodeId,
    target: OtherId,
) -> Response:
    """A true shortest path, on any index."""
    source, target = asker.id(source), asker.id(target)
    return Json(await asker.ask(lambda now: path(now, source, target)))


@router.get("/search", response_model=answers.Search, responses=_ABOUT_A_NODE)
async def get_search(
    asker: TheAsker,
    source: NodeId,
    keyword: Annotated[
        list[str],
        Query(min_length=1, max_length=64, description="May repeat.", examples=[["chess"]]),
    ],
    match: Annotated[Literal["all", "any"], Query(description="How many must be held.")] = "all",
    k: Annotated[int, Query(ge=1, description="The most results to give, up to 1,000.")] = 10,
    max_distance: Annotated[
        float | None, Query(ge=0, allow_inf_nan=False, description="Inclusive.")
    ] = None,
    include_source: Annotated[bool, Query(description="Let the source be a result.")] = False,
    exact: MakeExact = False,
) -> Response:
    """The `k` holders of keywords that are nearest to `source`. Ties go by id."""
    if k > (most := asker.settings.max_k):
        detail = f"k: may be at most {most:,}. The setting HOPMARK_MAX_K raises that."
        raise HopmarkError(Code.INVALID_REQUEST, detail)
    limit = math.inf if max_distance is None else max_distance
    words = list(map(asker.settings.within_length, normal_keywords(keyword)))
    question = Question(asker.id(source), words, match == "all", k, limit, include_source, exact)
    return Json(await asker.ask(lambda now: search(now, question)))


@router.get("/node", response_model=answers.Node, responses=_ABOUT_A_NODE)
async def get_node(asker: TheAsker, id: NodeId) -> Any:
    """A node's name, keywords and degrees."""
    id = asker.id(id)
    return await asker.ask(lambda now: lookup.node(now, id))


@router.get("/nodes", response_model=answers.Nodes, responses=documented(422))
async def get_nodes(asker: TheAsker, prefix: Prefix = "", limit: Limit = 10) -> Any:
    """Complete an id, or in any case a word of a name. Ids come first."""
    return await asker.ask(lambda now: lookup.nodes_starting(now, prefix, limit))


@router.get("/keywords", response_model=answers.Keywords, responses=documented(422))
async def get_keywords(asker: TheAsker, prefix: Prefix = "", limit: Limit = 10) -> Any:
    """Complete a keyword. They come in code-point order, each with its number of holders."""
    return await asker.ask(lambda now: lookup.keywords_starting(now, prefix, limit))


@router.get("/index", response_model=answers.Index)
async def get_index(asker: TheAsker) -> Any:
    """The live index: its graph, its size, and its measured accuracy."""
    return await summary(asker)
