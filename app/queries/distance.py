"""One distance, from two labels."""

import math
from typing import Any

from hopmark.core.errors import Code, HopmarkError, quoted
from hopmark.core.graph.ids import normal_id
from hopmark.core.labels.intersect import between
from hopmark.core.store.reader import View


def as_number(distance: float, weighted: bool) -> int | float | None:
    """A distance as JSON has it: hops are integers, and no route is null."""
    if distance == math.inf:
        return None
    return distance if weighted else int(distance)


def unknown_node(node: str) -> HopmarkError:
    return HopmarkError(
        Code.UNKNOWN_NODE,
        f"The index has no node {quoted(node)}. Ids are text: case and leading zeros matter.",
    )


async def distance(view: View, source: str, target: str) -> dict[str, Any]:
    source, target, labels = normal_id(source), normal_id(target), view.labels
    forward, backward = await view.read(
        (labels.sides[0], [source.encode()]), (labels.sides[-1], [target.encode()])
    )
    if forward is None or backward is None:
        raise unknown_node(source if forward is None else target)
    estimate, proven = between(forward, 0, backward, 0)
    return {
        "source": source,
        "target": target,
        "distance": as_number(estimate, labels.weighted),
        "exact": proven,
        "index": labels.id,
    }
