"""The nearest matches from labels alone.

- *Lists* give a frequent keyword's first holders, and say how far that holds.
- A *scan* intersects the source's label with that of every match. It suits rare keywords.
"""

import functools
import math

import numpy as np

from hopmark.core.graph.rounding import TIES
from hopmark.core.queries.bounds import Bounds
from hopmark.core.queries.nearest.candidates import Group
from hopmark.core.queries.nearest.top_k import Matches, TopK
from hopmark.core.search.lists import CUT, Merged


async def scan(top: TopK, groups: list[Group]) -> Matches:
    """All members, in no order."""
    members = [await top.candidates.members(group) for group in groups]
    found = await top.bounded(functools.reduce(np.union1d, members))
    return Matches(found.nodes, found.bounds, top.is_rare and bool(found.bounds.proven.all()))


def listed_groups(top: TopK) -> list[Group]:
    """Those whose lists are likely to do. With `all`, the other keywords only filter the rarest one's."""
    if top.after is not None or top.least or top.is_rare:
        return []
    groups = top.candidates.groups
    return [own for own in groups if own.has_lists and top.k * own.holders <= 2 * CUT * own.size]


async def by_lists(top: TopK, listed: list[Group]) -> Matches | None:
    """The first k. None where a list is too short, or removed edges have spoilt what it gave."""
    parts = []
    for group in listed:
        if (part := await _from_lists(top, group)) is None:
            return None
        parts.append(part)
    if others := [group for group in top.candidates.groups if group not in listed]:
        parts.append(await scan(top, others))
    first = await top.first(_union(parts))
    return first if top.view.estimates_id or first.bounds.proven.all() else None


async def _from_lists(top: TopK, group: Group) -> Matches | None:
    """Members that include a group's first k."""
    lists = _Lists(top, group, await top.candidates.merged(group))
    if await lists.read_k_members():
        reach = lists.farthest
        if top.view.snapshot.weighted:  # a sum that ties with the last may be a little larger
            reach = min(reach * TIES, top.limit)
            if not lists.are_complete_to(reach):
                return None
            await lists.read(lists.entries_within(reach))
    elif lists.are_complete_to(top.limit):  # so there are no more than these
        reach = top.limit
    else:
        return None
    found, unlisted = _union(lists.parts), await top.candidates.unlisted(group, reach)
    return found if unlisted is None else await top.bounded(np.union1d(found.nodes, unlisted))


class _Lists:
    """Reads a group's members off its merged lists. It goes in steps, since each may be a fetch."""

    def __init__(self, top: TopK, group: Group, merged: Merged) -> None:
        self._top, self._group, self._merged = top, group, merged
        self.parts: list[Matches] = []
        self._entries_read = self._members = 0

    @property
    def farthest(self) -> float:
        return float(max(part.bounds.upper.max(initial=0) for part in self.parts))

    def are_complete_to(self, distance: float) -> bool:
        return self._merged.horizon > distance or self._merged.horizon == math.inf

    def entries_within(self, distance: float) -> int:
        return int(self._merged.distances.searchsorted(distance, "right"))

    async def read_k_members(self) -> bool:
        """False where there are fewer. Unless the lists are complete, it stops once that is sure."""
        k, limit = self._top.k, self._top.limit
        entries, step = self.entries_within(limit), k + 1
        while self.are_complete_to(limit) or self._members + entries - self._entries_read >= k:
            await self.read(min(self._entries_read + step, entries))
            if self._members >= k or self._entries_read == entries:
                break
            step *= 4
        return self._members >= k

    async def read(self, stop: int) -> None:
        part = slice(self._entries_read, stop)
        nodes, is_member = await self._top.candidates.matching(
            self._group, self._merged.nodes[part]
        )
        upper = self._merged.distances[part][is_member]
        lower = np.zeros(len(upper)) if self._top.view.estimates_id else upper
        self.parts.append(Matches(nodes[is_member], Bounds(lower, upper)))
        self._entries_read, self._members = stop, self._members + len(upper)


def _union(parts: list[Matches]) -> Matches:
    if len(parts) == 1:
        return parts[0]
    nodes, firsts = np.unique(np.concatenate([part.nodes for part in parts]), return_index=True)
    return Matches(nodes, Bounds.joined([part.bounds for part in parts]).at(firsts))
