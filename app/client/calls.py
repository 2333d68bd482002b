"""Each call of the API as data, which the blocking and the async client both send."""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar, Unpack, get_args
from urllib.parse import quote, urlencode

from pydantic import BaseModel

from hopmark.app import answers
from hopmark.core import conversion
from hopmark.core.graph.direction import Direction
from hopmark.core.queries import models

Answer = TypeVar("Answer", bound=BaseModel)
Method = TypeVar("Method", bound=Callable[..., Any])
Id = object  # see core/conversion
Edge = Sequence[Any] | Mapping[str, Any]
Match = Literal["all", "any"]
Table = Literal["graph", "nodes", "keywords"]

_LONGEST_QUERY = 2000  # a proxy may not take more in a URL
_ids = conversion.Ids()


@dataclass(frozen=True)
class Call(Generic[Answer]):
    answer: type[Answer]
    method: str
    route: str
    query: dict[str, Any] = field(default_factory=dict)
    body: Any = None
    file: Path | bytes | None = None


def _query(
    answer: type[Answer], route: str, model: type[models.Filter], arguments: dict[str, Any]
) -> Call[Answer]:
    """`arguments` are a call's `locals()`. Defaults are left to the service, whose limits may be lower."""
    given = {"keyword" if name == "keywords" else name: own for name, own in arguments.items()}
    given |= given.pop("filters")
    plain, defaults = models.plain_arguments(model, given, _ids), models.defaults(model)
    asked = {name: own for name, own in plain.items() if own not in (None, defaults.get(name))}
    needs_json = issubclass(model, models.BatchQuery) or [] in asked.values()
    if needs_json or len(urlencode(asked, doseq=True, errors="replace")) > _LONGEST_QUERY:
        return Call(answer, "POST", route, body=asked)
    return Call(answer, "GET", route, asked)


def distance(
    source: Id,
    target: Id,
    *,
    exact: bool = False,
    direction: Direction = "out",
    avoid: Iterable[Id] = (),
    max_distance: float | None = None,
    **filters: Unpack[models.LaterOptions],
) -> Call[answers.Distance]:
    """How far `target` is from `source`."""
    return _query(answers.Distance, "/distance", models.DistanceQuery, locals())


def matrix(
    sources: Iterable[Id],
    targets: Iterable[Id],
    *,
    exact: bool = False,
    direction: Direction = "out",
    avoid: Iterable[Id] = (),
    max_distance: float | None = None,
    mutual: bool = False,
    **filters: Unpack[models.LaterOptions],
) -> Call[answers.Matrix]:
    """The distance from each source to each target, a row for each source."""
    return _query(answers.Matrix, "/distance/matrix", models.MatrixQuery, locals())


def pairs(
    pairs: Iterable[Sequence[Id]],
    *,
    exact: bool = False,
    direction: Direction = "out",
    avoid: Iterable[Id] = (),
    max_distance: float | None = None,
    mutual: bool = False,
    **filters: Unpack[models.LaterOptions],
) -> Call[answers.Pairs]:
    """The distance of each pair."""
    return _query(answers.Pairs, "/distance/pairs", models.PairsQuery, locals())


def path(
    source: Id,
    target: Id,
    *,
    direction: Direction = "out",
    avoid: Iterable[Id] = (),
    max_distance: float | None = None,
    edges: bool = False,
    **filters: Unpack[models.LaterOptions],
) -> Call[answers.Path]:
    """A true shortest path."""
    return _query(answers.Path, "/path", models.PathQuery, locals())


def paths(
    source: Id,
    target: Id,
    *,
    limit: int = 10,
    direction: Direction = "out",
    avoid: Iterable[Id] = (),
    max_distance: float | None = None,
    edges: bool = False,
    longer: bool = False,
    **filters: Unpack[models.LaterOptions],
) -> Call[answers.Paths]:
    """How many shortest paths there are, and some of them."""
    return _query(answers.Paths, "/paths", models.PathsQuery, locals())


def search(
    source: Id = None,
    keywords: str | Iterable[str] = (),
    *,
    match: Match = "all",
    k: int = 10,
    max_distance: float | None = None,
    include_source: bool = False,
    exact: bool = False,
    prefix: str = "",
    min_distance: float | None = None,
    exclude: Iterable[Id] = (),
    include_unreachable: bool = False,
    mutual: bool = False,
    cursor: str | None = None,
    direction: Direction = "out",
    avoid: Iterable[Id] = (),
    edges: bool = False,
    sources: Iterable[Id] | None = None,
    source_keyword: str | None = None,
    among: Iterable[Id] | None = None,
    paths: bool = False,
    ties: models.Ties = "id",
    **filters: Unpack[models.LaterOptions],
) -> Call[answers.Search]:
    """The `k` nodes nearest to `source` that hold the keywords, and whose names match `prefix`."""
    return _query(answers.Search, "/search", models.SearchQuery, locals())


def neighbors(
    id: Id,
    *,
    limit: int = 100,
    cursor: str | None = None,
    direction: Direction = "out",
    avoid: Iterable[Id] = (),
    order: models.Order = "id",
    edges: bool = False,
    **filters: Unpack[models.LaterOptions],
) -> Call[answers.Neighbors]:
    """A page of the nodes one edge away, by id or by time."""
    return _query(answers.Neighbors, "/neighbors", models.NeighborsQuery, locals())


def mutual(
    source: Id,
    target: Id,
    *,
    limit: int = 100,
    cursor: str | None = None,
    direction: Direction = "out",
    avoid: Iterable[Id] = (),
    last_direction: Direction | None = None,
    last_edge_type: str | Iterable[str] = (),
    **filters: Unpack[models.LaterOptions],
) -> Call[answers.Neighbors]:
    """A page of the nodes with an edge from `source` and an edge to `target`, by id."""
    return _query(answers.Neighbors, "/mutual", models.MutualQuery, locals())


def suggestions(
    source: Id,
    keywords: str | Iterable[str] = (),
    *,
    match: Match = "all",
    k: int = 10,
    exclude: Iterable[Id] = (),
    direction: Direction = "out",
    avoid: Iterable[Id] = (),
    last_direction: Direction | None = None,
    last_edge_type: str | Iterable[str] = (),
    **filters: Unpack[models.LaterOptions],
) -> Call[answers.Suggestions]:
    """The nodes two edges away and not one, with the most mutual neighbours first."""
    return _query(answers.Suggestions, "/suggestions", models.SuggestionsQuery, locals())


def reach(
    source: Id,
    keywords: str | Iterable[str] = (),
    *,
    match: Match = "all",
    max_distance: float | None = None,
    direction: Direction = "out",
    avoid: Iterable[Id] = (),
    **filters: Unpack[models.LaterOptions],
) -> Call[answers.Reach]:
    """How many other matches `source` reaches, and how far they are."""
    return _query(answers.Reach, "/reach", models.ReachQuery, locals())


def node(id: Id, *, min_revision: int | None = None) -> Call[answers.Node]:
    """A node's name, keywords and degrees."""
    asked = conversion.options({"id": _ids.one(id), "min_revision": min_revision})
    return Call(answers.Node, "GET", "/node", asked)


def nodes(
    prefix: str = "",
    *,
    limit: int = 10,
    order: Literal["prefix", "degree"] | None = None,
    min_revision: int | None = None,
) -> Call[answers.Nodes]:
    """Complete an id or a name."""
    return Call(answers.Nodes, "GET", "/nodes", conversion.options(locals()))


def keywords(
    prefix: str = "", *, limit: int = 10, min_revision: int | None = None
) -> Call[answers.Keywords]:
    """Complete a keyword."""
    return Call(answers.Keywords, "GET", "/keywords", conversion.options(locals()))


def index(*, min_revision: int | None = None) -> Call[answers.Index]:
    """The live index: its graph, its size and its measured accuracy."""
    return Call(answers.Index, "GET", "/index", conversion.options(locals()))


def sync(position: str | None = None, *, timeout: float | None = None) -> Call[answers.Sync]:
    """How far a database has been followed. With `position`, wait until that commit shows."""
    return Call(answers.Sync, "GET", "/sync", conversion.options(locals()))


def upload(
    file: str | os.PathLike[str] | bytes, table: Table = "graph", **options: Any
) -> Call[answers.JobStatus]:
    """Replace a table with a file, given by its path or its bytes. Pass the job to `wait`."""
    content = file if isinstance(file, bytes) else Path(file)
    name = None if isinstance(content, bytes) else content.name.encode(errors="replace").decode()
    query = {"filename": name} | conversion.options(options)
    if query.get("staged") == []:  # which a query would not show at all
        query["staged"] = ""
    return Call(answers.JobStatus, "PUT", f"/admin/{table}", query, file=content)


def clear(
    table: Literal["graph", "nodes", "keywords", "staged"], **kind: Any
) -> Call[answers.JobStatus]:
    """Empty a table, or discard the staged files. A graph takes `directed`, `weighted` and default types."""
    return Call(answers.JobStatus, "DELETE", f"/admin/{table}", conversion.options(kind))


def staged() -> Call[answers.StagedList]:
    """The files that were uploaded with `defer`, and wait to go live."""
    return Call(answers.StagedList, "GET", "/admin/staged")


def discard(jobs: Iterable[str]) -> Call[answers.JobStatus]:
    """Discard the files that these jobs staged."""
    return Call(answers.JobStatus, "DELETE", "/admin/staged", {"staged": _ids.many(jobs) or ""})


def reindex(**options: Any) -> Call[answers.JobStatus]:
    """Build again. Options override only what they name. Pass the job to `wait`."""
    return Call(answers.JobStatus, "POST", "/admin/reindex", body=conversion.options(options))


def change_edges(
    *,
    add: Iterable[Edge] = (),
    remove: Iterable[Edge] = (),
    replace: Iterable[Mapping[str, Any]] = (),
) -> Call[answers.Pending]:
    """An edge is (source, target), (source, target, weight), or a mapping that may have a type and a time.

    Each of `replace`, as {"source": ..., "type": ..., "targets": [...]}, leaves only those of that type.
    """
    body = {"add": _ids.edges(add), "remove": _ids.edges(remove, conversion.EDGE[:2])}
    if replaced := _ids.replacements(replace):  # a service of format 2 does not know the field
        body["replace"] = replaced
    return Call(answers.Pending, "PATCH", "/admin/edges", body=body)


def change_nodes(
    *, add: Iterable[dict[str, Any]] = (), remove: Iterable[Id] = ()
) -> Call[answers.Pending]:
    """Add or rename nodes, as {"id": ..., "name": ..., "keywords": [...]}, and remove others."""
    body = {"add": _ids.nodes(add), "remove": _ids.many(remove)}
    return Call(answers.Pending, "PATCH", "/admin/nodes", body=body)


def change_keywords(
    *,
    add: Iterable[Sequence[Id]] = (),
    remove: Iterable[Sequence[Id]] = (),
    replace: Iterable[Mapping[str, Any]] = (),
) -> Call[answers.Pending]:
    """Add and remove pairs of node and keyword.

    Each of `replace`, as {"id": ..., "keywords": [...]}, leaves that node only those.
    """
    body = {"add": _ids.holdings(add), "remove": _ids.holdings(remove)}
    if replaced := _ids.nodes(replace):  # a service of format 2 does not know the field
        body["replace"] = replaced
    return Call(answers.Pending, "PATCH", "/admin/keywords", body=body)


def jobs() -> Call[answers.JobList]:
    """Unfinished and recent jobs, newest first."""
    return Call(answers.JobList, "GET", "/admin/jobs")


def job(id: str) -> Call[answers.JobStatus]:
    """A job's state, progress and outcome."""
    return Call(answers.JobStatus, "GET", f"/admin/jobs/{quote(id, safe='')}")


def cancel(id: str) -> Call[answers.JobStatus]:
    """Cancel a job."""
    return Call(answers.JobStatus, "DELETE", f"/admin/jobs/{quote(id, safe='')}")


def documented_as(describe: Callable[..., Any], method: Method) -> Method:
    """Give a client's method the name, docstring and signature of the call that it sends."""
    signature = inspect.signature(describe)
    own = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
    vars(method)["__signature__"] = signature.replace(
        parameters=[own, *signature.parameters.values()],
        return_annotation=get_args(signature.return_annotation)[0],
    )
    method.__name__ = method.__qualname__ = describe.__name__
    method.__doc__ = describe.__doc__
    return method
