"""The k nearest holders of keywords.

A frequent keyword's lists give the first holders of the true order, and say how far that holds.
Where that is not far enough, and for a rare keyword, the holders' own labels are scanned.
"""

import heapq
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hopmark.app.queries.batches import distances_from
from hopmark.app.queries.graph_search import search_graph
from hopmark.app.queries.nodes import (
    as_number,
    checked_id,
    named,
    node_table,
    require_nodes,
    within_length,
)
from hopmark.core.graph.ids import positions_of
from hopmark.core.graph.keywords import normal_keyword
from hopmark.core.graph.routes import Router
from hopmark.core.labels.packed.codec import COMPLETE, from_values, node_of, radius_of, unpack
from hopmark.core.search.lists import merge_lists, pages_for
from hopmark.core.store.overlay import KeywordChanges, overlay_of
from hopmark.core.store.pages import Row
from hopmark.core.store.postings import Posting
from hopmark.core.store.reader import View

_ROUNDING = 1 + 1e-12  # so that 0.1 + 0.2 is within a max_distance of 0.3


@dataclass(frozen=True)
class Question:
    source: str
    keywords: list[str]
    match_all: bool = True
    k: int = 10
    max_distance: float = math.inf
    include_source: bool = False
    exact: bool = False


async def search(view: View, question: Question) -> dict[str, Any]:
    source = checked_id(view, question.source)
    keywords = [
        within_length(word, view.store.settings)
        for word in dict.fromkeys(map(normal_keyword, question.keywords))
    ]
    forward, *heads = await view.read(
        (view.labels.sides[0], [source.encode()]), (view.catalog.postings, Posting.fields(keywords))
    )
    postings = list(map(Posting.parse, keywords, heads))
    finder = _Finder(view, (await overlay_of(view)).now(keywords), question, source, postings)
    if forward is None:
        (row,) = await require_nodes(view, [source])
        nearest, proven = [(0.0, source)] * finder.matches(row), [True]
        is_exact = True
    else:
        nearest = await finder.by_labels(forward)
        is_exact = finder.is_proven(forward, nearest)
        if question.exact and not is_exact:
            nearest, is_exact = await finder.by_graph(forward), True
        proven = [True] * len(nearest)
        if not is_exact:
            proven = (await distances_from(view, forward, [id for _, id in nearest]))[1].tolist()
    rows = await finder.rows([id for _, id in nearest])
    results = [
        named(row) | {"distance": as_number(distance, view.labels.weighted), "exact": is_proven}
        for row, (distance, _), is_proven in zip(rows, nearest, proven, strict=False)
    ]
    return {
        "source": source,
        "keywords": keywords,
        "results": results,
        "exact": is_exact,
        "index": view.labels.id,
    }


class _Finder:
    def __init__(
        self,
        view: View,
        overlay: KeywordChanges,
        question: Question,
        source: str,
        postings: list[Posting],
    ) -> None:
        self._view, self._overlay, self._question, self._postings = (
            view,
            overlay,
            question,
            postings,
        )
        self._excluded = None if question.include_source else source
        self._limit = question.max_distance * _ROUNDING
        self._found: dict[str, float] = {}
        self._rows: dict[str, Row] = {}
        self._has_proof_of_each = True  # every holder was looked at, and each distance is proven

    def matches(self, node: Row) -> bool:
        enough = all if self._question.match_all else any
        return node["id"] != self._excluded and enough(
            self._overlay.is_held(node, p.keyword) for p in self._postings
        )

    async def rows(self, ids: list[str]) -> list[Row]:
        if not self._view.catalog.names.rows:
            return [{"id": id, "name": ""} for id in ids]
        self._rows |= await node_table(self._view).find(id for id in ids if id not in self._rows)
        return [self._rows[id] for id in ids]

    async def by_labels(self, forward: bytes) -> list[tuple[float, str]]:
        """With `all`, the rarest keyword leads, and the others only filter."""
        leaders = self._postings
        if self._question.match_all:
            leaders = [min(leaders, key=lambda posting: posting.count)]
        unlisted: set[str] = set()
        for posting in leaders:
            if posting.first_hubs is not None and await self._from_lists(forward, posting):
                added = await node_table(self._view).find(self._overlay.added[posting.keyword])
                unlisted.update(id for id, row in added.items() if self.matches(row))
            else:
                unlisted |= await self._holders(
                    self._postings if self._question.match_all else [posting]
                )
        await self._scan(forward, sorted(unlisted))
        return heapq.nsmallest(self._question.k, ((d, id) for id, d in self._found.items()))

    async def _from_lists(self, forward: bytes, posting: Posting) -> bool:
        """Take the nearest matches from a keyword's lists. False where the lists are too short."""
        assert posting.first_hubs is not None
        source, k = unpack(from_values([forward])), self._question.k
        numbers, page_of_hub = pages_for(posting.first_hubs, source)
        merged = merge_lists(source, page_of_hub, await posting.pages(self._view, numbers.tolist()))
        count = int(np.searchsorted(merged.distances, self._limit, "right"))
        is_all = merged.horizon > self._limit or merged.horizon == math.inf
        start, step, matches = 0, k + 1, 0
        while start < count and matches < k and (is_all or matches + count - start >= k):
            part = slice(start, min(start + step, count))
            rows = await node_table(self._view).at(merged.nodes[part].tolist())
            for row, distance in zip(rows, merged.distances[part].tolist(), strict=True):
                if self.matches(row):
                    self._found[row["id"]], self._rows[row["id"]] = distance, row
                    matches += 1
            start, step = part.stop, 4 * step
        if is_all or matches >= k:
            self._has_proof_of_each = False
        return is_all or matches >= k

    async def _holders(self, postings: list[Posting]) -> set[str]:
        """The nodes that hold all of these keywords now."""
        common: set[str] | None = None
        for posting in sorted(postings, key=lambda posting: posting.count):
            holders = set(await posting.holders(self._view))
            holders |= self._overlay.added[posting.keyword]
            holders -= self._overlay.removed[posting.keyword]
            common = holders if common is None else common & holders
            if not common:
                break
        return (common or set()) - {self._excluded}

    async def _scan(self, forward: bytes, holders: list[str]) -> None:
        estimates, proven = await distances_from(self._view, forward, holders)
        self._has_proof_of_each &= bool(proven.all())
        for row in np.argsort(estimates, kind="stable")[: self._question.k].tolist():
            if estimates[row] <= self._limit and estimates[row] < math.inf:
                self._found[holders[row]] = float(estimates[row])

    def is_proven(self, forward: bytes, nearest: list[tuple[float, str]]) -> bool:
        """Whether no holder that is missing or misplaced could be as near as the last result."""
        least = self._view.labels.least_radius
        if self._has_proof_of_each or COMPLETE in (least, radius_of(forward)):
            return True
        reach = nearest[-1][0] if len(nearest) == self._question.k else self._question.max_distance
        return reach < radius_of(forward) + least

    async def by_graph(self, forward: bytes) -> list[tuple[float, str]]:
        groups = [self._postings] if self._question.match_all else [[p] for p in self._postings]
        holders = [id for group in groups for id in await self._holders(group)]

        def nearest(router: Router) -> list[tuple[float, str]]:
            wanted = np.unique(positions_of(holders, router.graph.ids))
            found = router.nearest(
                node_of(forward), wanted[wanted >= 0], self._question.k, self._limit
            )
            return [(distance, router.graph.ids[node].as_py()) for distance, node in found]

        return await search_graph(self._view, nearest)
