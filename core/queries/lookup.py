"""Looking up a node, and completing ids, names and keywords."""

from typing import Any

from hopmark.core.graph.normal_forms import normal_id, normal_keyword
from hopmark.core.queries.snapshot import Snapshot, as_nodes
from hopmark.core.search.names import bare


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


async def keywords_starting(snapshot: Snapshot, prefix: str, limit: int) -> dict[str, Any]:
    found = await snapshot.keywords_starting(normal_keyword(prefix), limit)
    keywords = [{"keyword": keyword, "nodes": count} for keyword, count in found]
    return {"keywords": keywords, "revision": snapshot.origin.revision}
