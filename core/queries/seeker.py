"""The inputs of one search, on an index at hand. Its nodes are numbers, and its groups sets of bits."""

import functools
import operator
from typing import TYPE_CHECKING

import numpy as np

from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.bits import all_bits, are_members, count_bits, edit_bits, members_of
from hopmark.core.labels.packed.codec import COMPLETE, Packed, radius_of, unpack
from hopmark.core.queries import ranking
from hopmark.core.queries.snapshot import Estimates, Group, Named
from hopmark.core.search.lists import Merged, merge_lists, pages_of_hubs

if TYPE_CHECKING:
    from hopmark.core.queries.in_memory import InMemory

_SECONDS_PER_CHAIN = 1e-7


class SeekerAtHand:
    def __init__(
        self,
        snapshot: "InMemory",
        source: int,
        groups: list[list[str]],
        left_out: Array,
        among: Array | None = None,
    ) -> None:
        """No match is one of the nodes `left_out`, or outside the set `among`."""
        self.source = source
        self.radius = COMPLETE
        self._snapshot = snapshot
        self._listing = listing = snapshot.listing
        self._contents = contents = snapshot.contents
        self._row = min(source, contents.directory.size)
        if contents.labels:
            self.radius = radius_of(contents.labels[0], self._row)
        self._bits: dict[Group, Array] = {}
        for keywords in groups:
            counts = {keyword: listing.holder_count(keyword) for keyword in keywords}
            sets = [*map(listing.holder_bits, keywords), *([] if among is None else [among.copy()])]
            bits = functools.reduce(operator.iand, sets or [all_bits(listing.size)])
            edit_bits(bits, ~left_out.astype(np.int32))
            ordered = tuple(sorted(keywords, key=counts.__getitem__))
            if keywords and among is None:
                holders = counts[ordered[0]]
                size = count_bits(bits) if len(keywords) > 1 else holders
                has_lists = snapshot.router.is_plain and bool(self._pages(ordered[0]))
            else:
                holders = size = count_bits(bits)
                has_lists = False
            self._bits[Group(ordered, holders, size, has_lists)] = bits
        self.groups = list(self._bits)

    @property
    def wanted(self) -> Array:
        """The set of all matches."""
        return functools.reduce(operator.or_, self._bits.values())

    async def members(self, group: Group) -> Array:
        return members_of(self._bits[group])

    async def merged(self, group: Group) -> Merged:
        lists, pages = self._contents.lists, self._pages(group.keywords[0])
        assert lists is not None
        hubs, distances = self._label
        own = pages_of_hubs(lists.first_hubs[pages.start : pages.stop], hubs)
        return merge_lists(hubs, distances, own + pages.start, lists.pages)

    async def matching(self, group: Group, numbers: Array) -> tuple[Array, Array]:
        return numbers, are_members(self._bits[group], numbers)

    async def unlisted(self, group: Group, reach: float) -> Array | None:
        edits = self._listing.holder_edits(group.keywords[0])
        tick, repairs = self._snapshot.router.tick, self._snapshot.moment.repairs
        if not len(edits) and not tick and len(self._label[0]):
            return None
        added = np.append(
            edits[edits >= 0].astype(np.int64), self.source
        )  # which may have no label
        added = added[are_members(self._bits[group], added)]
        if not tick or repairs is None:
            return added
        members = members_of(self._bits[group])
        pairs = tick, np.full(len(members), self.source), members
        work = functools.partial(repairs.pairs, *pairs, with_stored=False)
        bounds, _ = await self._snapshot.pace.run(work, _SECONDS_PER_CHAIN * len(members))
        return np.concatenate([added, members[(bounds <= reach) & (bounds < np.inf)]])

    async def estimates(self, nodes: Array) -> Estimates:
        return await self._snapshot.between(np.full(len(nodes), self.source), nodes)

    def first(self, nodes: Array, keys: Array, k: int) -> Array:
        return ranking.first(self._listing, nodes, keys, k)

    def follow(self, nodes: Array, id: str) -> Array:
        return ranking.follow(self._listing, nodes, id)

    def seconds_to_rank(self, count: int) -> float:
        return ranking.seconds_to_rank(self._listing, count)

    async def named(self, nodes: Array) -> list[Named]:
        return self._snapshot.named(nodes)

    def _pages(self, keyword: str) -> range:
        lists, row = self._contents.lists, self._contents.directory.keywords.find(keyword)
        return range(lists.starts[row], lists.stops[row]) if lists and row >= 0 else range(0)

    @functools.cached_property
    def _label(self) -> tuple[Array, Array]:
        """The source's hubs and distances."""
        tick, repairs = self._snapshot.router.tick, self._snapshot.moment.repairs
        if tick and repairs is not None:
            return repairs.forward_label(tick, self.source)
        offsets, data = self._contents.labels[0]
        return unpack(Packed(offsets[self._row : self._row + 2], data))[1:]
