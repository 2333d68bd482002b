"""The queries that an `Index` answers. Their options are the API's parameters."""

import abc
import functools
import logging
from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeVar, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from hopmark.core import conversion
from hopmark.core.errors import quoted, unknown_node
from hopmark.core.graph.direction import Direction
from hopmark.core.graph.ids import text_array
from hopmark.core.graph.normal_forms import normal_id
from hopmark.core.index import results
from hopmark.core.kernels.arrays import Array
from hopmark.core.options import refusing_invalid
from hopmark.core.queries import distances, lookup, models, neighbors, paths
from hopmark.core.queries.executor import at_once
from hopmark.core.queries.nearest import search
from hopmark.core.queries.snapshot import MemorySnapshot

Asked = TypeVar("Asked", bound=models.Filter)
Distances = NDArray[np.float64]


class _Filter(models.LaterFilters, total=False):
    direction: Direction
    avoid: Iterable[object]


class _Bounded(_Filter, total=False):
    max_distance: float | None


class _Paged(_Filter, total=False):
    limit: int
    cursor: str | None


class _Ordered(_Paged, total=False):
    order: models.Order
    edges: bool


class _Matching(_Filter, total=False):
    match: Literal["all", "any"]
    k: int
    exclude: Iterable[object]


class _Searching(_Matching, _Bounded, total=False):
    min_distance: float | None
    prefix: str
    include_source: bool
    include_unreachable: bool
    mutual: bool
    exact: bool
    cursor: str | None
    edges: bool


class Queries(abc.ABC):
    @abc.abstractmethod
    def _snapshot(self) -> MemorySnapshot: ...

    @property
    def _ids(self) -> conversion.Ids:
        return conversion.Ids(lambda id: self._snapshot().listing.find(normal_id(id)) >= 0)

    def distance(
        self, source: object, target: object, *, exact: bool = False, **options: Unpack[_Bounded]
    ) -> int | float | None:
        """Never below the truth; None where no route is known. `exact` makes a sketch's answer true."""
        source, target = self._normal([source, target])
        asked = source, target, exact, self._bounded(options)
        answer = _warning(at_once(distances.distance(self._snapshot(), *asked)))
        length: int | float | None = answer["distance"]
        return length

    @overload
    def pairs(
        self,
        pairs: Iterable[Sequence[object]],
        *,
        exact: bool = False,
        mutual: Literal[False] = False,
        **options: Unpack[_Bounded],
    ) -> Distances: ...

    @overload
    def pairs(
        self,
        pairs: Iterable[Sequence[object]],
        *,
        exact: bool = False,
        mutual: Literal[True],
        **options: Unpack[_Bounded],
    ) -> results.WithMutual: ...

    def pairs(
        self,
        pairs: Iterable[Sequence[object]],
        *,
        exact: bool = False,
        mutual: bool = False,
        **options: Unpack[_Bounded],
    ) -> Distances | results.WithMutual:
        """The distance of each pair; infinity where no route is known."""
        ends = [end for pair in conversion.rows(pairs, conversion.EDGE[:2], 2) for end in pair]
        cells = distances.pair_cells(len(ends) // 2)
        return self._cells(ends, cells, (len(ends) // 2,), exact, mutual, options)

    @overload
    def matrix(
        self,
        sources: Iterable[object],
        targets: Iterable[object],
        *,
        exact: bool = False,
        mutual: Literal[False] = False,
        **options: Unpack[_Bounded],
    ) -> Distances: ...

    @overload
    def matrix(
        self,
        sources: Iterable[object],
        targets: Iterable[object],
        *,
        exact: bool = False,
        mutual: Literal[True],
        **options: Unpack[_Bounded],
    ) -> results.WithMutual: ...

    def matrix(
        self,
        sources: Iterable[object],
        targets: Iterable[object],
        *,
        exact: bool = False,
        mutual: bool = False,
        **options: Unpack[_Bounded],
    ) -> Distances | results.WithMutual:
        """A row for each source; infinity where no route is known."""
        rows, columns = self._ids.many(sources), self._ids.many(targets)
        shape = len(rows), len(columns)
        return self._cells(
            rows + columns, distances.matrix_cells(*shape), shape, exact, mutual, options
        )

    def path(
        self, source: object, target: object, *, edges: bool = False, **options: Unpack[_Bounded]
    ) -> results.Path | None:
        """The ids along a true shortest path, or None."""
        source, target = self._normal([source, target])
        asked = source, target, self._bounded(options), edges
        answer = at_once(paths.path(self._snapshot(), *asked))
        if answer["path"] is None:
            _warning(answer)
            return None
        return results.Path(node["id"] for node in answer["path"])._noting(answer)

    def paths(
        self,
        source: object,
        target: object,
        *,
        limit: int = 10,
        edges: bool = False,
        **options: Unpack[_Bounded],
    ) -> results.Paths:
        """How many shortest paths there are, and the ids along some of them."""
        ends = {"source": source, "target": target}
        asked = self._checked(models.PathsQuery, options, **ends, limit=limit, edges=edges)
        answer = at_once(paths.paths(self._snapshot(), asked))
        some = [[node["id"] for node in path] for path in answer["paths"]]
        return results.Paths(answer["distance"], answer["count"], some)._noting(answer)

    def search(
        self, source: object, keywords: str | Iterable[str] = (), **options: Unpack[_Searching]
    ) -> results.Search:
        """The `k` nodes nearest to `source` that hold the keywords, and whose names match `prefix`."""
        asked = self._checked(models.SearchQuery, options, source=source, keyword=keywords)
        answer = at_once(search.search(self._snapshot(), asked))
        found = [results.Holder(**result) for result in answer["results"]]
        return results.Search(found, answer["exact"], answer["next"])._noting(answer)

    def neighbors(self, id: object, **options: Unpack[_Ordered]) -> results.Neighbors:
        """A page of the nodes one edge away, by id or by time."""
        asked = self._checked(models.NeighborsQuery, options, id=id)
        return _page(at_once(neighbors.neighbors(self._snapshot(), asked)))

    def mutual(
        self, source: object, target: object, **options: Unpack[_Paged]
    ) -> results.Neighbors:
        """A page of the nodes with an edge from `source` and an edge to `target`, by id."""
        asked = self._checked(models.MutualQuery, options, source=source, target=target)
        return _page(at_once(neighbors.mutual(self._snapshot(), asked)))

    def suggestions(
        self, source: object, keywords: str | Iterable[str] = (), **options: Unpack[_Matching]
    ) -> results.Suggestions:
        """The nodes two edges away and not one, with the most mutual neighbours first."""
        asked = self._checked(models.SuggestionsQuery, options, source=source, keyword=keywords)
        answer = at_once(neighbors.suggestions(self._snapshot(), asked))
        found = (results.Suggestion(**result) for result in answer["results"])
        return results.Suggestions(found)._noting(answer)

    def node(self, id: object) -> results.Node:
        """A node's name, keywords and degrees."""
        answer = at_once(lookup.node(self._snapshot(), *self._normal([id])))
        return results.Node(*(answer[field] for field in results.Node._fields))

    def _cells(
        self,
        ids: Sequence[object],
        ends: tuple[Array, Array],
        shape: tuple[int, ...],
        exact: bool,
        mutual: bool,
        options: _Bounded,
    ) -> Distances | results.WithMutual:
        texts, filter = text_array(self._normal(ids)), self._bounded(options)
        cells = at_once(distances.batch(self._snapshot(), texts, *ends, exact, filter, mutual))
        if len(cells.unknown):
            raise unknown_node(cells.unknown[0].as_py())
        _warning(cells.notes)
        found = cells.distances.reshape(shape)
        if cells.mutual is None:
            return found
        return results.WithMutual(found, cells.mutual.reshape(shape))

    def _normal(self, ids: Sequence[object]) -> list[str]:
        return list(map(normal_id, map(self._ids.one, ids)))

    def _checked(self, model: type[Asked], options: _Filter, **own: Any) -> Asked:
        if twice := options.keys() & {*own, *models.Query.model_fields}:
            raise TypeError(f"There is no option {min(twice)!r}.")
        given = models.plain_arguments(model, {**options, **own}, self._ids)
        with refusing_invalid():
            return model.model_validate(given)

    def _bounded(self, options: _Bounded) -> models.BoundedFilter:
        return self._checked(models.BoundedFilter, options) if options else models.PLAIN


def _page(answer: dict[str, Any]) -> results.Neighbors:
    def named(node: dict[str, Any]) -> results.NamedNode:
        own = results.NamedNode(node["id"], node["name"])
        return own._noting(node) if len(node) > len(own) else own

    nodes = list(map(named, answer["nodes"]))
    return results.Neighbors(answer["count"], nodes, answer["next"])._noting(answer)


def _warning(answer: dict[str, Any]) -> dict[str, Any]:
    """For a result that has no room for `unknown_types`."""
    for type in answer.get("unknown_types", ()):
        _warn_once(type)
    return answer


@functools.lru_cache
def _warn_once(type: str) -> None:
    logging.getLogger("hopmark").warning("No edge has the type %s.", quoted(type))
