"""One revision of an index: its ids, labels and edges, in memory or in Redis.

Ids and keywords come in normal form. An unknown id raises `unknown_node`, but in a batch.
"""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from hopmark.core.errors import unknown_node
from hopmark.core.graph.ids import AnyTexts
from hopmark.core.graph.live.arcs import neighbours
from hopmark.core.kernels.arrays import Array
from hopmark.core.memory.live_index import Version
from hopmark.core.queries.bounds import Bounds, PairBounds
from hopmark.core.queries.executor import Executor
from hopmark.core.queries.models import SearchQuery
from hopmark.core.queries.nearest.candidates import Candidates, Named
from hopmark.core.search.names import keys_starting

_SECONDS_PER_ID = 5e-8


@dataclass(slots=True)
class Origin:
    """What every answer says of where it comes from."""

    index: str
    revision: int

    def fields(self) -> dict[str, Any]:
        return {"index": self.index, "revision": self.revision}


EdgeKinds = tuple[dict[str, int], bool]  # the edges of each type, and whether any has a time


class Counts(NamedTuple):
    nodes: int
    edges: int
    keywords: int


class MemorySnapshot:
    """Of a held copy, of the tables alone, or of an `Index`."""

    def __init__(
        self, version: Version, origin: Origin, executor: Executor, stands_in: bool = False
    ) -> None:
        """One that `stands_in` for a later index has the same graph, but not that one's estimates."""
        self.version, self.origin, self.executor = version, origin, executor
        self._stands_in = stands_in
        self.listing, metadata = version.listing, version.data.metadata
        self.directed, self.weighted = metadata.directed, metadata.weighted
        self.least_radius = metadata.least_radius
        self.proof_budget = executor.proof_budget if metadata.is_proven_by_default else 0
        has_estimates = not (metadata.is_exact or stands_in or version.rows.tick)
        self.estimates_id = metadata.estimates_id if has_estimates else ""

    def run_by(self, executor: Executor) -> "MemorySnapshot":
        """The same, for another query."""
        return MemorySnapshot(self.version, self.origin, executor, self._stands_in)

    async def in_memory(self) -> "MemorySnapshot":
        return self

    def number(self, id: str) -> int:
        if (node := self.listing.find(id)) < 0:
            raise unknown_node(id)
        return node

    async def numbers(self, ids: AnyTexts) -> Array:
        """Each id's number, or -1."""
        return await self.executor.run(
            lambda: self.listing.find_all(ids), _SECONDS_PER_ID * len(ids)
        )

    def named(self, nodes: Array) -> list[Named]:
        return list(zip(self.listing.ids(nodes), self.listing.names(nodes), strict=True))

    async def node(self, id: str) -> dict[str, Any]:
        node, rows = self.number(id), self.version.all_edges.rows
        out, back = (len(neighbours(arcs, node, rows.tick)) for arcs in rows.sides)
        return {
            "id": id,
            "name": self.listing.names(np.array([node]))[0],
            "keywords": sorted(self.listing.keywords(node)),
            "out_degree": out,
            "in_degree": back,
        }

    async def ids_starting(self, prefix: str, limit: int) -> list[Named]:
        return self._first(self.listing.ids_starting(prefix), limit)

    async def names_starting(self, prefix: str, limit: int) -> list[Named]:
        def has_it(key: str, node: int) -> bool:
            return key in keys_starting(self.listing.names(np.array([node]))[0], prefix)

        found = self.listing.names_starting(prefix)
        return self._first((node for key, node in found if has_it(key, node)), limit)

    async def keywords_starting(self, prefix: str, limit: int) -> list[tuple[str, int]]:
        return list(itertools.islice(self.listing.keywords_starting(prefix), limit))

    async def holder_counts(self, keywords: list[str]) -> list[int]:
        return list(map(self.listing.holder_count, keywords))

    async def counts(self) -> Counts:
        census = self.version.all_edges.census
        nodes, keywords = self.listing.node_count, self.listing.keyword_count
        return Counts(nodes, sum(census.counts), keywords)

    async def edge_kinds(self) -> EdgeKinds:
        census = self.version.all_edges.census
        return census.counted(), census.timed > 0

    def _first(self, nodes: Iterable[int], limit: int) -> list[Named]:
        distinct: dict[int, None] = {}
        for node in nodes:
            distinct[node] = None
            if len(distinct) == limit:
                break
        return self.named(np.fromiter(distinct, np.int64))


class RemoteSnapshot(Protocol):
    """Of an index with no changes, whose labels are fetched. It has no edges."""

    executor: Executor
    directed: bool
    weighted: bool
    least_radius: int
    proof_budget: (
        int  # the work that may go into proving estimates, where a query does not ask for it
    )
    estimates_id: str  # names a sketch's estimates; empty where labels give none

    @property
    def origin(self) -> Origin: ...

    async def in_memory(self) -> MemorySnapshot:
        """The same revision, with its edges."""

    async def pair_bounds(self, source: str, target: str) -> PairBounds: ...

    async def batch_bounds(
        self, ids: pa.Array, sources: Array, targets: Array
    ) -> tuple[Bounds, Array]:
        """For pairs of positions in `ids`; and which ids are known. The others' cells are infinite."""

    async def candidates(self, query: SearchQuery) -> Candidates: ...

    async def node(self, id: str) -> dict[str, Any]: ...

    async def ids_starting(self, prefix: str, limit: int) -> list[Named]: ...

    async def names_starting(self, prefix: str, limit: int) -> list[Named]: ...

    async def keywords_starting(self, prefix: str, limit: int) -> list[tuple[str, int]]: ...

    async def holder_counts(self, keywords: list[str]) -> list[int]: ...

    async def counts(self) -> Counts: ...

    async def edge_kinds(self) -> EdgeKinds: ...


Snapshot = MemorySnapshot | RemoteSnapshot


def as_number(distance: float, weighted: bool) -> int | float | None:
    """Hops are integers, and no route is null."""
    if distance == math.inf:
        return None
    return distance if weighted else int(distance)


def as_numbers(distances: list[float], weighted: bool) -> Iterable[int | float | None]:
    if math.inf in distances:
        return [as_number(distance, weighted) for distance in distances]
    return distances if weighted else map(int, distances)


def as_nodes(nodes: list[Named]) -> list[dict[str, Any]]:
    return [{"id": id, "name": name or None} for id, name in nodes]
