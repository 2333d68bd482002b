"""The inputs of one search, fetched from Redis. Its nodes are ids, in arrays of objects."""

import heapq

import numpy as np

from hopmark.core.kernels.arrays import Array
from hopmark.core.labels.packed.codec import empty_label, from_values, radius_of, unpack
from hopmark.core.labels.packed.one_to_many import many_pairs
from hopmark.core.queries.snapshot import Estimates, Group, Named
from hopmark.core.search.lists import Merged, merge_lists, pages_of_hubs
from hopmark.core.store.fetched_labels import LABELS_PER_READ, read_labels
from hopmark.core.store.pages import PageReader, Row
from hopmark.core.store.postings import Posting
from hopmark.core.store.view import View

_SECONDS_PER_RANK = 1e-7


class SeekerInRedis:
    def __init__(
        self,
        view: View,
        source: str,
        own: bytes | Row,
        postings: dict[str, Posting],
        groups: list[list[str]],
        include_source: bool,
    ) -> None:
        """`own` is the source's label; or its row, where it is isolated and has none."""
        self._view = view
        self._source = source
        self._excluded = None if include_source else source
        self._label = from_values([own if isinstance(own, bytes) else empty_label()])
        self._isolated = None if isinstance(own, bytes) else own
        self._postings = postings
        self._table = PageReader(view, view.catalog.nodes)
        self._rows: dict[str, Row] = {}
        self.radius = radius_of(self._label, 0)
        self.groups = list(map(self._group, groups))

    async def members(self, group: Group) -> Array:
        if self._isolated is not None:
            return _nodes([self._source] if self._is_member(group, self._isolated) else [])
        members = await self._postings[group.keywords[0]].holders(self._view)
        for keyword in group.keywords[1:]:
            if members:
                others = set(await self._postings[keyword].holders(self._view))
                members = list(filter(others.__contains__, members))
        return _nodes([id for id in members if id != self._excluded])

    async def merged(self, group: Group) -> Merged:
        posting, (_, hubs, distances) = self._postings[group.keywords[0]], unpack(self._label)
        assert posting.first_hubs is not None
        numbers, page_of_hub = np.unique(
            pages_of_hubs(posting.first_hubs, hubs), return_inverse=True
        )
        pages = await posting.pages(self._view, numbers.tolist())
        return merge_lists(hubs, distances, page_of_hub, pages)

    async def matching(self, group: Group, numbers: Array) -> tuple[Array, Array]:
        rows = await self._table.at(numbers.tolist())
        self._rows |= {row["id"]: row for row in rows}
        is_member = np.array([self._is_member(group, row) for row in rows], np.bool_)
        return _nodes([row["id"] for row in rows]), is_member

    async def unlisted(self, group: Group, reach: float) -> None:
        return None

    async def estimates(self, nodes: Array) -> Estimates:
        found = Estimates(np.empty(len(nodes)), np.empty(len(nodes), np.bool_))
        labels = self._view.labels
        for start in range(0, len(nodes), LABELS_PER_READ):
            part = slice(start, start + LABELS_PER_READ)
            ids = list(map(str.encode, nodes[part]))
            packed, _ = await read_labels(self._view, labels.sides[-1], ids)
            ends = self._label, np.zeros(len(ids), np.int64), packed, np.arange(len(ids))
            found.distances[part], found.proven[part] = many_pairs(*ends, labels.nodes)
        is_source = nodes == self._source
        found.distances[is_source], found.proven[is_source] = 0, True
        return found

    def first(self, nodes: Array, keys: Array, k: int) -> Array:
        last = np.partition(keys, k - 1)[k - 1] if len(keys) > k else np.inf
        near = np.flatnonzero(keys <= last)
        ranks = zip(keys[near].tolist(), nodes[near], near.tolist(), strict=True)
        return np.array([place for _, _, place in heapq.nsmallest(k, ranks)], np.int64)

    def follow(self, nodes: Array, id: str) -> Array:
        are_later: Array = nodes > id
        return are_later

    def seconds_to_rank(self, count: int) -> float:
        return _SECONDS_PER_RANK * count

    async def named(self, nodes: Array) -> list[Named]:
        if not self._view.catalog.names.rows:
            return [(id, "") for id in nodes]
        self._rows |= await self._table.find(id for id in nodes if id not in self._rows)
        return [(id, self._rows[id]["name"]) for id in nodes]

    def _group(self, keywords: list[str]) -> Group:
        ordered = tuple(sorted(keywords, key=lambda keyword: self._postings[keyword].count))
        rarest = self._postings[ordered[0]]
        has_lists = rarest.first_hubs is not None and self._isolated is None
        return Group(ordered, rarest.count, rarest.count, has_lists)

    def _is_member(self, group: Group, row: Row) -> bool:
        return row["id"] != self._excluded and all(k in row["keywords"] for k in group.keywords)


def _nodes(ids: list[str]) -> Array:
    return np.array(ids, object)
