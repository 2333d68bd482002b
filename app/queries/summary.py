"""The facts about the live index."""

from typing import Any

from hopmark.app.queries.lookup import keyword_count
from hopmark.core.store.reader import View


async def summary(view: View) -> dict[str, Any]:
    markers, labels, catalog = await view.confirm(), view.labels, view.catalog
    return labels.model_dump(exclude={"sides"}) | {
        "index": labels.id,
        "format_version": view.state.format_version,
        "nodes": catalog.nodes.rows,
        "entries_per_node": labels.entries / max(labels.nodes, 1),
        "label_bytes": labels.size,
        "search_bytes": catalog.size,
        "keywords": await keyword_count(view),
        "common_keywords": catalog.common_keywords,
        "pending_changes": markers.edits - view.state.folded.edits,
        "staged": list(view.state.staged),
        "options": view.state.options,
        "example": labels.example and dict(zip(("source", "target"), labels.example, strict=True)),
    }
