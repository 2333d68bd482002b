"""What an `Index` answers with. The fields are those of the API's JSON."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Id = Any  # text; or with `own_nodes`, the caller's object


class Edge(NamedTuple):
    source: Id
    target: Id
    type: str
    weight: float | None
    time: str | None


def _as_edges(listed: Any) -> Any:
    """In lists of any depth."""
    return Edge(**listed) if isinstance(listed, dict) else list(map(_as_edges, listed))


class _Noted:
    """Programs unpack these results, so what they gain is an attribute, and no item."""

    def _noting(self, answer: dict[str, Any]) -> Self:
        for name in answer.keys() & _NOTES:
            value = answer[name]
            setattr(self, name, None if value is None else _NOTES[name](value))
        return self


def _same(value: Any) -> Any:
    return value


_NOTES: dict[str, Callable[[Any], Any]] = {
    "edges": _as_edges,
    "path": lambda nodes: [node["id"] for node in nodes],
    **dict.fromkeys(["unknown_keywords", "unknown_types", "unknown"], _same),
    **dict.fromkeys(["time", "source", "distances"], _same),
}


class _OfEdges(_Noted):
    edges: Any = None
    unknown_keywords: Sequence[str] = ()
    unknown_types: Sequence[str] = ()

    def _noting(self, answer: dict[str, Any]) -> Self:
        return super()._noting({"unknown_keywords": [], "unknown_types": []} | answer)


class _Holder(NamedTuple):
    id: Id
    name: str | None
    distance: int | float | None
    exact: bool
    mutual: int | None = None


class Holder(_Holder, _Noted):
    source: Id = None
    path: list[Id] | None = None


class _Search(NamedTuple):
    results: list[Holder]
    exact: bool
    next: str | None


class Search(_Search, _OfEdges):
    unknown: Sequence[str] = ()


class Node(NamedTuple):
    id: Id
    name: str | None
    keywords: list[str]
    out_degree: int
    in_degree: int


class _NamedNode(NamedTuple):
    id: Id
    name: str | None


class NamedNode(_NamedNode, _Noted):
    time: str | None = None
    edges: list[Edge] | None = None


class _Neighbors(NamedTuple):
    count: int  # type: ignore[assignment]
    nodes: list[NamedNode]
    next: str | None


class Neighbors(_Neighbors, _OfEdges):
    pass


class Suggestion(NamedTuple):
    id: Id
    name: str | None
    mutual: int


class Suggestions(list[Suggestion], _OfEdges):
    pass


class Path(list[Id], _OfEdges):
    pass


class _Paths(NamedTuple):
    distance: int | float | None
    count: int | None  # type: ignore[assignment]
    paths: list[list[Id]]


class Paths(_Paths, _OfEdges):
    distances: list[float] | None = None


class WithMutual(NamedTuple):
    distances: NDArray[np.float64]
    mutual: NDArray[np.int64]


class Level(NamedTuple):
    distance: int
    count: int  # type: ignore[assignment]


class _Reaches(NamedTuple):
    count: Any
    total_distance: Any
    levels: list[Level] | None
    closeness: Any


class Reaches(_Reaches, _OfEdges):
    """Numbers for one source, or arrays for many. The levels are those of all together."""
