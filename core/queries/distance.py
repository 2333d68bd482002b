"""One pair: its distance, or its path."""

import functools
import itertools
import math
from typing import Any

import numpy as np

from hopmark.core.graph.ids import text_array
from hopmark.core.queries.batches import batch
from hopmark.core.queries.snapshot import Snapshot, as_node, as_number
from hopmark.core.queries.truth import true_distances


async def distance(
    snapshot: Snapshot, source: str, target: str, exact: bool = False
) -> dict[str, Any]:
    length, is_proven = await snapshot.estimate(source, target)
    if not is_proven and (exact or snapshot.must_prove):
        graph = await snapshot.in_memory()
        pair = np.array([graph.number(source)]), np.array([graph.number(target)])
        bound = np.array([math.inf if snapshot.must_prove else length])
        length, is_proven = float((await true_distances(graph, *pair, bound))[0]), True
        snapshot.pace.searched += 1
    snapshot.pace.answers += 1
    return _answer(snapshot, source, target, length, is_proven)


async def distances(
    snapshot: Snapshot, pairs: list[tuple[str, str]]
) -> list[dict[str, Any] | None]:
    """What `distance` gives for each pair, for less; and None for one with an unknown end."""
    ids, firsts = text_array(itertools.chain(*pairs)), np.arange(0, 2 * len(pairs), 2)
    cells = await batch(snapshot, ids, firsts, firsts + 1)
    unknown = set(cells.unknown.to_pylist())
    found = zip(pairs, cells.distances.tolist(), cells.proven.tolist(), strict=True)
    return [
        _answer(snapshot, *pair, length, is_proven) if unknown.isdisjoint(pair) else None
        for pair, length, is_proven in found
    ]


def _answer(
    snapshot: Snapshot, source: str, target: str, length: float, is_proven: bool
) -> dict[str, Any]:
    return {
        "source": source,
        "target": target,
        "distance": as_number(length, snapshot.weighted),
        "exact": is_proven,
        **snapshot.origin.fields(),
    }


async def path(snapshot: Snapshot, source: str, target: str) -> dict[str, Any]:
    length, is_proven = await snapshot.estimate(source, target)
    nodes = []
    if length < math.inf or not is_proven:
        graph = await snapshot.in_memory()
        search = functools.partial(graph.router.path, graph.number(source), graph.number(target))
        length, numbers = await graph.pace.finish(search)
        nodes = graph.named(numbers)
    return {
        "source": source,
        "target": target,
        "distance": as_number(length, snapshot.weighted),
        "path": list(map(as_node, nodes)) or None,
        **snapshot.origin.fields(),
    }
