"""A search's page: the nearest matches, with names, proofs and a cursor."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from hopmark.core.graph.search.rows import NO_NODES
from hopmark.core.graph.search.shortlists import Shortlist
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.cursors import Place, cursor_at, place_of
from hopmark.core.queries.models import SearchQuery
from hopmark.core.queries.nearest.choice import nearest
from hopmark.core.queries.nearest.details import with_details
from hopmark.core.queries.nearest.small import small_search
from hopmark.core.queries.nearest.sources import clash, only_source, sources_of
from hopmark.core.queries.node_lists import NodeList
from hopmark.core.queries.ranking import completed, rank_keys
from hopmark.core.queries.snapshot import MemorySnapshot, Snapshot, as_numbers
from hopmark.core.queries.unknown import joined_notes, unknown_keywords
from hopmark.core.queries.views.filters import graph_view, open_view
from hopmark.core.queries.views.view import GraphView, View


class _Page(NamedTuple):
    results: Iterable[dict[str, Any]]
    is_exact: bool
    last: Place | None  # where more may follow
    has_empty_group: bool = False


async def search(snapshot: Snapshot, query: SearchQuery) -> dict[str, Any]:
    if query.include_unreachable and query.max_distance is not None:
        raise clash("include_unreachable", "max_distance")
    source, after = only_source(query), place_of(query.cursor, query)
    # Keywords' lists and holders are stored for searches along the edges.
    is_stored = query.keyword and not (query.direction == "in" and snapshot.directed)
    view = await (open_view if is_stored else graph_view)(snapshot, query, source)
    sources, notes = await sources_of(view, query) if type(view) is GraphView else (NO_NODES, {})
    if type(view) is GraphView and (found := await small_search(view, query, sources)):
        page = await _small_page(view, found, query)
    else:
        page = await _page(view, query, sources, after)
    snapshot.executor.answers += 1
    fields: dict[str, Any] = {"results": page.results}
    if query.mutual or query.paths or query.edges or not query.source:
        fields = await with_details(await view.in_memory(), query, sources, list(page.results))
    unknown = await unknown_keywords(view.snapshot, query.keyword) if page.has_empty_group else {}
    return {
        "source": query.source or None,
        "keywords": query.keyword,
        **fields,
        "exact": page.is_exact,
        "next": page.last and cursor_at(page.last, query),
        **(joined_notes(unknown, notes, view.notes) if notes or view.notes else unknown),
        **snapshot.origin.fields(),
    }


async def _small_page(view: GraphView, found: Shortlist, query: SearchQuery) -> _Page:
    k = query.k
    nodes, distances = await completed(view.snapshot, found, k + 1)
    results = NodeList(view.snapshot.listing, nodes[:k], distances[:k], "distance", True)
    last = Place(distances[k - 1], results.id_at(-1)) if len(nodes) > k else None
    return _Page(results, True, last)


async def _page(view: View, query: SearchQuery, sources: Array, after: Place | None) -> _Page:
    k, weighted = query.k, view.snapshot.weighted
    top, first, estimates_id = await nearest(view, query, sources, after)
    page = first.at(slice(k))
    is_exact, lengths = top.is_proven(page, k), page.bounds.upper
    distances = _levelled(lengths, after) if weighted else lengths
    results: Iterable[dict[str, Any]]
    if is_exact and not weighted and isinstance(memory := top.view.snapshot, MemorySnapshot):
        nodes = page.nodes.astype(np.int64, copy=False)
        results = NodeList(memory.listing, nodes, np.ascontiguousarray(distances), "distance", True)
    else:
        proven = [True] * len(page.nodes)
        if not is_exact:
            proven = (await top.candidates.bounds(page.nodes)).proven.tolist()
        named, numbers = (
            await top.candidates.named(page.nodes),
            as_numbers(distances.tolist(), weighted),
        )
        results = [
            {"id": id, "name": name or None, "distance": length, "exact": is_true}
            for (id, name), length, is_true in zip(named, numbers, proven, strict=True)
        ]
    # A page that is called exact may be the last only where it is proven too that no match is left.
    may_have_more = len(page.nodes) == k and is_exact and not top.is_proven(first, k + 1)
    last = None
    if len(first.nodes) > k or may_have_more:
        are_all_true = is_exact and (after is None or after.is_true)
        id = results.id_at(-1) if type(results) is NodeList else named[-1][0]
        mutual = (await top.mutual(page.nodes[-1:])).item() if top.mutual else 0
        last = Place(distances[-1], id, are_all_true, estimates_id, mutual)
    return _Page(results, is_exact, last, not all(own.holders for own in top.candidates.groups))


def _levelled(distances: Array, after: Place | None) -> Array:
    """Sums that tie all show as the first of them, so that none is less than one before it."""
    distances = np.append(after.distance if after else -math.inf, distances)
    keys = rank_keys(distances)
    levelled: Array = distances[keys.searchsorted(keys)][1:]
    return levelled
