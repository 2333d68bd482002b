"""The facts about the live index."""

from typing import Any

from hopmark.core.store.reader import View


async def summary(view: View) -> dict[str, Any]:
    await view.read()
    labels = view.labels
    return labels.model_dump(exclude={"id", "sides", "entries", "size", "example"}) | {
        "index": labels.id,
        "format_version": view.state.format_version,
        "entries_per_node": labels.entries / max(labels.nodes, 1),
        "label_bytes": labels.size,
        "search_bytes": 0,
        "keywords": 0,
        "pending_changes": 0,
        "options": view.state.options,
        "example": labels.example and dict(zip(("source", "target"), labels.example, strict=True)),
    }
