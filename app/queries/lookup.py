"""Looking up a node, and completing ids, names and keywords."""

import contextlib
from typing import Any

from hopmark.app.queries.nodes import checked_id, named, node_table, require_nodes
from hopmark.core.graph.ids import normal_id
from hopmark.core.graph.keywords import normal_keyword
from hopmark.core.search.catalog import NAME_KEY_LENGTH, name_keys
from hopmark.core.store.overlay import overlay_of
from hopmark.core.store.pages import PageReader, Row
from hopmark.core.store.reader import View


async def node(view: View, id: str) -> dict[str, Any]:
    (row,) = await require_nodes(view, [checked_id(view, id)])
    return row | named(row) | {"keywords": sorted((await overlay_of(view)).keywords_of(row))}


async def nodes_starting(view: View, prefix: str, limit: int) -> dict[str, Any]:
    """Nodes by the start of their id; then by the start of a word of their name, in any case."""
    found: dict[str, Row] = {}
    async with contextlib.aclosing(node_table(view).starting_with(normal_id(prefix))) as parts:
        async for rows in parts:
            found |= {row["id"]: row for row in rows}
            if len(found) >= limit:
                break
    folded, names = normal_keyword(prefix), PageReader(view, view.catalog.names)
    async with contextlib.aclosing(names.starting_with(folded[:NAME_KEY_LENGTH])) as parts:
        while len(found) < limit and (keys := await anext(parts, None)) is not None:
            for row in await node_table(view).at(key["node"] for key in keys):
                if any(key.startswith(folded) for key in name_keys(row["name"])):
                    found.setdefault(row["id"], row)
    return {"nodes": [named(row) for row in list(found.values())[:limit]]}


async def keywords_starting(view: View, prefix: str, limit: int) -> dict[str, Any]:
    prefix, overlay = normal_keyword(prefix), await overlay_of(view)
    table = PageReader(view, view.catalog.keywords)
    counts: dict[str, int] = {}
    async with contextlib.aclosing(table.starting_with(prefix)) as parts:
        async for rows in parts:
            counts |= {row["keyword"]: row["nodes"] + overlay.gain(row["keyword"]) for row in rows}
            if sum(map(bool, counts.values())) >= limit:
                break
    added = {word: overlay.gain(word) for word in overlay.added if word.startswith(prefix)}
    held = sorted((word, count) for word, count in (added | counts).items() if count > 0)
    return {"keywords": [{"keyword": word, "nodes": count} for word, count in held[:limit]]}


async def keyword_count(view: View) -> int:
    overlay = await overlay_of(view)
    changed = [word for word in {*overlay.added, *overlay.removed} if overlay.gain(word)]
    before = await PageReader(view, view.catalog.keywords).find(changed) if changed else {}
    lost = sum(row["nodes"] + overlay.gain(word) == 0 for word, row in before.items())
    return view.catalog.keywords.rows + len(changed) - len(before) - lost
