"""The snapshot of an index that stays in Redis: each query fetches the labels and pages that it needs.

It serves only while no change is pending.
"""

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
from hopmark.core.queries.current import Moment
from hopmark.core.queries.in_memory import InMemory
from hopmark.core.queries.models import SearchQuery
from hopmark.core.queries.pace import Pace
from hopmark.core.queries.snapshot import Counts, Estimates, Named, Origin
from hopmark.core.search.names import KEY_LENGTH, keys_starting
from hopmark.core.store.fetched_labels import SECONDS_PER_PAIR, read_labels
from hopmark.core.store.fetched_seeker import SeekerInRedis
from hopmark.core.store.pages import PageReader, Row
from hopmark.core.store.postings import Posting
from hopmark.core.store.records import Pages
from hopmark.core.store.view import View

_IDS_PER_BLOCK = 16_384  # bounds the labels that a request holds at once
_IDS_PER_LOOKUP = 1024
_SECONDS_PER_SORTED_CELL = 2e-7


class Fetched:
    must_prove = False
    proof_work = 0

    def __init__(self, view: View, pace: Pace, graph: Callable[[], Awaitable[Moment]]) -> None:
        """`graph` gives the same state in memory, without its labels."""
        self.pace = pace
        self.weighted, self.least_radius = view.labels.weighted, view.labels.least_radius
        self.directed, self.estimates_id = view.labels.directed, view.labels.estimates_id
        self._view = view
        self._graph = graph

    @property
    def origin(self) -> Origin:
        assert self._view.markers is not None, "known after the first read"
        return Origin(self._view.labels.id, self._view.markers.revision)

    async def in_memory(self) -> InMemory:
        await self._view.confirm()
        return InMemory(await self._graph(), self.origin, self.pace)

    async def estimate(self, source: str, target: str) -> tuple[float, bool]:
        sides = self._view.labels.sides
        forward, backward = await self._view.read(
            (sides[0], [source.encode()]), (sides[-1], [target.encode()])
        )
        if forward is None or backward is None:
            await self._require([source, target])
        if source == target:
            return 0.0, True
        if forward is None or backward is None:
            return math.inf, True
        both = np.frombuffer(bytearray(forward + backward), np.uint8)
        return between(both, 0, both, len(forward))

    async def estimates(
        self, ids: pa.Array, sources: Array, targets: Array
    ) -> tuple[Estimates, Array]:
        def plan() -> tuple[pa.Array, Array, Array, Array, list[Array]]:
            encoded = ids.dictionary_encode()
            codes = encoded.indices.to_numpy()
            starts, ends = codes[sources], codes[targets]
            blocks = _blocks(len(encoded.dictionary), starts, ends)
            return encoded.dictionary, codes, starts, ends, blocks

        seconds = _SECONDS_PER_SORTED_CELL * (len(ids) + len(sources))
        distinct, codes, starts, ends, blocks = await self.pace.run(plan, seconds)
        found = Estimates(np.full(len(starts), np.inf), np.ones(len(starts), np.bool_))
        is_known = np.zeros(len(distinct), np.bool_)
        for block in blocks:
            part = await self._block(distinct, starts[block], ends[block], is_known)
            found.distances[block], found.proven[block] = part
        await self._find_unlabelled(distinct, is_known, len(starts) > 0)
        await self._view.confirm()
        is_same = (starts == ends) & is_known[starts]
        found.distances[is_same], found.proven[is_same] = 0, True
        return found, is_known[codes]

    async def _block(
        self, ids: pa.Array, sources: Array, targets: Array, has_label: Array
    ) -> tuple[Array, Array]:
        """Also notes which ids have labels."""
        labels, seconds = self._view.labels, SECONDS_PER_PAIR * len(sources)
        ends = [sources, targets] if labels.directed else [np.concatenate([sources, targets])]
        needs = await self.pace.run(
            lambda: [np.unique(end, return_inverse=True) for end in ends], seconds / 10
        )
        sides, rows = [], []
        for side, (needed, places) in zip(labels.sides, needs, strict=True):
            fields = ids.take(needed).cast(pa.large_binary()).to_pylist()
            packed, has_label[needed] = await read_labels(self._view, side, fields)
            sides.append(packed)
            rows.append(places)
        source_rows, target_rows = rows if labels.directed else np.split(rows[0], 2)
        pairs = sides[0], source_rows, sides[-1], target_rows, labels.nodes
        return await self.pace.run(functools.partial(many_pairs, *pairs), seconds)

    async def _find_unlabelled(self, ids: pa.Array, is_known: Array, were_read: bool) -> None:
        """Those in the node or keyword table alone; or all, where no cell needed their labels."""
        if not were_read or self._view.catalog.nodes.rows > self._view.labels.nodes:
            rows = np.flatnonzero(~is_known)
            for start in range(0, len(rows), _IDS_PER_LOOKUP):
                part = rows[start : start + _IDS_PER_LOOKUP]
                wanted = ids.take(part).to_pylist()
                found = await self._table(self._view.catalog.nodes).find(wanted)
                is_known[part] = [id in found for id in wanted]
                await self.pace.pause(0)

    async def seeker(self, query: SearchQuery) -> SeekerInRedis:
        view, source, keywords = self._view, query.source, query.keyword
        label, *heads = await view.read(
            (view.labels.sides[0], [source.encode()]),
            (view.catalog.postings, Posting.fields(keywords)),
        )
        postings = dict(zip(keywords, map(Posting.parse, keywords, heads), strict=True))
        own = label or (await self._require([source]))[0]
        return SeekerInRedis(view, source, own, postings, query.groups, query.include_source)

    async def node(self, id: str) -> dict[str, Any]:
        return (await self._require([id]))[0]

    async def ids_starting(self, prefix: str, limit: int) -> list[Named]:
        rows = await self._starting(self._view.catalog.nodes, prefix, limit)
        return [(row["id"], row["name"]) for row in rows]

    async def names_starting(self, prefix: str, limit: int) -> list[Named]:
        catalog = self._view.catalog
        if catalog.names.rows and not catalog.has_bare_names:
            return await (await self.in_memory()).names_starting(prefix, limit)
        found: dict[str, str] = {}
        names = self._table(self._view.catalog.names).starting_with(prefix[:KEY_LENGTH])
        async with contextlib.aclosing(names) as parts:
            while len(found) < limit and (keys := await anext(parts, None)) is not None:
                for row in await self._table(self._view.catalog.nodes).at(k["node"] for k in keys):
                    if keys_starting(row["name"], prefix):
                        found.setdefault(row["id"], row["name"])
        return list(found.items())[:limit]

    async def keywords_starting(self, prefix: str, limit: int) -> list[tuple[str, int]]:
        rows = await self._starting(self._view.catalog.keywords, prefix, limit)
        return [(row["keyword"], row["nodes"]) for row in rows]

    async def holder_counts(self, keywords: list[str]) -> list[int]:
        heads = await self._view.read((self._view.catalog.postings, Posting.fields(keywords)))
        return [posting.count for posting in map(Posting.parse, keywords, heads)]

    async def counts(self) -> Counts:
        await self._view.confirm()
        catalog = self._view.catalog
        return Counts(catalog.nodes.rows, self._view.labels.edges, catalog.keywords.rows)

    def _table(self, pages: Pages) -> PageReader:
        return PageReader(self._view, pages)

    async def _starting(self, pages: Pages, prefix: str, limit: int) -> list[Row]:
        found: list[Row] = []
        async with contextlib.aclosing(self._table(pages).starting_with(prefix)) as parts:
            while len(found) < limit and (rows := await anext(parts, None)) is not None:
                found += rows
        await self._view.confirm()
        return found[:limit]

    async def _require(self, ids: Sequence[str]) -> list[Row]:
        found = await self._table(self._view.catalog.nodes).find(ids)
        await self._view.confirm()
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
