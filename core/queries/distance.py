"""One pair: its distance, or its paths."""

import functools
import itertools
import math
from typing import Any

import numpy as np

from hopmark.core.graph.all_paths import Paths
from hopmark.core.graph.ids import text_array
from hopmark.core.graph.rounding import just_above
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.batches import batch
from hopmark.core.queries.in_memory import InMemory
from hopmark.core.queries.models import PLAIN, BoundedFilter, PathsQuery
from hopmark.core.queries.snapshot import Snapshot, as_node, as_number, work_for_proofs
from hopmark.core.queries.truth import true_distances
from hopmark.core.queries.views import oriented, view_of

_SECONDS_PER_NODE = 1e-6  # to name it


async def distance(
    snapshot: Snapshot, source: str, target: str, exact: bool = False, filter: BoundedFilter = PLAIN
) -> dict[str, Any]:
    snapshot, ends = await oriented(snapshot, filter, (source, target), source)
    length, is_proven = await snapshot.estimate(*ends)
    if not is_proven and (most := work_for_proofs(snapshot, exact)):
        graph = await snapshot.in_memory()
        pair = np.array([graph.number(ends[0])]), np.array([graph.number(ends[1])])
        bound = min(math.inf if snapshot.must_prove else length, just_above(filter.reach))
        found = await true_distances(graph, *pair, np.array([bound]), most)
        length, is_proven = found.distances.item(), found.proven.item()
        snapshot.pace.searched += 1
    snapshot.pace.answers += 1
    return _answer(
        snapshot, source, target, math.inf if length > filter.reach else length, is_proven
    )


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


async def path(
    snapshot: Snapshot, source: str, target: str, filter: BoundedFilter = PLAIN
) -> dict[str, Any]:
    length, nodes = math.inf, []
    if (
        filter.needs_graph
        or filter.direction == "in"
        or await _may_connect(snapshot, source, target)
    ):
        graph = await view_of(snapshot, filter, source)
        asked = graph.number(source), graph.number(target), just_above(filter.reach)
        length, numbers = await graph.pace.finish(functools.partial(graph.router.path, *asked))
        nodes = await graph.pace.run(
            lambda: _shown(graph, numbers), _SECONDS_PER_NODE * len(numbers)
        )
    return {
        "source": source,
        "target": target,
        "distance": as_number(length, snapshot.weighted),
        "path": nodes or None,
        **snapshot.origin.fields(),
    }


async def paths(snapshot: Snapshot, query: PathsQuery) -> dict[str, Any]:
    graph = await view_of(snapshot, query, query.source)
    found, ends = Paths(math.inf, 0, []), (query.source, query.target)
    if await _may_connect(graph, *ends):
        asked = graph.number(ends[0]), graph.number(ends[1]), just_above(query.reach)
        found = await graph.pace.finish(functools.partial(graph.router.paths, *asked, query.limit))
    seconds = _SECONDS_PER_NODE * sum(map(len, found.some))
    return {
        "source": query.source,
        "target": query.target,
        "distance": as_number(found.length, graph.weighted),
        "count": found.total,
        "paths": await graph.pace.run(lambda: [_shown(graph, own) for own in found.some], seconds),
        **graph.origin.fields(),
    }


async def _may_connect(snapshot: Snapshot, source: str, target: str) -> bool:
    """Labels may prove that there is no route, which a search would take longest to find."""
    length, is_proven = await snapshot.estimate(source, target)
    return length < math.inf or not is_proven


def _shown(graph: InMemory, nodes: Array) -> list[dict[str, Any]]:
    return list(map(as_node, graph.named(nodes)))
