"""What all the queries of an `Index` share: their options, and the way from a caller's values and back."""

import abc
import functools
import logging
from collections.abc import Coroutine, Iterable, Sequence
from typing import Any, Literal, TypeVar

from hopmark.core import conversion
from hopmark.core.errors import quoted
from hopmark.core.graph.direction import Direction
from hopmark.core.graph.normal_forms import normal_id
from hopmark.core.index.own_nodes import OwnNodes
from hopmark.core.options import refusing_invalid
from hopmark.core.queries import models
from hopmark.core.queries.executor import at_once
from hopmark.core.queries.snapshot import MemorySnapshot

Asked = TypeVar("Asked", bound=models.Filter)


class Filter(models.LaterFilters, total=False):
    direction: Direction
    avoid: Iterable[object]


class Bounded(Filter, total=False):
    max_distance: float | None


class Paged(Filter, total=False):
    limit: int
    cursor: str | None


class _Legs(Filter, total=False):
    last_direction: Direction
    last_edge_type: str | Iterable[str]


class Mutual(Paged, _Legs, total=False):
    pass


class Ordered(Paged, total=False):
    order: models.Order
    edges: bool


class Matching(Filter, total=False):
    match: Literal["all", "any"]
    k: int
    exclude: Iterable[object]


class Suggesting(Matching, _Legs, total=False):
    pass


class Reaching(Bounded, total=False):
    match: Literal["all", "any"]


class Searching(Matching, Bounded, total=False):
    min_distance: float | None
    prefix: str
    include_source: bool
    include_unreachable: bool
    mutual: bool
    exact: bool
    cursor: str | None
    edges: bool
    sources: Iterable[object]
    source_keyword: str
    among: Iterable[object]
    paths: bool
    ties: models.Ties


class Asking(abc.ABC):
    _own: OwnNodes | None = None

    @property
    @abc.abstractmethod
    def nodes(self) -> list[Any]: ...

    @abc.abstractmethod
    def _snapshot(self) -> MemorySnapshot: ...

    @property
    def _ids(self) -> conversion.Ids:
        return conversion.Ids(lambda id: self._snapshot().listing.find(normal_id(id)) >= 0)

    def _normal(self, ids: Sequence[object]) -> list[str]:
        return list(map(normal_id, map(self._ids.one, ids)))

    def _checked(self, model: type[Asked], options: Filter, **own: Any) -> Asked:
        if twice := options.keys() & {*own, *models.Query.model_fields}:
            raise TypeError(f"There is no option {min(twice)!r}.")
        given = models.plain_arguments(model, {**options, **own}, self._ids)
        with refusing_invalid():
            return model.model_validate(given)

    def _bounded(self, options: Bounded) -> models.BoundedFilter:
        return self._checked(models.BoundedFilter, options) if options else models.PLAIN

    def _answer(self, query: Coroutine[Any, Any, dict[str, Any]]) -> dict[str, Any]:
        answer: dict[str, Any] = at_once(query)
        return answer if self._own is None else self._own.within(answer)


def warn_of_unknown(answer: dict[str, Any]) -> None:
    """For a result that has no room for them."""
    for type in answer.get("unknown_types", ()):
        _warn_once(f"No edge has the type {quoted(type)}.")
    for keyword in answer.get("unknown_keywords", ()):
        _warn_once(f"No node has the keyword {quoted(keyword)}.")


@functools.lru_cache
def _warn_once(text: str) -> None:
    logging.getLogger("hopmark").warning("%s", text)
