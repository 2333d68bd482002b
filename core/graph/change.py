"""One acknowledged change to the graph, the node table or the keyword table."""

import itertools
from collections.abc import Collection, Iterator, Mapping
from typing import Any, Literal, NamedTuple

from hopmark.core.errors import Code, HopmarkError, quoted
from hopmark.core.graph.edge_types import ANY_TYPE, MOST_TYPES, UNTYPED, too_many_types

Kind = Literal["edges", "nodes", "keywords"]
TableName = Literal["graph", "nodes", "keywords"]
TABLES: tuple[TableName, ...] = ("graph", "nodes", "keywords")

Applied = Mapping[TableName, int]  # for each table, the number of the last change that it has


class Change(NamedTuple):
    """One PATCH, with its ids and keywords in normal form. Its removals come first.

    Edges are [id, id] or [id, id, weight]; keywords [id, keyword]; removed nodes ids; and added
    nodes [id], [id, name] or [id, name, keywords], where no name keeps the one that the node has.

    A change to edges is *tagged* where it has a `replace`, if only an empty one. It then adds
    [id, id, weight or None, type, time or None], removes [id, id, type], and replaces [id, type, additions].
    A change to keywords replaces [id, keywords].
    """

    number: int
    kind: Kind
    add: list[Any]
    remove: list[Any]
    replace: list[Any] | None = None

    @property
    def size(self) -> int:
        return (
            len(self.add) + len(self.remove) + sum(1 + len(own[-1]) for own in self.replace or ())
        )

    def additions(self) -> Iterator[Any]:
        return itertools.chain(*(own[2] for own in self.replace or ()), self.add)

    def unweighted_edge(self) -> Any:
        """The first that it adds with no weight, or None."""
        edges = self.additions() if self.kind == "edges" else ()
        return next((edge for edge in edges if len(edge) < 3 or edge[2] is None), None)

    def added_types(self) -> set[str]:
        if self.replace is None or self.kind != "edges":
            return {UNTYPED} if self.add and self.kind == "edges" else set()
        return {edge[3] for edge in self.additions()}

    def limit_types(self, known: Collection[str]) -> None:
        """Refuse it, where it would bring too many."""
        new = sum(type not in known for type in self.added_types())
        if new and len(known) + new > MOST_TYPES:
            raise HopmarkError(Code.INVALID_REQUEST, f"type: {too_many_types(len(known) + new)}")

    def removes_untyped_edges(self) -> bool:
        removed = self.remove if self.kind == "edges" else ()
        return any(self.replace is None or edge[2] == UNTYPED for edge in removed)

    def edge_steps(self, directed: bool) -> "EdgeSteps":
        if self.replace is None:
            added = [
                (a, b, weight[0] if weight else None, UNTYPED, None) for a, b, *weight in self.add
            ]
            return EdgeSteps([(a, b, UNTYPED) for a, b in self.remove], [], added)
        last = {(node, type): place for place, (node, type, _) in enumerate(self.replace)}
        added = [
            edge
            for place, (node, type, edges) in enumerate(self.replace)
            for edge in edges
            if last[node, type] == place and (directed or last.get((edge[1], type), 0) <= place)
        ]
        return EdgeSteps(self.remove, list(last), added + self.add)

    def added_nodes(self) -> Iterator[tuple[str, str | None, list[str]]]:
        for id, *rest in self.add:
            yield id, rest[0] if rest else None, rest[1] if rest[1:] else []

    def nodes(self) -> list[str]:
        """The ids in a change to nodes or keywords."""
        removed = self.remove if self.kind == "nodes" else [pair[0] for pair in self.remove]
        return [*removed, *(item[0] for item in (*(self.replace or ()), *self.add))]

    def altered(self, applied: Applied) -> list[TableName]:
        """The tables that it changes, of those that lack it."""
        if self.kind != "nodes":
            tables = ["graph" if self.kind == "edges" else "keywords"]
        elif self.remove:
            tables = [*TABLES]
        else:
            tables = ["nodes", *("keywords" for *_, keywords in self.added_nodes() if keywords)]
        return [table for table in self.missing_from(applied) if table in tables]

    def missing_from(self, applied: Applied) -> list[TableName]:
        return [table for table in TABLES if self.number > applied[table]]


class EdgeSteps(NamedTuple):
    """What a change does to edges, in this order, and as a tagged one spells them."""

    removed: list[Any]
    cleared: list[tuple[str, str]]  # a node, and the type of which it loses all its edges
    added: list[Any]


def needs_type() -> HopmarkError:
    return HopmarkError(
        Code.INVALID_REQUEST,
        "remove: every edge has a type, so an edge with none would remove nothing. Give "
        f'{{"source", "target", "type"}}, where the type {ANY_TYPE} stands for all.',
    )


def needs_weight(edge: Any) -> HopmarkError:
    return HopmarkError(
        Code.INVALID_REQUEST,
        f"The graph is weighted, so the edge from {quoted(edge[0])} to {quoted(edge[1])} needs a "
        "weight: [source, target, weight].",
    )
