"""The paths that repeat no node, between two nodes of a small graph: how many, and the first few.

A path passes each strong component once, so the number that go on from where it enters one is worked
out once. Without cycles that is the count of Brandes (2001). Within a component the paths are tried one by
one. A node that led nowhere stays *blocked* until the path before it changes (Tarjan 1973), so a dead
end costs little. Many ways through a component cost much, as they must: counting them is #P-hard.
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.csr import Adjacency
from hopmark.core.graph.search.components import topological_stages
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.jit import lean_kernel

MOST_PATHS = 2**53  # the last integer that any reader of JSON holds exactly

MOST_NODES = 100_000  # no path is added to a list that has so many in all
_UNKNOWN = -1


class _Room(NamedTuple):
    """Each has an int64 for every node."""

    path: Array
    next_edge: Array
    found: Array  # the paths so far that go on from a node of `path`
    onwards: Array  # all those from a node at which a component is entered, or _UNKNOWN
    blocked: Array  # a stack
    is_blocked: Array


def simple_paths(
    edges: Adjacency, ends: tuple[int, int], most: int, most_steps: int
) -> tuple[int | None, list[Array]]:
    """Their number, or None where counting would take more steps; and up to `most` of them."""
    stages, nodes = topological_stages(edges), len(edges.offsets) - 1
    room, listed = _Room(*np.empty((6, nodes), np.int64)), np.empty(MOST_NODES + nodes, np.int64)
    total, _ = _search(edges, stages, ends, 0, most_steps, room, listed)
    _, size = _search(edges, stages, ends, most, most_steps + 2 * len(listed), room, listed)
    stops = np.flatnonzero(listed[:size] == ends[1]) + 1
    return None if total == _UNKNOWN else total, np.split(listed, stops)[:-1]


@lean_kernel
def _search(
    edges: Adjacency,
    stages: Array,
    ends: tuple[int, int],
    most: int,
    most_steps: int,
    room: _Room,
    listed: Array,
) -> tuple[int, int]:
    """Depth first, list `most` paths end to end; or with 0, count them all.

    Returns the count or _UNKNOWN, and the number of nodes listed.
    """
    offsets, heads, _ = edges
    path, next_edge, found, onwards, blocked, is_blocked = room
    for node in range(len(path)):
        onwards[node], is_blocked[node] = _UNKNOWN, False
    entering, end = ends
    depth = blocked_count = listed_paths = size = 0
    for _ in range(most_steps):
        if entering >= 0:
            path[depth] = blocked[blocked_count] = entering
            next_edge[entering], found[entering] = offsets[entering], entering == end
            is_blocked[entering] = True
            depth, blocked_count, entering = depth + 1, blocked_count + 1, -1
        node = path[depth - 1]
        if node != end and next_edge[node] < offsets[node + 1]:
            head = heads[next_edge[node]]
            next_edge[node] += 1
            if stages[head] != stages[node] and onwards[head] != _UNKNOWN:
                found[node] = min(found[node] + onwards[head], MOST_PATHS)
            elif not is_blocked[head]:
                entering = head
            continue

        if node == end and most:
            for step in range(depth):
                listed[size + step] = path[step]
            size, listed_paths = size + depth, listed_paths + 1
            if listed_paths == most or size >= MOST_NODES:
                break
        depth -= 1
        if not depth:
            return found[node], size
        while found[node] and is_blocked[node]:
            blocked_count -= 1
            is_blocked[blocked[blocked_count]] = False
        before = path[depth - 1]
        found[before] = min(found[before] + found[node], MOST_PATHS)
        if stages[before] != stages[node] and not most:
            onwards[node] = found[node]
    return _UNKNOWN, size
