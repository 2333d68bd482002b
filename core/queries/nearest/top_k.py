"""Ranks a search's candidates: the first k after its cursor and within its range, with ties by id."""

import sys
from collections.abc import Awaitable, Callable
from typing import NamedTuple

import numpy as np

from hopmark.core.graph.rounding import ROUNDING, TIES
from hopmark.core.kernels.arrays import Array
from hopmark.core.labels.packed.codec import COMPLETE
from hopmark.core.queries.bounds import Bounds
from hopmark.core.queries.cursors import Place
from hopmark.core.queries.models import SearchQuery
from hopmark.core.queries.nearest.candidates import Candidates
from hopmark.core.queries.ranking import rank_keys
from hopmark.core.queries.views.view import View
from hopmark.core.search.lists import FEWEST_FOR_LISTS


class Matches(NamedTuple):
    nodes: Array
    bounds: Bounds
    is_true: bool = False  # it is proven too that none is missing

    def at(self, places: Array | slice) -> "Matches":
        return Matches(self.nodes[places], self.bounds.at(places), self.is_true)


class TopK:
    def __init__(
        self,
        view: View,
        candidates: Candidates,
        query: SearchQuery,
        after: Place | None,
        mutual: Callable[[Array], Awaitable[Array]] | None = None,
    ) -> None:
        """Where `mutual` counts nodes' mutual neighbours, ties go by those before they go by id."""
        self.view, self.candidates, self.after, self.mutual = view, candidates, after, mutual
        self.k = query.k + 1  # one more tells whether there is a next page
        self.least = max(
            (query.min_distance or 0) / ROUNDING, after.distance / TIES if after else 0
        )
        self.limit = query.reach
        # So few are always scanned, and then each distance may be proven, even on a sketch.
        self.is_rare = sum(group.holders for group in candidates.groups) < FEWEST_FOR_LISTS

    def distances(self, matches: Matches) -> Array:
        """Those that rank them. Where estimates may not, lower bounds do until they are proven."""
        return matches.bounds.upper if self.view.estimates_id else matches.bounds.lower

    def is_proven(self, first: Matches, k: int) -> bool:
        """Whether no match that is missing or misplaced could be as near as the k-th."""
        radii = self.view.snapshot.least_radius, self.candidates.radius
        if first.is_true or not self.view.estimates_id or COMPLETE in radii:
            return True
        reach = first.bounds.upper[-1] if len(first.nodes) == k else self.limit / ROUNDING
        return bool(reach < sum(radii))

    async def bounded(self, nodes: Array) -> Matches:
        return Matches(nodes, await self.candidates.bounds(nodes))

    async def first(self, matches: Matches) -> Matches:
        return matches.at(await self.places(matches, self.k))

    async def places(self, matches: Matches, k: int, with_unreachable: bool = False) -> Array:
        """Of the first k that may be on the page."""
        nodes, distances, after = matches.nodes, self.distances(matches), self.after
        limit = self.limit if with_unreachable else min(self.limit, sys.float_info.max)
        keys_of = rank_keys if self.view.snapshot.weighted else np.asarray
        counts = await self._counts(self.mutual, nodes, distances) if self.mutual else None

        def select() -> Array:
            if after is None and not self.least and keys_of is np.asarray and counts is None:
                first = self.candidates.first(nodes, distances, k)
                is_within = not len(first) or distances[first[-1]] <= limit
                return first if is_within else first[distances[first] <= limit]
            near = np.flatnonzero((distances >= self.least) & (distances <= limit))
            keys = keys_of(distances[near])
            if after is not None:
                last = keys_of(np.array([after.distance]))[0]
                is_left, tied = keys > last, np.flatnonzero(keys == last)
                is_left[tied] = self.candidates.follow(nodes[near[tied]], after.id)
                if counts is not None:
                    own = counts[near[tied]]
                    is_left[tied] = (own < after.mutual) | (own == after.mutual) & is_left[tied]
                near, keys = near[is_left], keys[is_left]
            if counts is not None:
                ranks = np.unique(keys, return_inverse=True)[1]
                keys = ranks * (counts.max(initial=0) + 1.0) - counts[near]
            places: Array = near[self.candidates.first(nodes[near], keys, k)]
            return places

        return await self.view.executor.run(select, self.candidates.seconds_to_rank(len(nodes)))

    async def _counts(
        self, mutual: Callable[[Array], Awaitable[Array]], nodes: Array, distances: Array
    ) -> Array:
        """In hops, only those within two can have any."""
        near = np.flatnonzero(distances < (np.inf if self.view.snapshot.weighted else 3))
        counts = np.zeros(len(nodes), np.int64)
        counts[near] = await mutual(nodes[near])
        return counts
