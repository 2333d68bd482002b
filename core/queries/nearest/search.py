"""A search's page: the nearest matches, with names, proofs and a cursor."""

import math
from typing import Any

import numpy as np

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.cursors import Place, cursor_at, place_of
from hopmark.core.queries.models import SearchQuery
from hopmark.core.queries.nearest.choice import nearest
from hopmark.core.queries.neighbors import mutual_counts
from hopmark.core.queries.ranking import rank_keys
from hopmark.core.queries.snapshot import Snapshot, as_numbers
from hopmark.core.queries.unknown import unknown_keywords
from hopmark.core.queries.view import GraphView, graph_view, open_view


async def search(snapshot: Snapshot, query: SearchQuery) -> dict[str, Any]:
    if query.include_unreachable and query.max_distance is not None:
        detail = "include_unreachable: it does not go with max_distance. Leave one of them out."
        raise HopmarkError(Code.INVALID_REQUEST, detail)
    k, after, weighted = query.k, place_of(query.cursor, query), snapshot.weighted
    # Keywords' lists and holders are stored for searches along the edges.
    is_stored = query.keyword and not (query.direction == "in" and snapshot.directed)
    view = await (open_view if is_stored else graph_view)(snapshot, query, query.source)
    top, first, estimates_id = await nearest(view, query, after)
    snapshot.executor.answers += 1

    page, unknown = first.at(slice(k)), {}
    if not all(group.holders for group in top.candidates.groups):
        unknown = await unknown_keywords(view.snapshot, query.keyword)
    is_exact, proven = top.is_proven(page, k), [True] * len(page.nodes)
    if not is_exact:
        proven = (await top.candidates.bounds(page.nodes)).proven.tolist()
    named, lengths = await top.candidates.named(page.nodes), page.bounds.upper
    distances = (_levelled(lengths, after) if weighted else lengths).tolist()
    numbers = as_numbers(distances, weighted)
    results = [
        {"id": id, "name": name or None, "distance": length, "exact": is_true}
        for (id, name), length, is_true in zip(named, numbers, proven, strict=True)
    ]
    if query.mutual:
        await _add_mutual(await view.in_memory(), query.source, results)
    # A page that is called exact may be the last only where it is proven too that no match is left.
    may_have_more = len(page.nodes) == k and is_exact and not top.is_proven(first, k + 1)
    last = None
    if len(first.nodes) > k or may_have_more:
        are_all_true = is_exact and (after is None or after.is_true)
        last = Place(distances[-1], named[-1][0], are_all_true, estimates_id)
    return {
        "source": query.source,
        "keywords": query.keyword,
        "results": results,
        "exact": is_exact,
        "next": last and cursor_at(last, query),
        **unknown,
        **snapshot.origin.fields(),
    }


def _levelled(distances: Array, after: Place | None) -> Array:
    """Sums that tie all show as the first of them, so that none is less than one before it."""
    distances = np.append(after.distance if after else -math.inf, distances)
    keys = rank_keys(distances)
    levelled: Array = distances[keys.searchsorted(keys)][1:]
    return levelled


async def _add_mutual(view: GraphView, source: str, results: list[dict[str, Any]]) -> None:
    nodes = await view.snapshot.numbers([result["id"] for result in results])
    counts = await mutual_counts(view, np.full(len(nodes), view.snapshot.number(source)), nodes)
    for result, count in zip(results, counts.tolist(), strict=True):
        result["mutual"] = count
