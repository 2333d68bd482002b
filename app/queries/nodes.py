"""What all queries share: finding nodes and their labels, and giving distances as JSON has them."""

import math
from collections.abc import Sequence

from hopmark.core.errors import quoted, too_large, unknown_node
from hopmark.core.graph.ids import normal_id
from hopmark.core.settings import Settings
from hopmark.core.store.pages import PageReader, Row
from hopmark.core.store.reader import View


def as_number(distance: float, weighted: bool) -> int | float | None:
    """Hops are integers, and no route is null."""
    if distance == math.inf:
        return None
    return distance if weighted else int(distance)


def checked_id(view: View, text: str) -> str:
    return within_length(normal_id(text), view.store.settings)


def within_length(text: str, settings: Settings) -> str:
    """An id or a keyword, unless it is too long."""
    limit = settings.max_id_bytes
    if 4 * len(text) > limit and len(text.encode()) > limit:
        raise too_large(f"The length of {quoted(text)}", limit, "max_id_bytes")
    return text


def node_table(view: View) -> PageReader:
    return PageReader(view, view.catalog.nodes)


async def isolated(view: View, unlabelled: Sequence[str]) -> set[str]:
    """Of ids without a label, those that the node or keyword table has."""
    if not unlabelled or view.catalog.nodes.rows == view.labels.nodes:
        return set()
    return set(await node_table(view).find(unlabelled))


async def require_nodes(view: View, nodes: Sequence[str]) -> list[Row]:
    found = await node_table(view).find(nodes)
    for node in nodes:
        if node not in found:
            await view.confirm()
            raise unknown_node(node)
    return [found[node] for node in nodes]


def named(node: Row) -> Row:
    return {"id": node["id"], "name": node["name"] or None}
