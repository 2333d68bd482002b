"""Finds a page's matches in the cheapest way: by lists, by a scan, or by a search outwards.

All three give the same results, so a wrong guess of their costs loses only time. A search outwards
suits common keywords and any large k. It gives up once it has cost as much as the way it was to replace.
"""

import contextlib
from typing import NamedTuple

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.cursors import Place
from hopmark.core.queries.executor import SECONDS_PER_WORK, OutOfBudgetError
from hopmark.core.queries.models import SearchQuery
from hopmark.core.queries.nearest.by_graph import ByGraph
from hopmark.core.queries.nearest.by_labels import by_lists, listed_groups, scan
from hopmark.core.queries.nearest.sources import sources_of
from hopmark.core.queries.nearest.top_k import Matches, TopK
from hopmark.core.queries.views.view import GraphView, View

_PAIRS_PER_MERGE = 250  # merging a keyword's lists costs as much as scanning so many holders
_CHAINS_PER_PAIR = 6  # likewise, looking through so many holders' repairs as scanning one


class Ranking(NamedTuple):
    top: TopK
    first: Matches
    estimates_id: str  # of the estimates that ranked them, if any did


async def nearest(view: View, query: SearchQuery, sources: Array, after: Place | None) -> Ranking:
    """The sources count only in a `GraphView`."""
    estimates_id = _estimates_allowed(view, query, after)
    must_be_true = query.exact or estimates_id != view.estimates_id
    if isinstance(view, GraphView):
        graph = await ByGraph.of(view, query, sources, after)
        ranking = await _in_memory(graph, estimates_id)
    else:
        top = TopK(view, await view.snapshot.candidates(query), query, after)
        first = await by_lists(top, listed) if (listed := listed_groups(top)) else None
        first = first or await top.first(await scan(top, top.candidates.groups))
        if not must_be_true or top.is_proven(first, top.k):
            return Ranking(top, first, estimates_id)
        memory = await view.in_memory()
        graph = await ByGraph.of(memory, query, (await sources_of(memory, query)).nodes, after)
        ranking = Ranking(graph.top, await graph.truth(), "")
    if must_be_true and not graph.top.is_proven(ranking.first, graph.top.k):
        ranking = Ranking(graph.top, await graph.truth(), "")
    if query.include_unreachable:
        ranking = ranking._replace(first=await graph.with_unreachable(ranking.first))
    view.executor.searched += graph.had_to_search
    return ranking


def _estimates_allowed(view: View, query: SearchQuery, after: Place | None) -> str:
    """A page must keep to a ranking that those before it began, or it would skip and repeat matches."""
    if after is None:
        return view.estimates_id
    has_the_same = after.estimates_id == view.estimates_id
    if after.is_true or (has_the_same and not query.exact):
        return view.estimates_id if has_the_same else ""
    cause = "exact=true ranks otherwise" if has_the_same else "a change has replaced those"
    raise HopmarkError(
        Code.INVALID_REQUEST,
        f"cursor: its pages were ranked by a sketch's estimates, and {cause}. Start again from the "
        "first page. With exact=true from there on, a cursor outlasts any change.",
    )


async def _in_memory(graph: ByGraph, estimates_id: str) -> Ranking:
    view, top = graph.view, graph.top
    if (
        view.estimates_id
        and view.snapshot.proof_budget
        and (top.after is None or top.after.is_true)
    ):
        with contextlib.suppress(OutOfBudgetError):
            return Ranking(top, await graph.truth(view.snapshot.proof_budget), "")
    return Ranking(top, await _cheapest(graph), estimates_id)


async def _cheapest(graph: ByGraph) -> Matches:
    view, top, groups = graph.view, graph.top, graph.top.candidates.groups
    if top.mutual or not graph.has_one_source:
        return await graph.truth()
    if not await view.has_labels(saving=graph.expected_work * SECONDS_PER_WORK):
        return await graph.truth()
    pairs = graph.matches
    if listed := listed_groups(top):
        holders = sum(group.size for group in listed)
        merging = _PAIRS_PER_MERGE * len(listed) + (
            holders // _CHAINS_PER_PAIR if view.rows.tick else 0
        )
        if first := await _outwards(graph, pairs - holders + merging) or await by_lists(
            top, listed
        ):
            return first
    if first := await _outwards(graph, pairs):
        return first
    every = await scan(top, groups)
    return await (top.first(every) if view.estimates_id else graph.first_proven(every))


async def _outwards(graph: ByGraph, pairs: int) -> Matches | None:
    """Where it is likely to cost less than intersecting so many labels, and then does."""
    budget = int(pairs * graph.view.labels.seconds_per_pair / SECONDS_PER_WORK)
    if not graph.top.is_rare and graph.expected_work <= budget:
        with contextlib.suppress(OutOfBudgetError):
            return await graph.as_labels_would(budget)
    return None
