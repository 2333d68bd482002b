"""Takes nodes of few neighbours out of a graph, and joins those neighbours by shortcuts.

Distances among the nodes that are left, the *core*, stay the same (Geisberger, Sanders, Schultes and
Delling 2008). The others rank last, the first to go lowest. They go in *waves*, and no two of a wave
are neighbours: a chain that was taken apart from one end would get n / 2 entries a node.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hopmark.core.graph.csr import Adjacency, Graph
from hopmark.core.graph.ids import mixed
from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.jit import bare_kernel, inlined, lean_kernel
from hopmark.core.labels.build.orders.detours import Landmarks, unless_detour

_MOST_NEIGHBOURS = 10
_FEWEST_IN_A_WAVE = 0.02  # of the nodes that are left
_NONE = -1


class Contraction(NamedTuple):
    core: Array
    waves: list[Array]  # the first to go comes first
    arcs: tuple[Array, Array, Array]  # sources, targets and weights: shortcuts too, but no detours


class _Links(NamedTuple):
    """A *link* joins two nodes, and has a half for each way: those of link i are 2i and 2i + 1."""

    heads: Array  # int32[half]: where it leads
    weights: Array  # float64[half]; infinite where no arc leads that way
    earlier: Array  # int32[half]: the half that left the same node before
    latest: Array  # int32[node]: the last half to leave it
    table: Array  # int32: halves, by a hash of their two ends
    halves: Array  # int64[1]: how many there are
    degrees: Array  # int32[node]: its neighbours that are left
    is_gone: Array


def contracted(
    graph: Graph, landmarks: Landmarks, ties: Array, tick: Callable[[], None]
) -> Contraction:
    """`ties` has all nodes, in an order that settles which of two neighbours goes."""
    links, left, waves = _links_of(graph, landmarks), ties, list[Array]()
    while len(left):
        degrees = links.degrees[left]
        most = min(int(np.median(degrees)), _MOST_NEIGHBOURS)
        ready = left[degrees <= most][np.argsort(degrees[degrees <= most], kind="stable")]
        taken = _take_out(
            links, landmarks, ready, np.zeros_like(links.is_gone), np.empty(most, int)
        )
        if taken:
            waves.append(ready[:taken])
            left = left[~links.is_gone[left]]
        if taken < _FEWEST_IN_A_WAVE * len(degrees):
            break
        tick()
    halves = np.flatnonzero(np.isfinite(links.weights[: links.halves[0]]))
    arcs = links.heads[halves ^ 1], links.heads[halves], links.weights[halves]
    return Contraction(left, waves, arcs)


def _links_of(graph: Graph, landmarks: Landmarks) -> _Links:
    """With room for as many shortcuts as edges, and more."""
    room = 2 * (2 * graph.edges + graph.nodes)
    links = _Links(
        heads=np.empty(room, np.int32),
        weights=np.empty(room),
        earlier=np.empty(room, np.int32),
        latest=np.full(graph.nodes, _NONE, np.int32),
        table=np.full(1 << room.bit_length(), _NONE, np.int32),
        halves=np.zeros(1, np.int64),
        degrees=np.zeros(graph.nodes, np.int32),
        is_gone=np.zeros(graph.nodes, np.bool_),
    )
    _add_arcs(links, landmarks, graph.outgoing)
    return links


@lean_kernel
def _add_arcs(links: _Links, landmarks: Landmarks, edges: Adjacency) -> None:
    for node in range(len(edges.offsets) - 1):
        for edge in range(edges.offsets[node], edges.offsets[node + 1]):
            weight = edges.weights[edge] if len(edges.weights) else 1.0
            _add_arc(links, landmarks, node, i64(edges.targets[edge]), weight)


@lean_kernel
def _take_out(
    links: _Links, landmarks: Landmarks, ready: Array, stays: Array, halves: Array
) -> int:
    """One wave. Moves its nodes to the front of `ready`, and returns how many they are."""
    taken = 0
    for node in ready:
        if stays[node] or links.halves[0] + len(halves) ** 2 > len(links.heads):
            continue
        count, half = 0, i64(links.latest[node])
        while half != _NONE:
            if not links.is_gone[links.heads[half]]:
                halves[count], count = half, count + 1
            half = i64(links.earlier[half])
        for inward in halves[:count]:
            source = i64(links.heads[inward])
            stays[source] = True
            links.degrees[source] -= 1
            for outward in halves[:count]:
                if inward != outward:
                    weight = links.weights[inward ^ 1] + links.weights[outward]
                    _add_arc(links, landmarks, source, i64(links.heads[outward]), weight)
        links.is_gone[node], ready[taken], taken = True, node, taken + 1
    return taken


@bare_kernel
def _add_arc(links: _Links, landmarks: Landmarks, source: int, target: int, weight: float) -> None:
    if unless_detour(landmarks, source, target, weight) < np.inf:
        half = _half_between(links, min(source, target), max(source, target)) + (source > target)
        links.weights[half] = min(links.weights[half], weight)


@inlined
def _half_between(links: _Links, low: int, high: int) -> int:
    """That from `low` to `high`, of a link that is made if there is none."""
    slot = i64(mixed(u64(low << 32 | high)) & u64(len(links.table) - 1))
    while links.table[slot] != _NONE:
        half = i64(links.table[slot])
        if links.heads[half] == high and links.heads[half + 1] == low:
            return half
        slot = (slot + 1) & (len(links.table) - 1)
    half = links.table[slot] = i64(links.halves[0])
    links.halves[0] += 2
    for way, (tail, head) in enumerate(((low, high), (high, low))):
        links.heads[half + way], links.weights[half + way] = head, np.inf
        links.earlier[half + way], links.latest[tail] = links.latest[tail], half + way
        links.degrees[tail] += 1
    return half
