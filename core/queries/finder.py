"""The k nearest matches of a search, by the cheapest of three ways.

- *Lists* give a frequent keyword's first holders, and say how far that holds.
- A *scan* intersects the source's label with that of every match. It suits rare keywords.
- A search *outwards* from the source suits common ones, and any large k. It needs the graph at hand.

All three give the same results, so a wrong guess of their costs loses only time. A search outwards
gives up once it has cost as much as the way that it was to replace.
"""

import functools
import math
import sys
from typing import NamedTuple

import numpy as np

from hopmark.core.graph.rounding import ROUNDING, TIES
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.bits import count_bits, edit_bits, members_of
from hopmark.core.labels.packed.codec import COMPLETE
from hopmark.core.queries.cursors import Place
from hopmark.core.queries.in_memory import InMemory
from hopmark.core.queries.models import SearchQuery
from hopmark.core.queries.pace import ENDLESS, SECONDS_PER_WORK
from hopmark.core.queries.ranking import rank_keys
from hopmark.core.queries.seeker import SeekerAtHand
from hopmark.core.queries.snapshot import Group, Seeker, Snapshot
from hopmark.core.queries.truth import true_distances
from hopmark.core.search.lists import CUT, FEWEST_FOR_LISTS

_PAIRS_PER_MERGE = 250  # merging a keyword's lists costs as much as scanning so many holders
_WORK_PER_PAIR = 2000  # about that of a search to one more target
_OVERSHOOT = 1.5  # a search outwards must finish its last level
_CHAINS_PER_PAIR = 6  # likewise, looking through so many holders' repairs as scanning one


class _Found(NamedTuple):
    nodes: Array
    distances: Array
    proven: Array | None = None  # where it is known
    is_true: bool = False  # the members and their order are proven too

    def at(self, places: Array | slice) -> "_Found":
        proven = None if self.proven is None else self.proven[places]
        return _Found(self.nodes[places], self.distances[places], proven, self.is_true)


class Finder:
    def __init__(
        self,
        snapshot: Snapshot,
        query: SearchQuery,
        k: int,
        after: Place | None,
        seeker: Seeker,
    ) -> None:
        self.seeker = seeker
        self.needed_the_graph = False
        self._snapshot = snapshot
        self._k, self._after, self._limit = k, after, query.reach
        self._least = max(
            (query.min_distance or 0) / ROUNDING, after.distance / TIES if after else 0
        )
        self._graph = snapshot if isinstance(snapshot, InMemory) else None
        # So few are always scanned, and then each distance may be proven, even on a sketch.
        self._is_rare = sum(group.holders for group in seeker.groups) < FEWEST_FOR_LISTS

    @classmethod
    async def of(
        cls, snapshot: Snapshot, query: SearchQuery, k: int, after: Place | None
    ) -> "Finder":
        """Of the first k matches that come after a place."""
        return cls(snapshot, query, k, after, await snapshot.seeker(query))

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

    def is_proven(self, found: _Found, k: int) -> bool:
        """Whether no holder that is missing or misplaced could be as near as the last result."""
        least, radius = self._snapshot.least_radius, self.seeker.radius
        if found.is_true or COMPLETE in (least, radius):
            return True
        reach = found.distances[-1] if len(found.nodes) == k else self._limit / ROUNDING
        return bool(reach < radius + least)

    async def by_graph(self) -> _Found:
        """The truth, whatever it costs."""
        found = await self.truly(ENDLESS)
        assert found is not None
        return found

    async def truly(self, most: int) -> _Found | None:
        """The truth, if so much work will do: by a search outwards, or by one to each of a few matches."""
        assert self._graph is not None
        assert isinstance(self.seeker, SeekerAtHand)
        self.needed_the_graph = True
        matches = count_bits(self.seeker.wanted)
        if matches * _WORK_PER_PAIR >= self._expected_work():
            found = await self._explore_next(most)
            return found and await self._first(found)
        scanned = await self._estimated(members_of(self.seeker.wanted))
        if not await self._prove(scanned, np.arange(matches), most):
            return None
        return await self._first(scanned._replace(is_true=True))

    async def with_unreachable(self, found: _Found) -> _Found:
        """Where fewer than k were found, the matches with no route come after them."""
        assert self._graph is not None
        assert isinstance(self.seeker, SeekerAtHand)
        if len(found.nodes) == self._k:
            return found
        wanted = self.seeker.wanted.copy()
        graph, whole_seconds = self._graph, self._graph.router.whole_work * SECONDS_PER_WORK
        if graph.has_labels and count_bits(wanted) * graph.seconds_per_pair < whole_seconds:
            scanned = await self._estimated(members_of(wanted))
            await self._prove(scanned, np.arange(len(scanned.nodes)))
            nodes = scanned.nodes[scanned.distances == np.inf]
        else:
            reached = await self._explore(ENDLESS, (0, math.inf), ENDLESS)
            assert reached is not None
            edit_bits(wanted, ~reached.nodes.astype(np.int32))
            nodes = members_of(wanted)
        nodes = np.append(found.nodes, self._graph.listing.without_removed(nodes))
        distances = np.append(found.distances, np.full(len(nodes) - len(found.nodes), np.inf))
        whole = _Found(nodes, distances, is_true=True)
        return whole.at(await self._first_places(whole, self._k, math.inf))

    def _suits_lists(self, group: Group) -> bool:
        """With `all`, the rarest keyword's lists are read, and the others only filter them."""
        is_deep_enough = self._k * group.holders <= 2 * CUT * group.size
        is_first_page = self._after is None and not self._least
        return group.has_lists and is_deep_enough and is_first_page and not self._is_rare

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
        found = await self._first(_joined([part for part in parts if part is not None]))
        if self._snapshot.must_prove and found.proven is not None and not found.proven.all():
            return None
        return found

    async def _from_lists(self, group: Group) -> _Found | None:
        merged, k, limit = await self.seeker.merged(group), self._k, self._limit
        count = int(merged.distances.searchsorted(limit, "right"))
        is_all = merged.horizon > limit or merged.horizon == math.inf

        async def taken(part: slice) -> _Found:
            nodes, is_match = await self.seeker.matching(group, merged.nodes[part])
            return _Found(nodes[is_match], merged.distances[part][is_match])

        parts: list[_Found] = []
        start, step, matches = 0, k + 1, 0
        while not parts or (start < count and matches < k):  # in steps, since each may be a fetch
            if not is_all and matches + count - start < k:
                return None
            part = slice(start, min(start + step, count))
            parts.append(await taken(part))
            start, step, matches = part.stop, 4 * step, matches + len(parts[-1].nodes)
        if matches < k and not is_all:
            return None
        reach = max(part.distances.max(initial=0) for part in parts) if matches >= k else limit
        if self._snapshot.weighted and matches >= k:  # a sum that ties may be a little larger
            reach = min(reach * TIES, limit)
            if merged.horizon <= reach < math.inf:
                return None
            parts.append(await taken(slice(start, merged.distances.searchsorted(reach, "right"))))
        found, others = _joined(parts), await self.seeker.unlisted(group, reach)
        return found if others is None else await self._estimated(np.union1d(found.nodes, others))

    async def _scan(self, groups: list[Group]) -> _Found:
        members = [await self.seeker.members(group) for group in groups]
        found = await self._estimated(functools.reduce(np.union1d, members))
        assert found.proven is not None
        return found._replace(is_true=self._is_rare and bool(found.proven.all()))

    async def _estimated(self, nodes: Array) -> _Found:
        return _Found(nodes, *await self.seeker.estimates(nodes))

    async def _proven(self, scanned: _Found) -> _Found:
        """The first k. Where labels give only lower bounds, they rank until each of those is proven."""
        assert scanned.proven is not None
        if not self._snapshot.must_prove:
            return await self._first(scanned)
        if self._least or self._after:  # a bound before the page's start says nothing
            await self._prove(scanned, np.flatnonzero(scanned.distances <= self._least * TIES**2))
        depth = self._k
        while True:
            places = await self._first_places(scanned, depth)
            if scanned.proven[places[: self._k]].all():
                return scanned.at(places[: self._k])
            await self._prove(scanned, places)
            depth *= 2

    async def _prove(self, scanned: _Found, places: Array, most: int = ENDLESS) -> bool:
        assert self._graph is not None
        assert isinstance(self.seeker, SeekerAtHand)
        assert scanned.proven is not None
        if len(unproven := places[~scanned.proven[places]]):
            self.needed_the_graph = True
            ends = np.full(len(unproven), self.seeker.source), scanned.nodes[unproven]
            bounds = np.where(self._graph.must_prove, np.inf, scanned.distances[unproven])
            truth = await true_distances(self._graph, *ends, bounds, most)
            scanned.distances[unproven], scanned.proven[unproven] = truth
        return bool(scanned.proven[places].all())

    async def _outwards(self, pairs: int) -> _Found | None:
        """Where it is likely to cost less than intersecting so many labels, and then does."""
        if self._graph is None or self._is_rare:
            return None
        most = int(pairs * self._graph.seconds_per_pair / SECONDS_PER_WORK)
        k, facts = self._k, self._graph.contents.facts
        if self._expected_work() > most or not (found := await self._explore_next(most)):
            return None
        if self._graph.must_prove or (facts.is_exact and not facts.weighted):
            return await self._first(found)
        # Labels rank the results, even where they estimate, or round a sum in another way.
        first = await self._first(await self._estimated(found.nodes))
        if facts.is_exact or (len(found.nodes) < k and not self._least):
            return first
        reach = first.distances[-1] if len(first.nodes) == k else self._limit
        rivals = await self._explore(ENDLESS, (0, reach * TIES), most)
        return rivals and await self._first(await self._estimated(rivals.nodes))

    def _expected_work(self) -> float:
        """Of a search outwards, were the matches spread evenly."""
        assert self._graph is not None
        matches = sum(group.size for group in self.seeker.groups)
        share = _OVERSHOOT * self._k / max(matches, 1)
        return self._graph.router.whole_work * min(share, 1)

    async def _explore_next(self, most: int) -> _Found | None:
        """Enough for the page. Matches that tie with the cursor may be those of earlier ones."""
        span = self._least, self._limit
        found = await self._explore(self._k, span, most)
        if found is None or self._after is None or len(found.nodes) < self._k:
            return found
        left = len(await self._first_places(found, self._k))
        if left == self._k:
            return found
        return await self._explore(self._k + len(found.nodes) - left, span, most)

    async def _explore(self, k: int, span: tuple[float, float], most: int) -> _Found | None:
        assert self._graph is not None
        assert isinstance(self.seeker, SeekerAtHand)
        wanted = self.seeker.wanted
        goal = self.seeker.source, wanted, min(k, count_bits(wanted)), span
        found = await self._graph.pace.search(
            functools.partial(self._graph.router.nearest, *goal), most
        )
        return None if found is None else _Found(*found, is_true=True)

    async def _first(self, found: _Found) -> _Found:
        return found.at(await self._first_places(found, self._k))

    async def _first_places(self, found: _Found, k: int, limit: float | None = None) -> Array:
        """Of those within the page's range, which ends before infinity unless `limit` says so."""
        (nodes, distances, *_), after = found, self._after
        limit = min(self._limit, sys.float_info.max) if limit is None else limit
        keys_of = rank_keys if self._snapshot.weighted else np.asarray

        def select() -> Array:
            near = np.flatnonzero((distances >= self._least) & (distances <= limit))
            keys = keys_of(distances[near])
            if after is not None:
                last = keys_of(np.array([after.distance]))[0]
                is_left, tied = keys > last, np.flatnonzero(keys == last)
                is_left[tied] = self.seeker.follow(nodes[near[tied]], after.id)
                near, keys = near[is_left], keys[is_left]
            places: Array = near[self.seeker.first(nodes[near], keys, k)]
            return places

        return await self._snapshot.pace.run(select, self.seeker.seconds_to_rank(len(nodes)))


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
