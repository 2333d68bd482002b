"""The routes that look up a node, complete a name or a keyword, and describe the index."""

from typing import Annotated, Any

from fastapi import APIRouter, Query

from hopmark.app import answers
from hopmark.app.api.context import TheRunner
from hopmark.app.api.problems import documented
from hopmark.app.api.queries.summary import summary
from hopmark.app.api.query_strings import ReportingRoute
from hopmark.core.graph.normal_forms import normal_id
from hopmark.core.queries import lookup

router = APIRouter(tags=["Queries"], responses=documented(401, 503), route_class=ReportingRoute)

NodeId = Annotated[str, Query(min_length=1, description="A node's id.", examples=["1"])]
Prefix = Annotated[str, Query(description="What the matches start with.", examples=["a"])]
Limit = Annotated[int, Query(ge=1, le=1000, description="The most matches to give.")]


@router.get("/node", response_model=answers.Node, responses=documented(404, 413, 422))
async def get_node(runner: TheRunner, id: NodeId) -> Any:
    """A node's name, keywords and degrees."""
    id = runner.settings.within_length(normal_id(id))
    return await runner.run(lambda now: lookup.node(now, id))


@router.get("/nodes", response_model=answers.Nodes, responses=documented(422))
async def get_nodes(runner: TheRunner, prefix: Prefix = "", limit: Limit = 10) -> Any:
    """Complete an id; or a word of a name, whatever the case and accents. Ids come first."""
    return await runner.run(lambda now: lookup.nodes_starting(now, prefix, limit))


@router.get("/keywords", response_model=answers.Keywords, responses=documented(422))
async def get_keywords(runner: TheRunner, prefix: Prefix = "", limit: Limit = 10) -> Any:
    """Complete a keyword. They come in code-point order, each with its number of holders."""
    return await runner.run(lambda now: lookup.keywords_starting(now, prefix, limit))


@router.get("/index", response_model=answers.Index)
async def get_index(runner: TheRunner) -> Any:
    """The live index: its graph, its size, and its measured accuracy."""
    return await summary(runner)
