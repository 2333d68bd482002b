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
from hopmark.core.errors import several

Answer = TypeVar("Answer", bound=BaseModel)
Method = TypeVar("Method", bound=Callable[..., Any])
Id = str | int
Table = Literal["graph", "nodes", "keywords"]


@dataclass(frozen=True)
class Call(Generic[Answer]):
    answer: type[Answer]
    method: str
    route: str
    query: dict[str, Any] = field(default_factory=dict)
    body: Any = None
    file: Path | bytes | None = None


def _texts(ids: Iterable[Id]) -> list[str]:
    return [str(id) for id in several(ids)]


def distance(source: Id, target: Id, *, exact: bool = False) -> Call[answers.Distance]:
    """How far `target` is from `source`."""
    query = {"source": source, "target": target, "exact": exact or None}
    return Call(answers.Distance, "GET", "/distance", query)


def matrix(
    sources: Iterable[Id], targets: Iterable[Id], *, exact: bool = False
) -> Call[answers.Matrix]:
    """The distance from each source to each target, a row for each source."""
    body = {"sources": _texts(sources), "targets": _texts(targets), "exact": exact}
    return Call(answers.Matrix, "POST", "/distance/matrix", body=body)


def pairs(pairs: Iterable[Sequence[Id]], *, exact: bool = False) -> Call[answers.Pairs]:
    """The distance of each pair."""
    body = {"pairs": [_texts(pair) for pair in pairs], "exact": exact}
    return Call(answers.Pairs, "POST", "/distance/pairs", body=body)


def path(source: Id, target: Id) -> Call[answers.Path]:
    """A true shortest path."""
    return Call(answers.Path, "GET", "/path", {"source": source, "target": target})


def search(
    source: Id,
    keywords: str | Iterable[str],
    *,
    match: Literal["all", "any"] = "all",
    k: int = 10,
    max_distance: float | None = None,
    include_source: bool = False,
    exact: bool = False,
) -> Call[answers.Search]:
    """The `k` holders of keywords that are nearest to `source`."""
    query = {
        "source": source,
        "keyword": keywords if isinstance(keywords, str) else list(keywords),
        "match": match,
        "k": k,
        "max_distance": max_distance,
        "include_source": include_source,
        "exact": exact,
    }
    return Call(answers.Search, "GET", "/search", query)


def node(id: Id) -> Call[answers.Node]:
    """A node's name, keywords and degrees."""
    return Call(answers.Node, "GET", "/node", {"id": id})


def nodes(prefix: str = "", *, limit: int = 10) -> Call[answers.Nodes]:
    """Complete an id or a name."""
    return Call(answers.Nodes, "GET", "/nodes", {"prefix": prefix, "limit": limit})


def keywords(prefix: str = "", *, limit: int = 10) -> Call[answers.Keywords]:
    """Complete a keyword."""
    return Call(answers.Keywords, "GET", "/keywords", {"prefix": prefix, "limit": limit})


def index() -> Call[answers.Index]:
    """The live index: its graph, its size and its measured accuracy."""
    return Call(answers.Index, "GET", "/index")


def upload(
    file: str | os.PathLike[str] | bytes, table: Table = "graph", **options: Any
) -> Call[answers.JobStatus]:
    """Replace a table with a file, given by its path or its bytes. Pass the job to `wait`."""
    content = file if isinstance(file, bytes) else Path(file)
    name = None if isinstance(content, bytes) else content.name.encode(errors="replace").decode()
    return Call(
        answers.JobStatus, "PUT", f"/admin/{table}", {"filename": name} | options, file=content
    )


def clear(
    table: Literal["graph", "nodes", "keywords", "staged"], **kind: bool
) -> Call[answers.JobStatus]:
    """Empty a table, or discard the staged files. A graph takes `directed` and `weighted`."""
    return Call(answers.JobStatus, "DELETE", f"/admin/{table}", kind)


def reindex(**options: Any) -> Call[answers.JobStatus]:
    """Build again. Options override only what they name. Pass the job to `wait`."""
    return Call(answers.JobStatus, "POST", "/admin/reindex", body=options)


def change_edges(
    *, add: Iterable[Sequence[Id | float]] = (), remove: Iterable[Sequence[Id]] = ()
) -> Call[answers.Pending]:
    """Add edges, as (source, target) or (source, target, weight), and remove others."""
    added = [[*map(str, edge[:2]), *map(float, edge[2:])] for edge in map(several, add)]
    body = {"add": added, "remove": [_texts(edge) for edge in remove]}
    return Call(answers.Pending, "PATCH", "/admin/edges", body=body)


def change_nodes(
    *, add: Iterable[dict[str, Any]] = (), remove: Iterable[Id] = ()
) -> Call[answers.Pending]:
    """Add or rename nodes, as {"id": ..., "name": ..., "keywords": [...]}, and remove others."""
    return Call(
        answers.Pending, "PATCH", "/admin/nodes", body={"add": list(add), "remove": _texts(remove)}
    )


def change_keywords(
    *, add: Iterable[Sequence[Id]] = (), remove: Iterable[Sequence[Id]] = ()
) -> Call[answers.Pending]:
    """Add and remove pairs of node and keyword."""
    body = {"add": [_texts(pair) for pair in add], "remove": [_texts(pair) for pair in remove]}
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
