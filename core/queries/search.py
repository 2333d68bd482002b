"""A search's page: the nearest matches, with names, proofs and a cursor."""

import math
from typing import Any

import numpy as np

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph.ids import text_array
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.cursors import Place, cursor_at, place_of
from hopmark.core.queries.finder import Finder
from hopmark.core.queries.models import SearchQuery
from hopmark.core.queries.ranking import rank_keys
from hopmark.core.queries.snapshot import Snapshot, as_number
from hopmark.core.queries.social import mutual_counts
from hopmark.core.queries.unknown import unknown_keywords
from hopmark.core.queries.views import view_of


async def search(snapshot: Snapshot, query: SearchQuery) -> dict[str, Any]:
    if query.include_unreachable and query.max_distance is not None:
        detail = "include_unreachable: it does not go with max_distance. Leave one of them out."
        raise HopmarkError(Code.INVALID_REQUEST, detail)
    k, after = query.k, place_of(query.cursor, query)
    if query.needs_graph or (query.direction == "in" and snapshot.directed):
        snapshot = await view_of(snapshot, query, query.source)
    estimates_id, may_be_true = _rankings(snapshot, query, after)
    # One more than is asked for tells whether there is a next page.
    finder = await Finder.of(snapshot, query, k + 1, after)
    unknown = {}
    if not all(group.holders for group in finder.seeker.groups):
        unknown = await unknown_keywords(snapshot, query.keyword)
    may_prove = may_be_true and snapshot.proof_work > 0 and not snapshot.must_prove
    if may_prove and (found := await finder.truly(snapshot.proof_work)):
        estimates_id = ""
    else:
        found = await finder.nearest()
    must_be_true = query.exact or (snapshot.estimates_id and not estimates_id)
    if must_be_true and not finder.is_proven(found, k + 1):
        finder = await Finder.of(await snapshot.in_memory(), query, k + 1, after)
        found, estimates_id = await finder.by_graph(), ""
    if query.include_unreachable:
        found = await finder.with_unreachable(found)
    page = found.at(slice(k))
    is_exact, proven = finder.is_proven(page, k), [True] * len(page.nodes)
    if not is_exact:
        proven = (await finder.seeker.estimates(page.nodes)).proven.tolist()
    snapshot.pace.answers += 1
    snapshot.pace.searched += finder.needed_the_graph

    weighted, named = snapshot.weighted, await finder.seeker.named(page.nodes)
    distances = (_levelled(page.distances, after) if weighted else page.distances).tolist()
    results = [
        {"id": id, "name": name or None, "distance": as_number(length, weighted), "exact": is_true}
        for (id, name), length, is_true in zip(named, distances, proven, strict=True)
    ]
    if query.mutual:
        await _add_mutual(snapshot, query, results)
    # A page that is called exact may be the last only where it is proven too that no match is left.
    may_have_more = len(page.nodes) == k and is_exact and not finder.is_proven(found, k + 1)
    last = None
    if len(found.nodes) > k or may_have_more:
        last = Place(distances[-1], named[-1][0], is_exact and may_be_true, estimates_id)
    return {
        "source": query.source,
        "keywords": query.keyword,
        "results": results,
        "exact": is_exact,
        "next": last and cursor_at(last, query),
        **unknown,
        **snapshot.origin.fields(),
    }


def _rankings(snapshot: Snapshot, query: SearchQuery, after: Place | None) -> tuple[str, bool]:
    """Which estimates this page may rank by, if any, and whether it may rank by true distances.

    It must keep to a ranking that the pages before it began, or it would skip and repeat matches.
    """
    if after is None:
        return snapshot.estimates_id, True
    has_the_same = after.estimates_id == snapshot.estimates_id
    if after.is_true or (has_the_same and not query.exact):
        return snapshot.estimates_id if has_the_same else "", after.is_true
    cause = "exact=true ranks otherwise" if has_the_same else "a change has replaced those"
    raise HopmarkError(
        Code.INVALID_REQUEST,
        f"cursor: its pages were ranked by a sketch's estimates, and {cause}. Start again from the "
        "first page. With exact=true from there on, a cursor outlasts any change.",
    )


def _levelled(distances: Array, after: Place | None) -> Array:
    """Sums that tie all show as the first of them, so that none is less than one before it."""
    distances = np.append(after.distance if after else -math.inf, distances)
    keys = rank_keys(distances)
    levelled: Array = distances[keys.searchsorted(keys)][1:]
    return levelled


async def _add_mutual(
    snapshot: Snapshot, query: SearchQuery, results: list[dict[str, Any]]
) -> None:
    graph = await view_of(snapshot, query)
    nodes = await graph.numbers(text_array(result["id"] for result in results))
    counts = await mutual_counts(graph, np.full(len(nodes), graph.number(query.source)), nodes)
    for result, count in zip(results, counts.tolist(), strict=True):
        result["mutual"] = count
