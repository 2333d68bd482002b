"""Each call of the API as data, which the blocking and the async client both send."""

import inspect
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar, get_args
from urllib.parse import quote

from pydantic import BaseModel

from hopmark.app import answers
from hopmark.core import conversion

Answer = TypeVar("Answer", bound=BaseModel)
Method = TypeVar("Method", bound=Callable[..., Any])
Id = object  # see core/conversion.py
Direction = Literal["out", "in", "both"]
Match = Literal["all", "any"]
Table = Literal["graph", "nodes", "keywords"]

_LONG_KEYWORDS = 2000  # characters, which a proxy may not take in a URL
_ids = conversion.Ids()
_UNSAID: tuple[Any, ...] = (None, "", [])


@dataclass(frozen=True)
class Call(Generic[Answer]):
    answer: type[Answer]
    method: str
    route: str
    query: dict[str, Any] = field(default_factory=dict)
    body: Any = None
    file: Path | bytes | None = None


def _terms(direction: Direction, avoid: Iterable[Id], **more: Any) -> dict[str, Any]:
    """Those that are not their defaults."""
    terms = conversion.options({"direction": None if direction == "out" else direction, **more})
    terms["avoid"] = _ids.many(avoid)
    return {name: own for name, own in terms.items() if own is not False and own not in _UNSAID}


def _ends(source: Id, target: Id) -> dict[str, Any]:
    return {"source": _ids.one(source), "target": _ids.one(target)}


def _unless(default: int, most: int) -> int | None:
    """A service whose limit on results is below a default takes that limit in its place."""
    return None if most == default else most


def distance(
    source: Id,
    target: Id,
    *,
    exact: bool = False,
    direction: Direction = "out",
    avoid: Iterable[Id] = (),
    max_distance: float | None = None,
) -> Call[answers.Distance]:
    """How far `target` is from `source`."""
    terms = _terms(direction, avoid, max_distance=max_distance, exact=exact)
    return Call(answers.Distance, "GET", "/distance", _ends(source, target) | terms)


def matrix(
    sources: Iterable[Id],
    targets: Iterable[Id],
    *,
    exact: bool = False,
    direction: Direction = "out",
    avoid: Iterable[Id] = (),
    max_distance: float | None = None,
    mutual: bool = False,
) -> Call[answers.Matrix]:
    """The distance from each source to each target, a row for each source."""
    terms = _terms(direction, avoid, max_distance=max_distance, exact=exact, mutual=mutual)
    body = {"sources": _ids.many(sources), "targets": _ids.many(targets)} | terms
    return Call(answers.Matrix, "POST", "/distance/matrix", body=body)


def pairs(
    pairs: Iterable[Sequence[Id]],
    *,
    exact: bool = False,
    direction: Direction = "out",
    avoid: Iterable[Id] = (),
    max_distance: float | None = None,
    mutual: bool = False,
) -> Call[answers.Pairs]:
    """The distance of each pair."""
    terms = _terms(direction, avoid, max_distance=max_distance, exact=exact, mutual=mutual)
    body = {"pairs": _ids.pairs(pairs)} | terms
    return Call(answers.Pairs, "POST", "/distance/pairs", body=body)


def path(
    source: Id,
    target: Id,
    *,
    direction: Direction = "out",
    avoid: Iterable[Id] = (),
    max_distance: float | None = None,
) -> Call[answers.Path]:
    """A true shortest path."""
    terms = _terms(direction, avoid, max_distance=max_distance)
    return Call(answers.Path, "GET", "/path", _ends(source, target) | terms)


def paths(
    source: Id,
    target: Id,
    *,
    limit: int = 10,
    direction: Direction = "out",
    avoid: Iterable[Id] = (),
    max_distance: float | None = None,
) -> Call[answers.Paths]:
    """How many shortest paths there are, and some of them."""
    terms = _terms(direction, avoid, max_distance=max_distance, limit=_unless(10, limit))
    return Call(answers.Paths, "GET", "/paths", _ends(source, target) | terms)


def search(
    source: Id,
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
) -> Call[answers.Search]:
    """The `k` nodes nearest to `source` that hold the keywords, and whose names match `prefix`."""
    asked = {"source": _ids.one(source), "keyword": _ids.keywords(keywords), "match": match}
    asked |= _terms(
        direction,
        avoid,
        k=_unless(10, k),
        max_distance=max_distance,
        include_source=include_source,
        exact=exact,
        prefix=prefix,
        min_distance=min_distance,
        exclude=_ids.many(exclude),
        include_unreachable=include_unreachable,
        mutual=mutual,
        cursor=cursor,
    )
    if "avoid" in asked or "exclude" in asked or sum(map(len, asked["keyword"])) > _LONG_KEYWORDS:
        return Call(answers.Search, "POST", "/search", body=asked)
    return Call(answers.Search, "GET", "/search", asked)


def neighbors(
    id: Id,
    *,
    limit: int = 100,
    cursor: str | None = None,
    direction: Direction = "out",
    avoid: Iterable[Id] = (),
) -> Call[answers.Neighbors]:
    """A page of the nodes one edge away, by id."""
    terms = _terms(direction, avoid, limit=_unless(100, limit), cursor=cursor)
    return Call(answers.Neighbors, "GET", "/neighbors", {"id": _ids.one(id)} | terms)


def mutual(
    source: Id,
    target: Id,
    *,
    limit: int = 100,
    cursor: str | None = None,
    direction: Direction = "out",
    avoid: Iterable[Id] = (),
) -> Call[answers.Neighbors]:
    """A page of the nodes with an edge from `source` and an edge to `target`, by id."""
    terms = _terms(direction, avoid, limit=_unless(100, limit), cursor=cursor)
    return Call(answers.Neighbors, "GET", "/mutual", _ends(source, target) | terms)


def suggestions(
    source: Id,
    keywords: str | Iterable[str] = (),
    *,
    match: Match = "all",
    k: int = 10,
    exclude: Iterable[Id] = (),
    direction: Direction = "out",
    avoid: Iterable[Id] = (),
) -> Call[answers.Suggestions]:
    """The nodes two edges away and not one, with the most mutual neighbours first."""
    asked = {"source": _ids.one(source), "keyword": _ids.keywords(keywords), "match": match}
    terms = _terms(direction, avoid, k=_unless(10, k), exclude=_ids.many(exclude))
    return Call(answers.Suggestions, "GET", "/suggestions", asked | terms)


def node(id: Id) -> Call[answers.Node]:
    """A node's name, keywords and degrees."""
    return Call(answers.Node, "GET", "/node", {"id": _ids.one(id)})


def nodes(prefix: str = "", *, limit: int = 10) -> Call[answers.Nodes]:
    """Complete an id or a name."""
    return Call(
        answers.Nodes, "GET", "/nodes", conversion.options({"prefix": prefix, "limit": limit})
    )


def keywords(prefix: str = "", *, limit: int = 10) -> Call[answers.Keywords]:
    """Complete a keyword."""
    return Call(
        answers.Keywords, "GET", "/keywords", conversion.options({"prefix": prefix, "limit": limit})
    )


def index() -> Call[answers.Index]:
    """The live index: its graph, its size and its measured accuracy."""
    return Call(answers.Index, "GET", "/index")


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
    table: Literal["graph", "nodes", "keywords", "staged"], **kind: bool
) -> Call[answers.JobStatus]:
    """Empty a table, or discard the staged files. A graph takes `directed` and `weighted`."""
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
    *, add: Iterable[Sequence[Any]] = (), remove: Iterable[Sequence[Id]] = ()
) -> Call[answers.Pending]:
    """Add edges, as (source, target) or (source, target, weight), and remove others."""
    body = {"add": _ids.edges(add), "remove": _ids.pairs(remove)}
    return Call(answers.Pending, "PATCH", "/admin/edges", body=body)


def change_nodes(
    *, add: Iterable[dict[str, Any]] = (), remove: Iterable[Id] = ()
) -> Call[answers.Pending]:
    """Add or rename nodes, as {"id": ..., "name": ..., "keywords": [...]}, and remove others."""
    body = {"add": _ids.nodes(add), "remove": _ids.many(remove)}
    return Call(answers.Pending, "PATCH", "/admin/nodes", body=body)


def change_keywords(
    *, add: Iterable[Sequence[Id]] = (), remove: Iterable[Sequence[Id]] = ()
) -> Call[answers.Pending]:
    """Add and remove pairs of node and keyword."""
    body = {"add": _ids.holdings(add), "remove": _ids.holdings(remove)}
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
