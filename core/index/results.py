"""What an `Index` answers with. The fields are those of the API's JSON."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Holder(NamedTuple):
    id: str
    name: str | None
    distance: int | float | None
    exact: bool
    mutual: int | None = None


class Search(NamedTuple):
    results: list[Holder]
    exact: bool
    next: str | None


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


class Paths(NamedTuple):
    distance: int | float | None
    count: int | None  # type: ignore[assignment]
    paths: list[list[str]]


class WithMutual(NamedTuple):
    distances: NDArray[np.float64]
    mutual: NDArray[np.int64]
