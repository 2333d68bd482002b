"""The `Candidates` of an index in Redis. Its nodes are ids, in arrays of objects."""

import heapq

import numpy as np

from hopmark.core.kernels.arrays import Array
from hopmark.core.labels.packed.codec import empty_label, from_values, radius_of, unpack
from hopmark.core.labels.packed.one_to_many import many_pairs
from hopmark.core.queries.bounds import Bounds
from hopmark.core.queries.nearest.candidates import Group, Named
from hopmark.core.search.lists import Merged, merge_lists, pages_of_hubs
from hopmark.core.store.serving.fetched.fetcher import Fetcher
from hopmark.core.store.serving.fetched.labels import LABELS_PER_READ, read_labels
from hopmark.core.store.serving.fetched.pages import PageReader, Row
from hopmark.core.store.serving.fetched.postings import Posting

_SECONDS_PER_RANK = 1e-7


class FetchedCandidates:
    def __init__(
        self,
        fetcher: Fetcher,
        source: str,
        own: bytes | Row,
        postings: dict[str, Posting],
        groups: list[list[str]],
        include_source: bool,
    ) -> None:
        """`own` is the source's label; or its row, where it is isolated and has none."""
        self._fetcher = fetcher
        self._source = source
        self._excluded = None if include_source else source
        self._label = from_values([own if isinstance(own, bytes) else empty_label()])
        self._isolated = None if isinstance(own, bytes) else own
        self._postings = postings
        self._table = PageReader(fetcher, fetcher.catalog.nodes)
        self._rows: dict[str, Row] = {}
        self.radius = radius_of(self._label, 0)
        self.groups = list(map(self._group, groups))

    async def members(self, group: Group) -> Array:
        if self._isolated is not None:
            return _nodes([self._source] if self._is_member(group, self._isolated) else [])
        members = await self._postings[group.keywords[0]].holders(self._fetcher)
        for keyword in group.keywords[1:]:
            if members:
                others = set(await self._postings[keyword].holders(self._fetcher))
                members = list(filter(others.__contains__, members))
        return _nodes([id for id in members if id != self._excluded])

    async def merged(self, group: Group) -> Merged:
        posting, (_, hubs, distances) = self._postings[group.keywords[0]], unpack(self._label)
        numbers, page_of_hub = np.unique(
            pages_of_hubs(posting.first_hubs, hubs), return_inverse=True
        )
        pages = await posting.pages(self._fetcher, numbers.tolist())
        return merge_lists(hubs, distances, page_of_hub, pages)

    async def matching(self, group: Group, numbers: Array) -> tuple[Array, Array]:
        rows = await self._table.at(numbers.tolist())
        self._rows |= {row["id"]: row for row in rows}
        is_member = np.array([self._is_member(group, row) for row in rows], np.bool_)
        return _nodes([row["id"] for row in rows]), is_member

    async def unlisted(self, group: Group, reach: float) -> None:
        return None

    async def bounds(self, nodes: Array) -> Bounds:
        bounds = Bounds.filled(len(nodes), 0, np.inf)
        labels = self._fetcher.labels
        for start in range(0, len(nodes), LABELS_PER_READ):
            part = slice(start, start + LABELS_PER_READ)
            ids = list(map(str.encode, nodes[part]))
            packed, _ = await read_labels(self._fetcher, labels.sides[-1], ids)
            ends = self._label, np.zeros(len(ids), np.int64), packed, np.arange(len(ids))
            bounds.put(part, *Bounds.of_estimates(*many_pairs(*ends, labels.nodes)))
        bounds.put(nodes == self._source, 0, 0)
        return bounds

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
        if not self._fetcher.catalog.names.rows:
            return [(id, "") for id in nodes]
        self._rows |= await self._table.find(id for id in nodes if id not in self._rows)
        return [(id, self._rows[id]["name"]) for id in nodes]

    def _group(self, keywords: list[str]) -> Group:
        ordered = tuple(sorted(keywords, key=lambda keyword: self._postings[keyword].count))
        rarest = self._postings[ordered[0]]
        has_lists = len(rarest.first_hubs) > 0 and self._isolated is None
        return Group(ordered, rarest.count, rarest.count, has_lists)

    def _is_member(self, group: Group, row: Row) -> bool:
        return row["id"] != self._excluded and all(k in row["keywords"] for k in group.keywords)


def _nodes(ids: list[str]) -> Array:
    return np.array(ids, object)
