"""The nearest matches from the graph: by a search outwards, or by proofs of what labels gave."""

import math

import numpy as np

from hopmark.core.graph.rounding import TIES
from hopmark.core.graph.search.frontiers import whole_work
from hopmark.core.graph.search.k_nearest import Goal, expected_work, k_nearest
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.bits import count_bits, members_of, remove_bits
from hopmark.core.queries.bounds import Bounds
from hopmark.core.queries.cursors import Place
from hopmark.core.queries.executor import ENDLESS, SECONDS_PER_WORK, OutOfBudgetError
from hopmark.core.queries.models import SearchQuery
from hopmark.core.queries.nearest.memory_candidates import MemoryCandidates
from hopmark.core.queries.nearest.top_k import Matches, TopK
from hopmark.core.queries.neighbors import mutual_counts
from hopmark.core.queries.proofs import prove
from hopmark.core.queries.views.view import GraphView, Relation

_WORK_PER_PAIR = 2000  # about that of a search to one more target


class ByGraph:
    """A method that takes a budget raises `OutOfBudgetError` where that is too little."""

    def __init__(self, view: GraphView, candidates: MemoryCandidates, top: TopK) -> None:
        self.view, self._candidates, self.top = view, candidates, top
        self.had_to_search = False
        self.matches = sum([group.size for group in candidates.groups])  # at most
        self.expected_work = expected_work(  # of a search outwards
            whole_work(view.rows), top.k, self.matches, view.snapshot.weighted
        )

    @classmethod
    async def of(
        cls, view: GraphView, query: SearchQuery, sources: Array, after: Place | None
    ) -> "ByGraph":
        candidates = await MemoryCandidates.of(view, query, sources)

        async def mutual(nodes: Array) -> Array:
            return await mutual_counts(view, np.full(len(nodes), candidates.source), nodes)

        ties = mutual if query.ties == "mutual" else None
        return cls(view, candidates, TopK(view, candidates, query, after, ties))

    @property
    def has_one_source(self) -> bool:
        return self._candidates.source >= 0

    async def truth(self, budget: int = ENDLESS) -> Matches:
        """The true first k: by a search outwards, or by one to each of a few matches."""
        self.had_to_search, wanted = True, self._candidates.wanted
        if not self.has_one_source or count_bits(wanted) * _WORK_PER_PAIR >= self.expected_work:
            return await self.top.first(await self._page_outwards(budget))
        every = await self.top.bounded(members_of(wanted))
        await self._prove(every, slice(None), budget)
        return await self.top.first(every._replace(is_true=True))

    async def as_labels_would(self, budget: int) -> Matches:
        """The first k by a search outwards. Labels that estimate or round otherwise still rank them."""
        top, view, found = self.top, self.view, await self._page_outwards(budget)
        are_stored = view.relation is Relation.SAME and not view.rows.tick
        if not (view.estimates_id or (are_stored and view.snapshot.weighted)):
            return await top.first(found)
        first = await top.first(await top.bounded(found.nodes))
        if not view.estimates_id or (len(found.nodes) < top.k and not top.least):
            return first
        reach = first.bounds.upper[-1] if len(first.nodes) == top.k else top.limit
        rivals = await self._outwards(ENDLESS, (0, reach * TIES), budget)
        return await top.first(await top.bounded(rivals.nodes))

    async def first_proven(self, every: Matches) -> Matches:
        """The true first k of all matches. Their lower bounds rank them, until each of those is proven."""
        top, depth = self.top, self.top.k
        if top.least or top.after:  # a lower bound before the page's start says nothing
            await self._prove(every, np.flatnonzero(every.bounds.lower <= top.least * TIES**2))
        while True:
            places = await top.places(every, depth)
            if (first := every.at(places[: top.k])).bounds.proven.all():
                return first
            await self._prove(every, places)
            depth *= 2

    async def with_unreachable(self, first: Matches) -> Matches:
        """Where fewer than k were found, the matches with no route come after them."""
        if len(first.nodes) == self.top.k:
            return first
        view, wanted = self.view, self._candidates.wanted.copy()
        remove_bits(wanted, view.snapshot.listing.removed_nodes())
        whole_seconds = whole_work(view.rows) * SECONDS_PER_WORK
        if (
            self.has_one_source
            and await view.has_labels()
            and count_bits(wanted) * view.labels.seconds_per_pair < whole_seconds
        ):
            every = await self.top.bounded(members_of(wanted))
            await self._prove(every, slice(None))
            nodes = every.nodes[every.bounds.lower == math.inf]
        else:
            reached = await self._outwards(ENDLESS, (0, math.inf), ENDLESS)
            remove_bits(wanted, reached.nodes)
            nodes = members_of(wanted)
        bounds = Bounds.joined([first.bounds, Bounds.filled(len(nodes), math.inf, math.inf)])
        whole = Matches(np.append(first.nodes, nodes), bounds, is_true=True)
        return whole.at(await self.top.places(whole, self.top.k, with_unreachable=True))

    async def _prove(self, matches: Matches, places: Array | slice, budget: int = ENDLESS) -> None:
        nodes, bounds, _ = matches.at(places)
        if await prove(
            self.view, np.full(len(nodes), self._candidates.source), nodes, bounds, budget
        ):
            self.had_to_search = True
            matches.bounds.put(places, *bounds)
        if not bounds.proven.all():
            raise OutOfBudgetError

    async def _page_outwards(self, budget: int) -> Matches:
        """Enough for the page. Matches that tie with the cursor may be those of earlier ones."""
        top = self.top
        found = await self._outwards(top.k, (top.least, top.limit), budget)
        if top.after is None or len(found.nodes) < top.k:
            return found
        if (left := len(await top.places(found, top.k))) == top.k:
            return found
        return await self._outwards(top.k + len(found.nodes) - left, (top.least, top.limit), budget)

    async def _outwards(self, k: int, span: tuple[float, float], budget: int) -> Matches:
        candidates, least, limit = self._candidates, float(span[0]), float(span[1])
        ranked = (
            0 if self.top.after or self.top.mutual else self.view.snapshot.listing.live.stored.size
        )
        goal = Goal(candidates.sources, candidates.wanted, min(k, ENDLESS), least, limit, ranked)
        nodes, distances = await self.view.search(k_nearest, goal, budget=budget)
        return Matches(nodes, Bounds(distances, distances), is_true=True)
