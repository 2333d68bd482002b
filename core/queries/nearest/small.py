"""The first page of a small search in hops, by one kernel: from the set of matches to ranked results.

`choice` would give the same, but its steps take longer than such a search does.
"""

import math

import numpy as np

from hopmark.core.graph.search.frontiers import (
    GAVE_UP,
    Scratch,
    clean,
    is_reached,
    reach,
    whole_work,
)
from hopmark.core.graph.search.k_nearest import Goal, expected_work, ranked_nearest
from hopmark.core.graph.search.shortlists import Counts, Cut, Shortlist, cut_down, taken
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.bits import list_members
from hopmark.core.kernels.jit import entry_kernel
from hopmark.core.labels.packed.codec import Packed, empty_label, from_values
from hopmark.core.labels.packed.one_to_many import Table, from_nearest, tables_for
from hopmark.core.memory.live_index import Version
from hopmark.core.queries.executor import PIECE_SECONDS, SECONDS_PER_WORK
from hopmark.core.queries.models import SearchQuery
from hopmark.core.queries.nearest.memory_candidates import holders_of, left_out_of
from hopmark.core.queries.views.view import GraphView, Relation

_SECONDS = 0.0005  # the most that it may take, since it runs on the caller's thread


async def small_search(view: GraphView, query: SearchQuery, sources: Array) -> Shortlist | None:
    """Of one more than k. None where the search is not small, or not so plain."""
    snapshot, keywords = view.snapshot, query.keyword
    if snapshot.weighted or view.estimates_id or query.include_unreachable:
        return None
    if query.cursor or query.prefix or query.min_distance or len(query.groups) > 1:
        return None
    if query.among is not None or query.ties != "id":
        return None
    listing, version = snapshot.listing, snapshot.version
    if not (holders := min(map(listing.holder_count, keywords), default=listing.size)):
        return None
    wanted = holders_of(listing, keywords, await left_out_of(view, query, sources))
    stored, k = listing.live.stored.size, min(query.k + 1, listing.size)
    goal = Goal(sources, wanted, k, 0.0, query.reach, stored)

    has_labels = view.relation is Relation.SAME and version.repairs is not None
    scanning = (
        (holders + len(sources) - 1) * view.labels.seconds_per_pair if has_labels else math.inf
    )
    most = _SECONDS if len(sources) == 1 else PIECE_SECONDS  # `choice` has no labels for a set
    budget = int(min(scanning, _SECONDS) / SECONDS_PER_WORK)
    if expected_work(whole_work(view.rows), k, holders, False) + len(sources) <= budget:
        left = np.array([budget])
        if found := version.scratch.lend(lambda own: ranked_nearest(view.rows, goal, own, left)):
            view.executor.searched += not has_labels
            return found
    if scanning > most or view.rows.tick or listing.size > stored:
        return None
    labels = version.data.labels[:: -1 if view.is_reversed else 1]
    return await view.executor.run(lambda: _scanned(version, labels, goal), scanning)


def warm_up_scan(version: Version) -> None:
    nothing = Goal(np.zeros(1, np.int64), np.zeros(1, np.uint64), 1, 0.0, 0.0, 0)
    _scanned(version, (from_values([empty_label()]),), nothing)


def _scanned(version: Version, labels: tuple[Packed, ...], goal: Goal) -> Shortlist | None:
    """By labels that are exact and current. None where one does not fit the table."""

    def scan(scratch: Scratch) -> Shortlist | None:
        asked = labels[0], labels[-1], goal, scratch
        return taken(scratch, tables_for(goal.ranked).lend(lambda own: _scan(*asked, *own)))

    return version.scratch.lend(scan)


@entry_kernel
def _scan(
    near: Packed, far: Packed, goal: Goal, scratch: Scratch, table: Table, spare: Array
) -> Counts:
    found = scratch.frontiers[1]
    size, count = list_members(goal.wanted, found.visited), 0
    members = found.visited[:size]
    if not from_nearest(near, goal.sources, far, members, found.distances, table, spare):
        return GAVE_UP, 0, 0
    for i in range(len(goal.sources)):  # the label of a node with no edge is empty
        reach(scratch.frontiers[0], goal.sources[i], 0)
    for i in range(size):
        distance = 0.0 if is_reached(scratch.frontiers[0], members[i]) else found.distances[i]
        members[count], found.distances[count] = members[i], distance
        count += distance <= goal.limit and distance < np.inf
    clean(scratch.frontiers[0])
    return cut_down(scratch, count, found.distances, Cut(goal.k, goal.ranked, -np.inf, 0))
