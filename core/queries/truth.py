"""True distances by searching the graph, for the pairs that labels do not prove."""

import functools

import numpy as np

from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.bits import bits_of, count_bits
from hopmark.core.queries.in_memory import InMemory
from hopmark.core.queries.pace import WORK_PER_PIECE

_SAMPLE = 8  # pairs that are searched one by one first, to learn what that costs
_FEW = 256
_SHARED_DISCOUNT = 3  # one search outwards follows edges so much faster than many that meet


async def true_distances(graph: InMemory, sources: Array, targets: Array, bounds: Array) -> Array:
    """The truth for each pair, given that it is no more than its bound.

    Pairs with an end in common share one search, where they are so many that this costs less.
    """
    if len(sources) <= _SAMPLE or (len(sources) <= _FEW and not _has_shared_end(sources, targets)):
        return (await _one_by_one(graph, sources, targets, bounds))[0]
    truth, sample = bounds.copy(), np.linspace(0, len(sources) - 1, _SAMPLE).astype(np.int64)
    truth[sample], work = await _one_by_one(graph, sources[sample], targets[sample], truth[sample])
    fewest = max(graph.router.whole_work * _SAMPLE // (work * _SHARED_DISCOUNT), 2)
    is_left = np.ones(len(sources), np.bool_)
    for side, (near, far) in enumerate([(sources, targets), (targets, sources)]):
        for cells in await graph.pace.run(
            functools.partial(_groups, near, is_left, fewest), 1e-7 * len(near)
        ):
            found = await _from_one(
                graph, side, int(near[cells[0]]), far[cells], truth[cells].max()
            )
            truth[cells], is_left[cells] = np.minimum(found, truth[cells]), False
    is_left[sample] = False
    left = np.flatnonzero(is_left)
    truth[left], _ = await _one_by_one(graph, sources[left], targets[left], truth[left])
    return truth


def _has_shared_end(sources: Array, targets: Array) -> bool:
    return any(2 * len(set(ends.tolist())) <= len(ends) for ends in (sources, targets))


def _groups(ends: Array, is_left: Array, fewest: int) -> list[Array]:
    """The cells of each end that so many pairs have."""
    cells = np.flatnonzero(is_left)
    cells = cells[np.argsort(ends[cells], kind="stable")]
    _, starts, sizes = np.unique(ends[cells], return_index=True, return_counts=True)
    spans = zip(starts[sizes >= fewest], sizes[sizes >= fewest], strict=True)
    return [cells[start : start + size] for start, size in spans]


async def _from_one(graph: InMemory, side: int, start: int, ends: Array, limit: float) -> Array:
    wanted = bits_of(ends, graph.listing.size)
    goal = start, wanted, count_bits(wanted), (0, limit)
    search = functools.partial(graph.router.nearest, side, *goal)
    nodes, distances = await graph.pace.finish(search)
    order = np.argsort(nodes)
    nodes, distances = np.append(nodes[order], -1), np.append(distances[order], np.inf)
    places = nodes[:-1].searchsorted(ends)
    return np.where(nodes[places] == ends, distances[places], np.inf)


async def _one_by_one(
    graph: InMemory, sources: Array, targets: Array, bounds: Array
) -> tuple[Array, int]:
    """Also gives the work that it took."""
    truth, done, work = bounds.copy(), 0, 0
    while done < len(sources):
        rest = sources[done:], targets[done:], truth[done:]
        search = functools.partial(graph.router.lower, *rest, WORK_PER_PIECE)
        count, own_work = await graph.pace.finish(search)
        done, work = done + count, work + own_work
    return truth, work
