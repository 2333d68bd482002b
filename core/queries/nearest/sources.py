"""Where a search starts: at one node, or at a set of them."""

from typing import Any, NamedTuple

import numpy as np

from hopmark.core.errors import Code, HopmarkError, quoted
from hopmark.core.graph.rounding import TIES
from hopmark.core.graph.search.k_nearest import Goal, k_nearest
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.bits import bits_of, members_of, remove_bits
from hopmark.core.queries import ranking
from hopmark.core.queries.models import SearchQuery
from hopmark.core.queries.unknown import known_and_unknown, unknown_keywords
from hopmark.core.queries.views.view import GraphView


class Sources(NamedTuple):
    nodes: Array  # distinct, and none is avoided
    notes: dict[str, Any]


def only_source(query: SearchQuery) -> str | None:
    """Its id, where there is one. It refuses parameters that make no sense together."""
    if query.source and query.sources is None and not query.source_keyword:
        return query.source
    given = {
        "source": bool(query.source),
        "sources": query.sources is not None,
        "source_keyword": bool(query.source_keyword),
    }
    named = [name for name, is_given in given.items() if is_given]
    if not named:
        raise HopmarkError(
            Code.INVALID_REQUEST, "source: Field required; or sources, or source_keyword."
        )
    if named[1:] or query.ties == "mutual":
        other = named[1] if named[1:] else "ties=mutual"
        raise clash(named[0], other)
    ids = set(query.sources or ())
    for id in sorted(ids.intersection(query.avoid))[:1]:
        detail = (
            f"avoid: it holds {quoted(id)}, which is one of the sources. Leave it out of either."
        )
        raise HopmarkError(Code.INVALID_REQUEST, detail)
    return ids.pop() if len(ids) == 1 else None


def clash(one: str, other: str) -> HopmarkError:
    detail = f"{one}: it does not go with {other}. Leave one of them out."
    return HopmarkError(Code.INVALID_REQUEST, detail)


async def sources_of(view: GraphView, query: SearchQuery) -> Sources:
    snapshot = view.snapshot
    if query.source:
        return Sources(np.array([snapshot.number(query.source)]), {})
    notes: dict[str, Any] = {"unknown": []}
    if query.source_keyword:
        bits = snapshot.listing.holder_bits(query.source_keyword)
        notes |= await unknown_keywords(snapshot, [query.source_keyword], "source_keyword")
    else:
        nodes, notes["unknown"] = await known_and_unknown(snapshot, "sources", query.sources)
        bits = bits_of(nodes, snapshot.listing.size)
    remove_bits(bits, view.rows.avoided)
    return Sources(members_of(bits), notes)


async def nearest_sources(view: GraphView, sources: Array, nodes: Array, distances: Array) -> Array:
    """For each node, by a search backwards, with ties by id; -1 where it has no route."""
    found, listing = np.full(len(nodes), -1), view.snapshot.listing
    if len(sources) == 1:
        return np.where(distances < np.inf, sources[0], found)
    wanted, back = bits_of(sources, listing.size), view.reversed()
    for place in np.flatnonzero(distances < np.inf).tolist():
        limit = distances.item(place) * TIES
        goal = Goal(nodes[place : place + 1], wanted, 1, 0.0, limit, listing.live.stored.size)
        near, lengths = await back.search(k_nearest, goal)
        if len(near) > 1:
            near = near[ranking.first(listing, near, ranking.rank_keys(lengths), 1)]
        found[place] = near[0]
    return found
