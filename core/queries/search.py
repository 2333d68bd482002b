"""The k nearest holders of keywords, by the cheapest of three ways.

- *Lists* give a frequent keyword's first holders, and say how far that holds.
- A *scan* intersects the source's label with that of every match. It suits rare keywords.
- A search *outwards* from the source suits common ones, and any large k. It needs the graph at hand.

All three give the same results, so a wrong guess of their costs loses only time. A search outwards
gives up once it has cost as much as the way that it was to replace.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.bits import count_bits
from hopmark.core.labels.packed.codec import COMPLETE
from hopmark.core.queries.in_memory import InMemory
from hopmark.core.queries.pace import ENDLESS, SECONDS_PER_WORK
from hopmark.core.queries.seeker import SeekerAtHand
from hopmark.core.queries.snapshot import Group, Seeker, Snapshot, as_number
from hopmark.core.queries.truth import true_distances
from hopmark.core.search.lists import CUT, FEWEST_FOR_LISTS

_ROUNDING = 1 + 1e-12  # so that 0.1 + 0.2 is within a max_distance of 0.3
_PAIRS_PER_MERGE = 250  # merging a keyword's lists costs as much as scanning so many holders
_OVERSHOOT = 1.5  # a search outwards must finish its last level
_CHAINS_PER_PAIR = 6  # likewise, looking through so many holders' repairs as scanning one


@dataclass(frozen=True)
class Question:
    source: str
    keywords: list[str]  # distinct
    match_all: bool = True
    k: int = 10
    max_distance: float = math.inf
    include_source: bool = False
    exact: bool = False

    @property
    def limit(self) -> float:
        return self.max_distance * _ROUNDING


class _Found(NamedTuple):
    nodes: Array
    distances: Array
    proven: Array | None = None  # where it is known
    is_true: bool = False  # the members and their order are proven too

    def at(self, places: Array) -> "_Found":
        proven = None if self.proven is None else self.proven[places]
        return _Found(self.nodes[places], self.distances[places], proven, self.is_true)


async def search(snapshot: Snapshot, question: Question) -> dict[str, Any]:
    finder = await _Finder.of(snapshot, question)
    found = await finder.nearest()
    is_exact = finder.is_proven(found)
    if not is_exact and question.exact:
        finder = await _Finder.of(await snapshot.in_memory(), question)
        found, is_exact = await finder.by_graph(), True
    proven = [True] * len(found.nodes)
    if not is_exact:
        proven = (await finder.seeker.estimates(found.nodes)).proven.tolist()
    rows = zip(
        await finder.seeker.named(found.nodes), found.distances.tolist(), proven, strict=True
    )
    snapshot.pace.answers += 1
    snapshot.pace.searched += finder.needed_the_graph
    weighted = snapshot.weighted
    return {
        "source": question.source,
        "keywords": question.keywords,
        "results": [
            {
                "id": id,
                "name": name or None,
                "distance": as_number(length, weighted),
                "exact": is_true,
            }
            for (id, name), length, is_true in rows
        ],
        "exact": is_exact,
        **snapshot.origin.fields(),
    }


class _Finder:
    def __init__(self, snapshot: Snapshot, question: Question, seeker: Seeker) -> None:
        self.seeker = seeker
        self.needed_the_graph = False
        self._snapshot = snapshot
        self._question = question
        self._graph = snapshot if isinstance(snapshot, InMemory) else None
        # So few are always scanned, and then each distance may be proven, even on a sketch.
        self._is_rare = sum(group.holders for group in seeker.groups) < FEWEST_FOR_LISTS

    @classmethod
    async def of(cls, snapshot: Snapshot, question: Question) -> "_Finder":
        words = question.keywords
        groups = [words] if question.match_all else [[word] for word in words]
        seeker = await snapshot.seeker(question.source, groups, question.include_source)
        return cls(snapshot, question, seeker)

    async def nearest(self) -> _Found:
        groups = self.seeker.groups
        if self._graph is not None and not self._graph.has_labels:
            await self._graph.await_repair(self._expected_work() * SECONDS_PER_WORK)
            if not self._graph.has_labels:
                return await self.by_graph()
        listed = [group for group in groups if self._suits_lists(group)]
        if listed:
            pairs = sum(self._merge_cost(g) if g in listed else g.size for g in groups)
            if found := await self._outwards(pairs) or await self._by_lists(listed):
                return found
        if found := await self._outwards(sum(group.size for group in groups)):
            return found
        return await self._proven(await self._scan(groups))

    def is_proven(self, found: _Found) -> bool:
        """Whether no holder that is missing or misplaced could be as near as the last result."""
        least, radius, question = self._snapshot.least_radius, self.seeker.radius, self._question
        if found.is_true or COMPLETE in (least, radius):
            return True
        reach = found.distances[-1] if len(found.nodes) == question.k else question.max_distance
        return bool(reach < radius + least)

    async def by_graph(self) -> _Found:
        """The truth, whatever it costs."""
        self.needed_the_graph = True
        found = await self._explore(self._question.k, self._question.limit, ENDLESS)
        assert found is not None
        return self._first(found)

    def _suits_lists(self, group: Group) -> bool:
        """With `all`, the rarest keyword's lists are read, and the others only filter them."""
        is_deep_enough = self._question.k * group.holders <= 2 * CUT * group.size
        return group.has_lists and is_deep_enough and not self._is_rare

    def _merge_cost(self, group: Group) -> int:
        is_repaired = self._graph is not None and self._graph.router.tick > 0
        return _PAIRS_PER_MERGE + is_repaired * group.size // _CHAINS_PER_PAIR

    async def _by_lists(self, listed: list[Group]) -> _Found | None:
        """None where a list is too short, or removed edges have spoilt what it gave."""
        parts = [await self._from_lists(group) for group in listed]
        if any(part is None for part in parts):
            return None
        if unlisted := [group for group in self.seeker.groups if group not in listed]:
            parts.append(await self._scan(unlisted))
        found = self._first(_joined([part for part in parts if part is not None]))
        if self._snapshot.must_prove and found.proven is not None and not found.proven.all():
            return None
        return found

    async def _from_lists(self, group: Group) -> _Found | None:
        merged, k, limit = await self.seeker.merged(group), self._question.k, self._question.limit
        count = int(merged.distances.searchsorted(limit, "right"))
        is_all = merged.horizon > limit or merged.horizon == math.inf
        parts: list[_Found] = []
        start, step, matches = 0, k + 1, 0
        while not parts or (start < count and matches < k):  # in steps, since each may be a fetch
            if not is_all and matches + count - start < k:
                return None
            part = slice(start, min(start + step, count))
            nodes, is_match = await self.seeker.matching(group, merged.nodes[part])
            parts.append(_Found(nodes[is_match], merged.distances[part][is_match]))
            start, step, matches = part.stop, 4 * step, matches + len(parts[-1].nodes)
        if matches < k and not is_all:
            return None
        found = _joined(parts)
        others = await self.seeker.unlisted(group, found.distances.max() if matches >= k else limit)
        return found if others is None else await self._estimated(np.union1d(found.nodes, others))

    async def _scan(self, groups: list[Group]) -> _Found:
        members = [await self.seeker.members(group) for group in groups]
        found = await self._estimated(functools.reduce(np.union1d, members))
        assert found.proven is not None
        return found._replace(is_true=self._is_rare and bool(found.proven.all()))

    async def _estimated(self, nodes: Array) -> _Found:
        return _Found(nodes, *await self.seeker.estimates(nodes))

    async def _proven(self, scanned: _Found) -> _Found:
        """The first k. Under changes they are ranked by lower bounds, until each of them is proven."""
        assert scanned.proven is not None
        while True:
            places = self._first_places(scanned)
            unproven = places[~scanned.proven[places]]
            if not len(unproven) or not self._snapshot.must_prove:
                return scanned.at(places)
            assert self._graph is not None
            assert isinstance(self.seeker, SeekerAtHand)
            self.needed_the_graph = True
            ends = np.full(len(unproven), self.seeker.source), scanned.nodes[unproven]
            truth = await true_distances(self._graph, *ends, np.full(len(unproven), np.inf))
            scanned.distances[unproven], scanned.proven[unproven] = truth, True

    async def _outwards(self, pairs: int) -> _Found | None:
        """Where it is likely to cost less than intersecting so many labels, and then does."""
        if self._graph is None or self._is_rare:
            return None
        most = int(pairs * self._graph.seconds_per_pair / SECONDS_PER_WORK)
        k, limit, facts = self._question.k, self._question.limit, self._graph.contents.facts
        if self._expected_work() > most or not (found := await self._explore(k, limit, most)):
            return None
        if self._graph.router.tick or (facts.is_exact and not facts.weighted):
            return self._first(found)
        # Labels rank the results, even where they estimate, or round a sum in another way.
        first = self._first(await self._estimated(found.nodes))
        if facts.is_exact or len(found.nodes) < k:
            return first
        reach = first.distances[-1] if len(first.nodes) == k else limit
        rivals = await self._explore(ENDLESS, reach * _ROUNDING, most)
        return rivals and self._first(await self._estimated(rivals.nodes))

    def _expected_work(self) -> float:
        """Of a search outwards, were the matches spread evenly."""
        assert self._graph is not None
        matches = sum(group.size for group in self.seeker.groups)
        share = _OVERSHOOT * self._question.k / max(matches, 1)
        return self._graph.router.whole_work * min(share, 1)

    async def _explore(self, k: int, limit: float, most: int) -> _Found | None:
        assert self._graph is not None
        assert isinstance(self.seeker, SeekerAtHand)
        wanted = self.seeker.wanted
        goal = self.seeker.source, wanted, min(k, count_bits(wanted)), limit
        found = await self._graph.pace.search(
            functools.partial(self._graph.router.nearest, 0, *goal), most
        )
        return None if found is None else _Found(*found, is_true=True)

    def _first(self, found: _Found) -> _Found:
        return found.at(self._first_places(found))

    def _first_places(self, found: _Found) -> Array:
        k, distances = self._question.k, found.distances
        reach = min(self._question.limit, np.finfo(float).max)
        if len(distances) > k:
            reach = min(reach, np.partition(distances, k - 1)[k - 1])
        near = np.flatnonzero(distances <= reach)
        places: Array = near[self.seeker.first(found.nodes[near], distances[near], k)]
        return places


def _joined(parts: list[_Found]) -> _Found:
    """Each node once. A part that says nothing of proofs comes from labels that have not changed."""
    if len(parts) == 1:
        return parts[0]
    nodes, firsts = np.unique(np.concatenate([part.nodes for part in parts]), return_index=True)
    distances = np.concatenate([part.distances for part in parts])
    proven = np.concatenate(
        [np.ones(len(p.nodes), np.bool_) if p.proven is None else p.proven for p in parts]
    )
    return _Found(nodes, distances[firsts], proven[firsts])
