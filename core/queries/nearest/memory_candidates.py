"""The `Candidates` of an index in memory. Its nodes are numbers, and its groups sets of bits."""

import functools
import operator

import numpy as np

from hopmark.core.graph.search.rows import NO_NODES
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.bits import (
    all_bits,
    are_members,
    bits_of,
    count_bits,
    members_of,
    remove_bits,
)
from hopmark.core.labels.packed.codec import COMPLETE, radius_of
from hopmark.core.queries import ranking
from hopmark.core.queries.bounds import Bounds
from hopmark.core.queries.models import Holding, SearchQuery
from hopmark.core.queries.nearest.candidates import Group, Named
from hopmark.core.queries.unknown import known_nodes
from hopmark.core.queries.views.view import GraphView, Relation
from hopmark.core.search.lists import Merged, merge_lists, pages_of_hubs
from hopmark.core.search.live_directory import Listing
from hopmark.core.search.names import prefix_words

_SECONDS_PER_CHAIN = 1e-7
_SECONDS_PER_NAME, _SECONDS_PER_NEW_NAME = 1e-9, 5e-7  # of all that there are, to match one word


def holders_of(
    listing: Listing, keywords: list[str], left_out: Array, among: Array | None = None
) -> Array:
    """The set of nodes that hold all the keywords, are in the set `among`, and are not `left_out`."""
    sets = [*map(listing.holder_bits, keywords), *([] if among is None else [among.copy()])]
    bits: Array = functools.reduce(operator.iand, sets or [all_bits(listing.size)])
    remove_bits(bits, left_out)
    return bits


def matches_of(listing: Listing, query: Holding, left_out: Array) -> Array:
    sets = (holders_of(listing, keywords, left_out) for keywords in query.groups)
    return functools.reduce(operator.ior, sets)


async def left_out_of(view: GraphView, query: SearchQuery, sources: Array) -> Array:
    """The nodes that are no results, though they may match."""
    left_out = NO_NODES if query.include_source else sources
    if not (query.exclude or len(view.rows.avoided)):
        return left_out
    excluded = await known_nodes(view.snapshot, "exclude", query.exclude)
    return np.concatenate([left_out, excluded, view.rows.avoided])


class MemoryCandidates:
    def __init__(
        self,
        view: GraphView,
        sources: Array,
        groups: list[list[str]],
        left_out: Array,
        among: Array | None,
    ) -> None:
        self._view, self.sources = view, sources
        self.source = source = sources.item(0) if len(sources) == 1 else -1  # a set has none
        self._listing, self._data = listing, data = (
            view.snapshot.listing,
            view.snapshot.version.data,
        )
        self.radius = COMPLETE
        if view.estimates_id:
            self.radius = radius_of(data.labels[0], min(source, data.directory.size))
        suits_lists = source >= 0 and view.relation is Relation.SAME and not view.is_reversed
        suits_lists &= len(data.lists.first_hubs) > 0
        self._bits: dict[Group, Array] = {}
        for keywords in groups:
            ordered = tuple(
                sorted(keywords, key=listing.holder_count) if keywords[1:] else keywords
            )
            bits = holders_of(listing, keywords, left_out, among)
            if keywords and among is None:
                holders = listing.holder_count(ordered[0])
                has_lists = suits_lists and bool(self._pages(ordered[0]))
                size = count_bits(bits) if len(keywords) > 1 else holders
            else:
                holders = size = count_bits(bits)
                has_lists = False
            self._bits[Group(ordered, holders, size, has_lists)] = bits
        self.groups = list(self._bits)

    @classmethod
    async def of(cls, view: GraphView, query: SearchQuery, sources: Array) -> "MemoryCandidates":
        listing, left_out, among = (
            view.snapshot.listing,
            await left_out_of(view, query, sources),
            None,
        )
        if query.among is not None:
            among = bits_of(await known_nodes(view.snapshot, "among", query.among), listing.size)
        for word in prefix_words(query.prefix) if query.prefix else ():
            stored, new = len(listing.live.stored.named), len(listing.live.name_logs)
            seconds = _SECONDS_PER_NAME * stored + _SECONDS_PER_NEW_NAME * new
            bits = await view.executor.run(functools.partial(listing.named_bits, word), seconds)
            among = bits if among is None else among & bits
        return cls(view, sources, query.groups, left_out, among)

    @property
    def wanted(self) -> Array:
        """The set of all matches."""
        return functools.reduce(operator.or_, self._bits.values())

    async def members(self, group: Group) -> Array:
        return members_of(self._bits[group])

    async def merged(self, group: Group) -> Merged:
        lists, pages = self._data.lists, self._pages(group.keywords[0])
        hubs, distances = self._label
        own = pages_of_hubs(lists.first_hubs[pages.start : pages.stop], hubs)
        return merge_lists(hubs, distances, own + pages.start, lists.pages)

    async def matching(self, group: Group, numbers: Array) -> tuple[Array, Array]:
        return numbers, are_members(self._bits[group], numbers)

    async def unlisted(self, group: Group, reach: float) -> Array | None:
        edits, labels = self._listing.holder_edits(group.keywords[0]), self._view.labels
        if not len(edits) and not labels.tick and len(self._label[0]):
            return None
        added = np.append(edits[edits >= 0].astype(np.int64), self.source)  # it may have no label
        added = added[are_members(self._bits[group], added)]
        if labels.repairs is None:
            return added
        members = members_of(self._bits[group])
        pairs = labels.tick, np.full(len(members), self.source), members
        work = functools.partial(labels.repairs.pairs, *pairs, with_stored=False)
        lower, _ = await self._view.executor.run(work, _SECONDS_PER_CHAIN * len(members))
        return np.concatenate([added, members[(lower <= reach) & (lower < np.inf)]])

    async def bounds(self, nodes: Array) -> Bounds:
        return await self._view.bounds(np.full(len(nodes), self.source), nodes)

    def first(self, nodes: Array, keys: Array, k: int) -> Array:
        return ranking.first(self._listing, nodes, keys, k)

    def follow(self, nodes: Array, id: str) -> Array:
        return ranking.follow(self._listing, nodes, id)

    def seconds_to_rank(self, count: int) -> float:
        return ranking.seconds_to_rank(self._listing, count)

    async def named(self, nodes: Array) -> list[Named]:
        return self._view.snapshot.named(nodes)

    def _pages(self, keyword: str) -> range:
        lists, row = self._data.lists, self._listing.live.keyword_row(keyword)
        return (
            range(lists.starts[row], lists.stops[row]) if 0 <= row < len(lists.starts) else range(0)
        )

    @functools.cached_property
    def _label(self) -> tuple[Array, Array]:
        return self._view.labels.forward_label(self.source)
