"""A search's page: the nearest matches, with names, proofs and a cursor."""

import math
from typing import Any

import numpy as np

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph.rounding import rank_keys
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.cursors import Place, cursor_at, place_of
from hopmark.core.queries.finder import Finder
from hopmark.core.queries.questions import SearchQuestion
from hopmark.core.queries.snapshot import Snapshot, as_number
from hopmark.core.queries.social import mutual_counts
from hopmark.core.queries.views import view_of


async def search(snapshot: Snapshot, question: SearchQuestion) -> dict[str, Any]:
    if question.include_unreachable and question.max_distance is not None:
        detail = "include_unreachable: it does not go with max_distance. Leave one of them out."
        raise HopmarkError(Code.INVALID_REQUEST, detail)
    k, after = question.k, place_of(question.cursor, question)
    if question.needs_graph or (question.direction == "in" and snapshot.directed):
        snapshot = await view_of(snapshot, question, question.source)
    # One more than is asked for tells whether there is a next page.
    finder = await Finder.of(snapshot, question, k + 1, after)
    may_prove = snapshot.proof_work > 0 and not snapshot.must_prove
    found = (
        await finder.truly(snapshot.proof_work) if may_prove else None
    ) or await finder.nearest()
    if question.exact and not finder.is_proven(found, k + 1):
        finder = await Finder.of(await snapshot.in_memory(), question, k + 1, after)
        found = await finder.by_graph()
    if question.include_unreachable:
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
    if question.mutual:
        await _add_mutual(snapshot, question, results)
    last = Place(distances[-1], named[-1][0]) if len(found.nodes) > k else None
    return {
        "source": question.source,
        "keywords": question.keyword,
        "results": results,
        "exact": is_exact,
        "next": last and cursor_at(last, question),
        **snapshot.origin.fields(),
    }


def _levelled(distances: Array, after: Place | None) -> Array:
    """Sums that tie all show as the first of them, so that none is less than one before it."""
    distances = np.append(after.distance if after else -math.inf, distances)
    keys = rank_keys(distances)
    levelled: Array = distances[keys.searchsorted(keys)][1:]
    return levelled


async def _add_mutual(
    snapshot: Snapshot, question: SearchQuestion, results: list[dict[str, Any]]
) -> None:
    graph = await view_of(snapshot, question)
    nodes = await graph.known([result["id"] for result in results])
    counts = await mutual_counts(graph, np.full(len(nodes), graph.number(question.source)), nodes)
    for result, count in zip(results, counts.tolist(), strict=True):
        result["mutual"] = count
