"""What an `Index` answers with. The fields are those of the API's JSON."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray


class Holder(NamedTuple):
    id: str
    name: str | None
    distance: int | float | None
    exact: bool
    mutual: int | None = None


class Edge(NamedTuple):
    source: str
    target: str
    type: str
    weight: float | None
    time: str | None


def _as_edges(listed: Any) -> Any:
    """In lists of any depth."""
    return Edge(**listed) if isinstance(listed, dict) else list(map(_as_edges, listed))


class _Noted:
    """Programs unpack these results, so what they gain is an attribute, and no item."""

    edges: Any = None
    time: str | None

    def _noting(self, answer: dict[str, Any]) -> Self:
        for name in ("unknown_keywords", "unknown_types"):
            if hasattr(self, name):
                setattr(self, name, answer.get(name, []))
        if "time" in answer:
            self.time = answer["time"]
        if answer.get("edges") is not None:
            self.edges = _as_edges(answer["edges"])
        return self


class _OfEdges(_Noted):
    unknown_types: Sequence[str] = ()


class _ByKeywords(_OfEdges):
    unknown_keywords: Sequence[str] = ()


class _Search(NamedTuple):
    results: list[Holder]
    exact: bool
    next: str | None


class Search(_Search, _ByKeywords):
    pass


class Node(NamedTuple):
    id: str
    name: str | None
    keywords: list[str]
    out_degree: int
    in_degree: int


class _NamedNode(NamedTuple):
    id: str
    name: str | None


class NamedNode(_NamedNode, _Noted):
    time: str | None = None


class _Neighbors(NamedTuple):
    count: int  # type: ignore[assignment]
    nodes: list[NamedNode]
    next: str | None


class Neighbors(_Neighbors, _OfEdges):
    pass


class Suggestion(NamedTuple):
    id: str
    name: str | None
    mutual: int


class Suggestions(list[Suggestion], _ByKeywords):
    pass


class Path(list[str], _OfEdges):
    pass


class _Paths(NamedTuple):
    distance: int | float | None
    count: int | None  # type: ignore[assignment]
    paths: list[list[str]]


class Paths(_Paths, _OfEdges):
    pass


class WithMutual(NamedTuple):
    distances: NDArray[np.float64]
    mutual: NDArray[np.int64]
