"""The k shortest paths that repeat no node, by Yen's method (1971) with Lawler's saving (1972).

The paths that are left fall into classes: those that follow a found one up to a *spur*, and then take
another step. Yen searches each class at once. Here a class waits under a lower bound, which labels give,
and is searched only once that comes first. So most classes never are.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from hopmark.core.graph.rounding import just_above
from hopmark.core.graph.search.bidirectional import shortest_path
from hopmark.core.graph.search.simple_paths import MOST_NODES
from hopmark.core.graph.search.spurs import spurs_of
from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.views.view import GraphView


class _Class(NamedTuple):
    length: float  # of its shortest path; or a lower bound on that, where it is a guess
    is_guess: bool
    number: int  # which breaks ties
    path: Array  # its shortest; or where it is a guess, the one that it leaves
    spur: int  # a place on that
    travelled: float  # up to there
    taken: tuple[int, ...]  # the steps from there that are those of other classes


async def shortest_simple_paths(
    view: GraphView, first: Array, k: int, reach: float
) -> tuple[list[float], list[Array]]:
    """Their lengths and their nodes, given one shortest path."""
    classes, numbers = [_Class(0, False, 0, first, 0, 0, ())], itertools.count(1)
    lengths: list[float] = []
    found: list[Array] = []
    listed = 0
    while classes and len(found) < k and listed < MOST_NODES:
        own = heapq.heappop(classes)
        if own.is_guess:
            if searched := await _searched(view, own, reach):
                heapq.heappush(classes, searched)
            continue
        travelled, bounds = await _bounds(view, own)
        lengths.append(max([travelled[-1], *lengths[-1:]]))  # which rounding could undo
        found.append(own.path)
        listed += len(own.path)
        for spur in np.flatnonzero(bounds <= min(reach, np.finfo(float).max)).tolist():
            taken = (*own.taken, own.path.item(spur + 1))[0 if spur == own.spur else -1 :]
            bound = max(bounds.item(spur), lengths[-1])
            heapq.heappush(
                classes, _Class(bound, True, next(numbers), own.path, spur, travelled[spur], taken)
            )
    return lengths, found


async def _bounds(view: GraphView, own: _Class) -> tuple[list[float], Array]:
    """The length up to each node of its path, and a lower bound for the rest of it that leaves there."""
    travelled, places, nodes, lengths = await view.search(spurs_of, own.path)
    is_left = places >= own.spur
    if own.taken:
        is_left &= (places > own.spur) | ~np.isin(nodes, own.taken)
    rest = await view.bounds(nodes[is_left], np.full(np.count_nonzero(is_left), own.path[-1]))
    bounds = np.full(len(own.path), math.inf)
    np.minimum.at(bounds, places[is_left], lengths[is_left] + rest.lower)
    return travelled.tolist(), bounds


async def _searched(view: GraphView, own: _Class, reach: float) -> _Class | None:
    """None where it has no path within reach."""
    root, start, end = own.path[: own.spur], own.path.item(own.spur), own.path.item(-1)
    rows = view.rows._replace(
        avoided=np.append(view.rows.avoided, root), cut=np.array([start, *own.taken])
    )
    length, rest = await view.altered(rows).search(
        shortest_path, start, end, just_above(reach - own.travelled)
    )
    if not len(rest):
        return None
    return own._replace(length=own.travelled + length, is_guess=False, path=np.append(root, rest))
