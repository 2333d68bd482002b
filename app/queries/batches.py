"""Many distances in one call.

The work goes in steps of a millisecond or so, or to a thread where it needs no GIL, so that a
million cells hold up no other request.
"""

import asyncio
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hopmark.app.queries.graph_search import BATCHES, search_graph
from hopmark.app.queries.nodes import isolated
from hopmark.core.graph.routes import Router
from hopmark.core.kernels.arrays import Array, pieces
from hopmark.core.labels.packed.codec import Packed, from_values, nodes_of
from hopmark.core.labels.packed.intersect import pairs
from hopmark.core.store.reader import View
from hopmark.core.store.records import Shards

T = TypeVar("T")

_LABELS_PER_READ = 1024
_CELLS_ON_THE_LOOP = 1024  # a thread costs more than so few
_CELLS_PER_SEARCH = 256  # then other batches get their turn, and this one may be ended
_IDS_PER_BLOCK = 16_384  # bounds the labels that a request holds at once


@dataclass
class Cells:
    distances: Array
    proven: Array
    unknown: list[str]


@dataclass
class _Labels:
    packed: Packed
    rows: Array  # for each id its row in `packed`, or -1
    missing: list[str]


async def _labels(view: View, side: Shards, ids: Sequence[str]) -> _Labels:
    values: list[bytes | None] = []
    for start in range(0, len(ids), _LABELS_PER_READ):
        values += await view.read(
            (side, list(map(str.encode, ids[start : start + _LABELS_PER_READ])))
        )
    present = list(filter(None, values))
    if len(present) == len(ids):
        return _Labels(from_values(present), np.arange(len(ids)), [])
    is_there = np.array([value is not None for value in values])
    missing = [id for id, value in zip(ids, values, strict=True) if value is None]
    return _Labels(from_values(present), np.where(is_there, np.cumsum(is_there) - 1, -1), missing)


async def _aside(cells: int, work: Callable[[], T]) -> T:
    return work() if cells <= _CELLS_ON_THE_LOOP else await asyncio.to_thread(work)


async def distances_from(view: View, forward: bytes, targets: Sequence[str]) -> tuple[Array, Array]:
    """The estimates from one label to some nodes, and which are proven."""
    estimates, proven = np.full(len(targets), np.inf), np.ones(len(targets), bool)
    source = from_values([forward])
    for start in range(0, len(targets), _LABELS_PER_READ):
        labels = await _labels(
            view, view.labels.sides[-1], targets[start : start + _LABELS_PER_READ]
        )
        cells = np.flatnonzero(labels.rows >= 0)
        found = pairs(source, np.zeros_like(cells), labels.packed, labels.rows[cells])
        estimates[start + cells], proven[start + cells] = found
    return estimates, proven


async def batch(view: View, ids: list[str], sources: Array, targets: Array, exact: bool) -> Cells:
    """The distance of each pair of positions in `ids`, which are distinct."""
    cells = Cells(np.full(len(sources), np.inf), np.ones(len(sources), bool), [])
    missing: set[str] = set()
    for block in await _aside(len(sources), lambda: _blocks(len(ids), sources, targets)):
        missing |= await _fill(view, ids, sources[block], targets[block], block, cells, exact)
    if missing:
        is_unknown = np.zeros(len(ids), bool)
        for start in range(0, len(ids), _LABELS_PER_READ):
            part = ids[start : start + _LABELS_PER_READ]
            unknown = missing.intersection(part)
            unknown -= await isolated(view, list(unknown))
            is_unknown[start : start + len(part)] = [id in unknown for id in part]
            cells.unknown += [id for id in part if id in unknown]
            await asyncio.sleep(0)
        cells.distances[(sources == targets) & ~is_unknown[sources]] = 0
    return cells


def _blocks(ids: int, sources: Array, targets: Array) -> list[Array]:
    """The cells, in groups that need at most `_IDS_PER_BLOCK` labels for each end."""
    if ids <= _IDS_PER_BLOCK:
        return [np.arange(len(sources))]
    order = np.lexsort((targets, sources // _IDS_PER_BLOCK))
    new_sources = np.diff(sources[order] // _IDS_PER_BLOCK) != 0
    labels_so_far = np.cumsum(np.diff(targets[order]) != 0)
    new_targets = np.diff(labels_so_far // _IDS_PER_BLOCK, prepend=0) != 0
    return np.split(order, np.flatnonzero(new_sources | new_targets) + 1)


async def _fill(
    view: View,
    ids: list[str],
    sources: Array,
    targets: Array,
    block: Array,
    cells: Cells,
    exact: bool,
) -> set[str]:
    """Answer one block of cells. Returns the ids that have no label."""
    ends = [sources, targets] if view.labels.directed else [np.concatenate([sources, targets])]
    needs = await _aside(len(block), lambda: [np.unique(end, return_inverse=True) for end in ends])
    sides = [
        await _labels(view, side, list(map(ids.__getitem__, used.tolist())))
        for side, (used, _) in zip(view.labels.sides, needs, strict=True)
    ]
    forward, backward = sides[0], sides[-1]

    def intersect() -> tuple[Array, Array, Array]:
        starts = forward.rows[needs[0][1][: len(block)]]
        stops = backward.rows[needs[-1][1][len(ends[-1]) - len(block) :]]
        known = (starts >= 0) & (stops >= 0)
        where, starts, stops = block[known], starts[known], stops[known]
        cells.distances[where], cells.proven[where] = pairs(
            forward.packed, starts, backward.packed, stops
        )
        unproven = ~cells.proven[where]
        return where[unproven], starts[unproven], stops[unproven]

    where, starts, stops = await _aside(len(block), intersect)
    if exact and len(where):
        nodes = nodes_of(forward.packed)[starts], nodes_of(backward.packed)[stops]
        for part in pieces(np.argsort(nodes[0], kind="stable"), _CELLS_PER_SEARCH):
            search = functools.partial(
                Router.true_distances,
                sources=nodes[0][part],
                targets=nodes[1][part],
                estimates=cells.distances[where[part]],
            )
            cells.distances[where[part]] = await search_graph(view, search, BATCHES)
        cells.proven[where] = True
    return {*forward.missing, *backward.missing}
