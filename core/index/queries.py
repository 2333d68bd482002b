"""The single queries that an `Index` answers. Their options are the API's parameters."""

from collections.abc import Iterable
from typing import Any, Unpack

from hopmark.core.index import results
from hopmark.core.index.asking import (
    Asking,
    Bounded,
    Mutual,
    Ordered,
    Searching,
    Suggesting,
    warn_of_unknown,
)
from hopmark.core.queries import distances, lookup, models, neighbors
from hopmark.core.queries.executor import at_once
from hopmark.core.queries.nearest import search
from hopmark.core.queries.routes import paths


class Queries(Asking):
    def distance(
        self, source: object, target: object, *, exact: bool = False, **options: Unpack[Bounded]
    ) -> int | float | None:
        """Never below the truth; None where no route is known. `exact` makes a sketch's answer true."""
        source, target = self._normal([source, target])
        asked = source, target, exact, self._bounded(options)
        answer = at_once(distances.distance(self._snapshot(), *asked))
        warn_of_unknown(answer)
        length: int | float | None = answer["distance"]
        return length

    def path(
        self, source: object, target: object, *, edges: bool = False, **options: Unpack[Bounded]
    ) -> list[Any] | None:
        """The ids along a true shortest path, or None. With `edges`, the list has that attribute."""
        source, target = self._normal([source, target])
        asked = source, target, self._bounded(options), edges
        answer = self._answer(paths.path(self._snapshot(), *asked))
        warn_of_unknown(answer)
        ids = answer["path"] and [node["id"] for node in answer["path"]]
        return results.Path(ids)._noting(answer) if ids and edges else ids

    def paths(
        self,
        source: object,
        target: object,
        *,
        limit: int = 10,
        edges: bool = False,
        longer: bool = False,
        **options: Unpack[Bounded],
    ) -> results.Paths:
        """How many shortest paths there are, and the ids along some of them."""
        ends = {"source": source, "target": target}
        asked = self._checked(
            models.PathsQuery, options, **ends, limit=limit, edges=edges, longer=longer
        )
        answer = self._answer(paths.paths(self._snapshot(), asked))
        some = [[node["id"] for node in path] for path in answer["paths"]]
        return results.Paths(answer["distance"], answer["count"], some)._noting(answer)

    def search(
        self,
        source: object = None,
        keywords: str | Iterable[str] = (),
        **options: Unpack[Searching],
    ) -> results.Search:
        """The `k` nodes nearest to `source` that hold the keywords, and whose names match `prefix`."""
        asked = self._checked(models.SearchQuery, options, source=source, keyword=keywords)
        answer = self._answer(search.search(self._snapshot(), asked))
        found = list(map(_holder, answer["results"]))
        return results.Search(found, answer["exact"], answer["next"])._noting(answer)

    def neighbors(self, id: object, **options: Unpack[Ordered]) -> results.Neighbors:
        """A page of the nodes one edge away, by id or by time."""
        asked = self._checked(models.NeighborsQuery, options, id=id)
        return _page(self._answer(neighbors.neighbors(self._snapshot(), asked)))

    def mutual(
        self, source: object, target: object, **options: Unpack[Mutual]
    ) -> results.Neighbors:
        """A page of the nodes with an edge from `source` and an edge to `target`, by id."""
        asked = self._checked(models.MutualQuery, options, source=source, target=target)
        return _page(self._answer(neighbors.mutual(self._snapshot(), asked)))

    def suggestions(
        self, source: object, keywords: str | Iterable[str] = (), **options: Unpack[Suggesting]
    ) -> results.Suggestions:
        """The nodes two edges away and not one, with the most mutual neighbours first."""
        asked = self._checked(models.SuggestionsQuery, options, source=source, keyword=keywords)
        answer = self._answer(neighbors.suggestions(self._snapshot(), asked))
        found = (results.Suggestion(**result) for result in answer["results"])
        return results.Suggestions(found)._noting(answer)

    def node(self, id: object) -> results.Node:
        """A node's name, keywords and degrees."""
        answer = self._answer(lookup.node(self._snapshot(), *self._normal([id])))
        return results.Node(*(answer[field] for field in results.Node._fields))


def _holder(result: dict[str, Any]) -> results.Holder:
    if "source" not in result and "path" not in result:
        return results.Holder(**result)
    return results.Holder(*map(result.get, results.Holder._fields))._noting(result)  # type: ignore[arg-type]


def _page(answer: dict[str, Any]) -> results.Neighbors:
    def named(node: dict[str, Any]) -> results.NamedNode:
        own = results.NamedNode(node["id"], node["name"])
        return own._noting(node) if len(node) > len(own) else own

    nodes = list(map(named, answer["nodes"]))
    return results.Neighbors(answer["count"], nodes, answer["next"])._noting(answer)
