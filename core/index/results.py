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


class _ByKeywords:
    """Programs unpack these results, so what they gain is an attribute, and no item."""

    unknown_keywords: Sequence[str] = ()

    def _noting(self, answer: dict[str, Any]) -> Self:
        self.unknown_keywords = answer.get("unknown_keywords", [])
        return self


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


class NamedNode(NamedTuple):
    id: str
    name: str | None


class Neighbors(NamedTuple):
    count: int  # type: ignore[assignment]
    nodes: list[NamedNode]
    next: str | None


class Suggestion(NamedTuple):
    id: str
    name: str | None
    mutual: int


class Suggestions(list[Suggestion], _ByKeywords):
    pass


class Paths(NamedTuple):
    distance: int | float | None
    count: int | None  # type: ignore[assignment]
    paths: list[list[str]]


class WithMutual(NamedTuple):
    distances: NDArray[np.float64]
    mutual: NDArray[np.int64]
