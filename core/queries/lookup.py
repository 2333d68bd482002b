"""Looking up a node, and completing ids, names and keywords."""

import functools
import operator
from typing import Any

import numpy as np

from hopmark.core.graph.live.arcs import degrees
from hopmark.core.graph.normal_forms import normal_id, normal_keyword
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.bits import members_of, remove_bits
from hopmark.core.queries.snapshot import Snapshot, as_nodes
from hopmark.core.search.names import bare, prefix_words

_SECONDS_PER_NODE = 1e-7  # should all match


async def node(snapshot: Snapshot, id: str) -> dict[str, Any]:
    found = await snapshot.node(id)
    return found | {"name": found["name"] or None} | {"revision": snapshot.origin.revision}


async def nodes_starting(snapshot: Snapshot, prefix: str, limit: int) -> dict[str, Any]:
    """Nodes by the start of their id; then by the start of a word of their name, in any case and accents."""
    found = await snapshot.ids_starting(normal_id(prefix), limit)
    if len(found) < limit:
        found += await snapshot.names_starting(bare(prefix), limit)
    return {
        "nodes": as_nodes(list(dict.fromkeys(found))[:limit]),
        "revision": snapshot.origin.revision,
    }


async def best_connected(snapshot: Snapshot, prefix: str, limit: int) -> dict[str, Any]:
    """Nodes whose id starts with the prefix, or whose name has a word that starts with each of its words.

    The node with just that id comes first, and the others by falling degree, then by id.
    """
    memory, id = await snapshot.in_memory(), normal_id(prefix)
    listing, rows = memory.listing, memory.version.all_edges.rows

    def find() -> tuple[Array, Array, int]:
        named = [listing.named_bits(word) for word in prefix_words(prefix)]
        bits = listing.id_bits(id) | (functools.reduce(operator.and_, named) if named else 0)
        remove_bits(bits, listing.removed_nodes())
        nodes = members_of(bits)
        sides = rows.sides[: 1 + memory.directed]
        counts = np.sum([degrees(arcs, nodes, rows.tick) for arcs in sides], axis=0)
        ranks = np.where(nodes == listing.find(id), -np.inf, -counts)
        # Stored nodes are numbered in the order of their ids, and new ones after them.
        is_new = nodes >= listing.live.stored.size
        first = np.union1d(np.argsort(ranks, kind="stable")[:limit], np.flatnonzero(is_new))
        best = sorted(
            zip(ranks[first].tolist(), listing.ids(nodes[first]), first.tolist(), strict=True)
        )
        places = np.array([place for *_, place in best[:limit]], np.int64)
        return nodes[places], counts[places], len(nodes)

    nodes, counts, count = await memory.executor.run(find, _SECONDS_PER_NODE * listing.size)
    found = zip(as_nodes(memory.named(nodes)), counts.tolist(), strict=True)
    listed = [own | {"degree": degree} for own, degree in found]
    return {"nodes": listed, "count": count, "revision": memory.origin.revision}


async def keywords_starting(snapshot: Snapshot, prefix: str, limit: int) -> dict[str, Any]:
    found = await snapshot.keywords_starting(normal_keyword(prefix), limit)
    keywords = [{"keyword": keyword, "nodes": count} for keyword, count in found]
    return {"keywords": keywords, "revision": snapshot.origin.revision}
