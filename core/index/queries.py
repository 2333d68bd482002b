"""The questions that an `Index` answers. Their options are the API's parameters."""

import abc
from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypedDict, TypeVar, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from hopmark.core.errors import several, unknown_node
from hopmark.core.graph.ids import normal_id, text_array
from hopmark.core.graph.routes import Direction
from hopmark.core.index import results
from hopmark.core.kernels.arrays import Array
from hopmark.core.options import refusing_invalid
from hopmark.core.queries import batches, distance, lookup, questions, search, social
from hopmark.core.queries.in_memory import InMemory
from hopmark.core.queries.pace import at_once

Asked = TypeVar("Asked", bound=questions.Terms)
Distances = NDArray[np.float64]


class _Terms(TypedDict, total=False):
    direction: Direction
    avoid: Iterable[object]


class _Bounded(_Terms, total=False):
    max_distance: float | None


class _Paged(_Terms, total=False):
    limit: int
    cursor: str | None


class _Matching(_Terms, total=False):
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


class Queries(abc.ABC):
    @abc.abstractmethod
    def _snapshot(self) -> InMemory: ...

    def distance(
        self, source: object, target: object, *, exact: bool = False, **options: Unpack[_Bounded]
    ) -> int | float | None:
        """Never below the truth; None where no route is known. `exact` makes a sketch's answer true."""
        asked = _id(source), _id(target), exact, _bounded(options)
        length: int | float | None = at_once(distance.distance(self._snapshot(), *asked))[
            "distance"
        ]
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
        ends = [end for source, target in map(several, pairs) for end in (source, target)]
        cells = np.arange(0, len(ends), 2), np.arange(1, len(ends), 2)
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
        rows, columns = several(sources), several(targets)
        shape = len(rows), len(columns)
        return self._cells(
            rows + columns, batches.matrix_cells(*shape), shape, exact, mutual, options
        )

    def path(self, source: object, target: object, **options: Unpack[_Bounded]) -> list[str] | None:
        """The ids along a true shortest path, or None."""
        asked = _id(source), _id(target), _bounded(options)
        nodes = at_once(distance.path(self._snapshot(), *asked))["path"]
        return [node["id"] for node in nodes] if nodes else None

    def paths(
        self, source: object, target: object, *, limit: int = 10, **options: Unpack[_Bounded]
    ) -> results.Paths:
        """How many shortest paths there are, and the ids along some of them."""
        ends = {"source": str(source), "target": str(target)}
        asked = _checked(questions.PathsQuestion, options, **ends, limit=limit)
        answer = at_once(distance.paths(self._snapshot(), asked))
        some = [[node["id"] for node in path] for path in answer["paths"]]
        return results.Paths(answer["distance"], answer["count"], some)

    def search(
        self, source: object, keywords: str | Iterable[str] = (), **options: Unpack[_Searching]
    ) -> results.Search:
        """The `k` nodes nearest to `source` that hold the keywords, and whose names match `prefix`."""
        asked = _checked(questions.SearchQuestion, options, **_matching(source, keywords))
        answer = at_once(search.search(self._snapshot(), asked))
        found = [results.Holder(**result) for result in answer["results"]]
        return results.Search(found, answer["exact"], answer["next"])

    def neighbors(self, id: object, **options: Unpack[_Paged]) -> results.Neighbors:
        """A page of the nodes one edge away, by id."""
        asked = _checked(questions.NeighborsQuestion, options, id=str(id))
        return _page(at_once(social.neighbors(self._snapshot(), asked)))

    def mutual(
        self, source: object, target: object, **options: Unpack[_Paged]
    ) -> results.Neighbors:
        """A page of the nodes with an edge from `source` and an edge to `target`, by id."""
        asked = _checked(questions.MutualQuestion, options, source=str(source), target=str(target))
        return _page(at_once(social.mutual(self._snapshot(), asked)))

    def suggestions(
        self, source: object, keywords: str | Iterable[str] = (), **options: Unpack[_Matching]
    ) -> list[results.Suggestion]:
        """The nodes two edges away and not one, with the most mutual neighbours first."""
        asked = _checked(questions.SuggestionsQuestion, options, **_matching(source, keywords))
        answer = at_once(social.suggestions(self._snapshot(), asked))
        return [results.Suggestion(**result) for result in answer["results"]]

    def node(self, id: object) -> results.Node:
        """A node's name, keywords and degrees."""
        answer = at_once(lookup.node(self._snapshot(), _id(id)))
        return results.Node(*(answer[field] for field in results.Node._fields))

    def _cells(
        self,
        ids: list[object],
        ends: tuple[Array, Array],
        shape: tuple[int, ...],
        exact: bool,
        mutual: bool,
        options: _Bounded,
    ) -> Distances | results.WithMutual:
        texts, terms = text_array(map(_id, ids)), _bounded(options)
        cells = at_once(batches.batch(self._snapshot(), texts, *ends, exact, terms, mutual))
        if len(cells.unknown):
            raise unknown_node(cells.unknown[0].as_py())
        distances = cells.distances.reshape(shape)
        if cells.mutual is None:
            return distances
        return results.WithMutual(distances, cells.mutual.reshape(shape))


def _id(node: object) -> str:
    return normal_id(str(node))


def _checked(model: type[Asked], options: _Terms, **own: Any) -> Asked:
    given: dict[str, Any] = dict(options)
    if unknown := given.keys() - (model.model_fields.keys() - own.keys()):
        raise TypeError(f"There is no option {min(unknown)!r}.")
    for name in given.keys() & {"avoid", "exclude"}:
        given[name] = list(map(str, several(given[name])))
    if given.get("max_distance") == np.inf:
        del given["max_distance"]
    with refusing_invalid():
        return model.model_validate(given | own)


def _bounded(options: _Bounded) -> questions.Bounded:
    return _checked(questions.Bounded, options) if options else questions.PLAIN


def _matching(source: object, keywords: str | Iterable[str]) -> dict[str, Any]:
    words = [keywords] if isinstance(keywords, str) else list(map(str, keywords))
    return {"source": str(source), "keyword": words}


def _page(answer: dict[str, Any]) -> results.Neighbors:
    nodes = [results.NamedNode(**node) for node in answer["nodes"]]
    return results.Neighbors(answer["count"], nodes, answer["next"])
