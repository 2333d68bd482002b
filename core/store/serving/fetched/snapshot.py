"""The `RemoteSnapshot` of an index in Redis. It serves only while no change is pending."""

import contextlib
import functools
import math
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from hopmark.core.errors import unknown_node
from hopmark.core.kernels.arrays import Array
from hopmark.core.labels.packed.intersect import between
from hopmark.core.labels.packed.one_to_many import many_pairs
from hopmark.core.memory.live_index import Version
from hopmark.core.queries.bounds import Bounds, PairBounds, of_estimate
from hopmark.core.queries.executor import Executor
from hopmark.core.queries.models import SearchQuery
from hopmark.core.queries.nearest.candidates import Named
from hopmark.core.queries.snapshot import Counts, EdgeKinds, MemorySnapshot, Origin
from hopmark.core.search.names import KEY_LENGTH, keys_starting
from hopmark.core.store.records import Pages
from hopmark.core.store.serving.fetched.candidates import FetchedCandidates
from hopmark.core.store.serving.fetched.fetcher import Fetcher
from hopmark.core.store.serving.fetched.labels import SECONDS_PER_PAIR, read_labels
from hopmark.core.store.serving.fetched.pages import PageReader, Row
from hopmark.core.store.serving.fetched.postings import Posting

_IDS_PER_BLOCK = 16_384  # bounds the labels that a request holds at once
_IDS_PER_LOOKUP = 1024
_SECONDS_PER_SORTED_CELL = 2e-7


class FetchedSnapshot:
    proof_budget = 0

    def __init__(
        self, fetcher: Fetcher, executor: Executor, graph: Callable[[], Awaitable[Version]]
    ) -> None:
        """`graph` gives the same state in memory, without its labels."""
        self.executor, self.state = executor, fetcher.state
        self.weighted, self.least_radius = fetcher.labels.weighted, fetcher.labels.least_radius
        self.directed, self.estimates_id = fetcher.labels.directed, fetcher.labels.estimates_id
        self._fetcher = fetcher
        self._graph = graph

    @property
    def origin(self) -> Origin:
        assert self._fetcher.head is not None, "known after the first read"
        return Origin(self._fetcher.labels.id, self._fetcher.head.revision)

    async def in_memory(self) -> MemorySnapshot:
        await self._fetcher.confirm()
        return MemorySnapshot(await self._graph(), self.origin, self.executor)

    async def pair_bounds(self, source: str, target: str) -> PairBounds:
        sides = self._fetcher.labels.sides
        forward, backward = await self._fetcher.read(
            (sides[0], [source.encode()]), (sides[-1], [target.encode()])
        )
        if forward is None or backward is None:
            await self._require([source, target])
        if source == target:
            return 0.0, 0.0
        if forward is None or backward is None:
            return math.inf, math.inf
        both = np.frombuffer(bytearray(forward + backward), np.uint8)
        return of_estimate(*between(both, 0, both, len(forward)))

    async def batch_bounds(
        self, ids: pa.Array, sources: Array, targets: Array
    ) -> tuple[Bounds, Array]:
        def plan() -> tuple[pa.Array, Array, Array, Array, list[Array]]:
            encoded = ids.dictionary_encode()
            codes = encoded.indices.to_numpy()
            starts, ends = codes[sources], codes[targets]
            blocks = _blocks(len(encoded.dictionary), starts, ends)
            return encoded.dictionary, codes, starts, ends, blocks

        seconds = _SECONDS_PER_SORTED_CELL * (len(ids) + len(sources))
        distinct, codes, starts, ends, blocks = await self.executor.run(plan, seconds)
        bounds = Bounds.filled(len(starts), math.inf, math.inf)
        is_known = np.zeros(len(distinct), np.bool_)
        for block in blocks:
            part = await self._block(distinct, starts[block], ends[block], is_known)
            bounds.put(block, *Bounds.of_estimates(*part))
        await self._find_unlabelled(distinct, is_known, np.concatenate([starts, ends]))
        await self._fetcher.confirm()
        bounds.put((starts == ends) & is_known[starts], 0, 0)
        return bounds, is_known[codes]

    async def _block(
        self, ids: pa.Array, sources: Array, targets: Array, has_label: Array
    ) -> tuple[Array, Array]:
        """Also notes which ids have labels."""
        labels, seconds = self._fetcher.labels, SECONDS_PER_PAIR * len(sources)
        ends = [sources, targets] if labels.directed else [np.concatenate([sources, targets])]
        needs = await self.executor.run(
            lambda: [np.unique(end, return_inverse=True) for end in ends], seconds / 10
        )
        sides, rows = [], []
        for side, (needed, places) in zip(labels.sides, needs, strict=True):
            fields = ids.take(needed).cast(pa.large_binary()).to_pylist()
            packed, has_label[needed] = await read_labels(self._fetcher, side, fields)
            sides.append(packed)
            rows.append(places)
        source_rows, target_rows = rows if labels.directed else np.split(rows[0], 2)
        pairs = sides[0], source_rows, sides[-1], target_rows, labels.nodes
        return await self.executor.run(functools.partial(many_pairs, *pairs), seconds)

    async def _find_unlabelled(self, ids: pa.Array, is_known: Array, were_read: Array) -> None:
        """Those in the node or keyword table alone, and those whose labels no cell needed."""
        nodes, is_in_doubt = self._fetcher.catalog.nodes, ~is_known
        if nodes.rows == self._fetcher.labels.nodes:
            is_in_doubt[were_read] = False
        rows = np.flatnonzero(is_in_doubt)
        for start in range(0, len(rows), _IDS_PER_LOOKUP):
            part = rows[start : start + _IDS_PER_LOOKUP]
            wanted = ids.take(part).to_pylist()
            found = await self._table(nodes).find(wanted)
            is_known[part] = [id in found for id in wanted]
            await self.executor.pause(0)

    async def candidates(self, query: SearchQuery) -> FetchedCandidates:
        fetcher, source, keywords = self._fetcher, query.source, query.keyword
        label, *heads = await fetcher.read(
            (fetcher.labels.sides[0], [source.encode()]),
            (fetcher.catalog.postings, Posting.fields(keywords)),
        )
        postings = dict(zip(keywords, map(Posting.parse, keywords, heads), strict=True))
        own = label or (await self._require([source]))[0]
        return FetchedCandidates(fetcher, source, own, postings, query.groups, query.include_source)

    async def node(self, id: str) -> dict[str, Any]:
        return (await self._require([id]))[0]

    async def ids_starting(self, prefix: str, limit: int) -> list[Named]:
        rows = await self._starting(self._fetcher.catalog.nodes, prefix, limit)
        return [(row["id"], row["name"]) for row in rows]

    async def names_starting(self, prefix: str, limit: int) -> list[Named]:
        catalog = self._fetcher.catalog
        if catalog.names.rows and not catalog.has_bare_names:
            return await (await self.in_memory()).names_starting(prefix, limit)
        found: dict[str, str] = {}
        names = self._table(self._fetcher.catalog.names).starting_with(prefix[:KEY_LENGTH])
        async with contextlib.aclosing(names) as parts:
            while len(found) < limit and (keys := await anext(parts, None)) is not None:
                for row in await self._table(self._fetcher.catalog.nodes).at(
                    k["node"] for k in keys
                ):
                    if keys_starting(row["name"], prefix):
                        found.setdefault(row["id"], row["name"])
        return list(found.items())[:limit]

    async def keywords_starting(self, prefix: str, limit: int) -> list[tuple[str, int]]:
        rows = await self._starting(self._fetcher.catalog.keywords, prefix, limit)
        return [(row["keyword"], row["nodes"]) for row in rows]

    async def holder_counts(self, keywords: list[str]) -> list[int]:
        heads = await self._fetcher.read((self._fetcher.catalog.postings, Posting.fields(keywords)))
        return [posting.count for posting in map(Posting.parse, keywords, heads)]

    async def counts(self) -> Counts:
        await self._fetcher.confirm()
        catalog = self._fetcher.catalog
        return Counts(catalog.nodes.rows, self._fetcher.labels.edges, catalog.keywords.rows)

    async def edge_kinds(self) -> EdgeKinds:
        await self._fetcher.confirm()
        return self._fetcher.labels.counted_types, self._fetcher.labels.timed

    def _table(self, pages: Pages) -> PageReader:
        return PageReader(self._fetcher, pages)

    async def _starting(self, pages: Pages, prefix: str, limit: int) -> list[Row]:
        found: list[Row] = []
        async with contextlib.aclosing(self._table(pages).starting_with(prefix)) as parts:
            while len(found) < limit and (rows := await anext(parts, None)) is not None:
                found += rows
        await self._fetcher.confirm()
        return found[:limit]

    async def _require(self, ids: Sequence[str]) -> list[Row]:
        found = await self._table(self._fetcher.catalog.nodes).find(ids)
        await self._fetcher.confirm()
        for id in ids:
            if id not in found:
                raise unknown_node(id)
        return [found[id] for id in ids]


def _blocks(ids: int, sources: Array, targets: Array) -> list[Array]:
    """The cells, in groups that need at most `_IDS_PER_BLOCK` labels for each end."""
    if ids <= _IDS_PER_BLOCK:
        return [np.arange(len(sources))]
    order = np.lexsort((targets, sources // _IDS_PER_BLOCK))
    new_sources = np.diff(sources[order] // _IDS_PER_BLOCK) != 0
    labels_so_far = np.cumsum(np.diff(targets[order]) != 0)
    new_targets = np.diff(labels_so_far // _IDS_PER_BLOCK, prepend=0) != 0
    return np.split(order, np.flatnonzero(new_sources | new_targets) + 1)
