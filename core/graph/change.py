"""One acknowledged change to the graph, the node table or the keyword table."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

from hopmark.core.errors import Code, HopmarkError, quoted

Kind = Literal["edges", "nodes", "keywords"]
TableName = Literal["graph", "nodes", "keywords"]
TABLES: tuple[TableName, ...] = ("graph", "nodes", "keywords")

Applied = Mapping[TableName, int]  # for each table, the number of the last change that it has


class Change(NamedTuple):
    """One PATCH, with its ids and keywords in normal form. Its removals come first.

    Edges are [id, id] or [id, id, weight]; keywords [id, keyword]; removed nodes ids; and added
    nodes [id], [id, name] or [id, name, keywords], where no name keeps the one that the node has.
    """

    number: int
    kind: Kind
    add: list[Any]
    remove: list[Any]

    @property
    def size(self) -> int:
        return len(self.add) + len(self.remove)

    def added_nodes(self) -> Iterator[tuple[str, str | None, list[str]]]:
        for id, *rest in self.add:
            yield id, rest[0] if rest else None, rest[1] if rest[1:] else []

    def nodes(self) -> list[str]:
        """The ids in a change to nodes or keywords."""
        removed = self.remove if self.kind == "nodes" else [pair[0] for pair in self.remove]
        return [*removed, *(item[0] for item in self.add)]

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


def unweighted_edge(added: list[Any]) -> Any:
    """The first edge that has no weight, or None."""
    return next((edge for edge in added if len(edge) < 3), None)


def needs_weight(edge: Any) -> HopmarkError:
    return HopmarkError(
        Code.INVALID_REQUEST,
        f"The graph is weighted, so the edge from {quoted(edge[0])} to {quoted(edge[1])} needs a "
        "weight: [source, target, weight].",
    )
