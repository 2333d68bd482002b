"""An order by sampled shortest-path coverage, after RXL (Delling, Goldberg, Pajor and Werneck 2014).

The next landmark is the node that lies on most of the shortest paths that no earlier landmark lies
on. Each round grows shortest-path trees from random roots, keeping only the nodes whose paths are
still uncovered; a node's score is the size of its subtrees. Picking a node cuts those subtrees off.
Once the trees have shrunk by a share, the next round grows new ones: smaller, and so more of them
for the same work.

A node next to a root has a huge subtree there, whatever its merit. So the trees are dealt into
groups, and a node's two best groups do not count.
"""

import functools
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hopmark.core.graph.csr import Adjacency
from hopmark.core.kernels.arrays import Array, i64, with_room
from hopmark.core.kernels.heap import least_key, new_heap, pop, push
from hopmark.core.kernels.jit import inlined, kernel
from hopmark.core.kernels.threads import in_order
from hopmark.core.labels.build import uncovered
from hopmark.core.labels.build.ranks import RankedGraph

_GROUPS = 16
_SHARE_LEFT_AFTER_A_ROUND = 0.4
_VISITS_PER_NODE = 16  # in a round, over all of its trees
_LEAST_VISITS = 1 << 20  # in a round: a small graph can afford more trees
_MOST_WASTE = 20
_MOST_ROUNDS = 40
_SMALLEST_USEFUL_TREE = 24


class Forest(NamedTuple):
    """Trees, end to end, each in preorder: a subtree is a range of places."""

    nodes: Array  # int32
    parents: Array  # int32: how many places back the parent is; 0 for a root
    spans: Array  # int32: the places of the subtree


def best_covering(
    graph: RankedGraph, seed: int, threads: int, on_round: Callable[[float], None]
) -> Array:
    """The nodes that the samples tell apart from the rest, best first."""
    nodes, random, local = graph.nodes, np.random.default_rng(seed), threading.local()
    is_picked, picked = np.zeros(nodes, np.bool_), []
    visits = max(_VISITS_PER_NODE * nodes, _LEAST_VISITS) // _GROUPS

    def grow(roots: Array, group: int) -> Forest:
        if not hasattr(local, "scratch"):
            local.scratch = uncovered.new_scratch(nodes)
        edges = graph.sides[group % len(graph.sides)]
        return _grow_trees(edges, roots[group::_GROUPS].copy(), is_picked, visits, local.scratch)

    for number in range(_MOST_ROUNDS):
        roots = random.permutation(np.flatnonzero(~is_picked))
        forests = list(in_order(functools.partial(grow, roots), range(_GROUPS), threads))
        forest = Forest(*map(np.concatenate, zip(*forests, strict=True)))
        groups = np.repeat(np.arange(_GROUPS, dtype=np.uint8), [len(own.nodes) for own in forests])
        picked.append(_pick(forest, groups, nodes))
        is_picked[picked[-1]] = True
        trees = np.count_nonzero(forest.parents == 0)
        if not len(picked[-1]) or len(forest.nodes) < _SMALLEST_USEFUL_TREE * trees:
            break
        if trees <= 3 * _GROUPS and _MOST_WASTE * len(forest.nodes) < trees * nodes and number > 0:
            break  # a small world: the searches stay large while the trees dwindle into noise
        on_round(max(number / _MOST_ROUNDS, 1 - np.log(len(forest.nodes) / trees) / np.log(nodes)))
    return np.concatenate(picked)


@kernel
def _grow_trees(
    edges: Adjacency, roots: Array, is_picked: Array, visits: int, scratch: uncovered.Scratch
) -> Forest:
    """Trees from the first roots, until the searches have visited so many nodes."""
    nodes, parents, spans = (
        np.empty(1024, np.int32),
        np.empty(1024, np.int32),
        np.empty(1024, np.int32),
    )
    settled, above, _ = scratch.tree
    count = 0
    for root in roots:
        if visits <= 0:
            break
        size, visited = uncovered.search(edges, i64(root), is_picked, scratch)
        visits -= visited
        nodes, parents = with_room(nodes, count + size), with_room(parents, count + size)
        spans = with_room(spans, count + size)
        sizes, places, free = (
            np.ones(size, np.int32),
            np.zeros(size, np.int32),
            np.ones(size, np.int32),
        )
        for i in range(size - 1, 0, -1):
            sizes[above[i]] += sizes[i]
        for i in range(size):
            if i:
                places[i] = free[above[i]]
                free[above[i]] += sizes[i]
                free[i] = places[i] + 1
            at = count + places[i]
            nodes[at], spans[at], parents[at] = settled[i], sizes[i], places[i] - places[above[i]]
        count += size
    return Forest(nodes[:count], parents[:count], spans[:count])


@kernel
def _pick(forest: Forest, groups: Array, nodes: int) -> Array:
    """Pick nodes greedily, best first, until the trees have shrunk enough."""
    sizes, totals = forest.spans.copy(), np.zeros((nodes, _GROUPS), np.int32)
    latest, earlier = (
        np.full(nodes, -1, np.int64),
        np.empty(len(sizes), np.int64),
    )  # a node's places
    for place, node in enumerate(forest.nodes):
        totals[node, groups[place]] += min(sizes[place], 2**31 - 1 - totals[node, groups[place]])
        earlier[place], latest[node] = latest[node], place
    heap = new_heap(nodes)
    for node in range(nodes):
        if latest[node] >= 0:
            push(heap, node, float(-_score(totals, node)))
    picked, count, left = np.empty(nodes, np.int64), 0, len(sizes)
    while least_key(heap) < 0 and left > _SHARE_LEFT_AFTER_A_ROUND * len(sizes):
        stale, node = pop(heap)
        if -_score(totals, node) > stale:  # scores only fall, so they can be updated lazily
            push(heap, node, float(-_score(totals, node)))
            continue
        picked[count] = node
        count += 1
        place = latest[node]
        while place >= 0:
            left -= sizes[place]
            _cut(forest, sizes, totals, groups[place], place)
            place = earlier[place]
    return picked[:count]


@inlined
def _score(totals: Array, node: int) -> int:
    total = best = second = 0
    for group in range(_GROUPS):
        value = i64(totals[node, group])
        total += value
        best, second = max(best, value), max(second, min(best, value))
    return total - best - second


@inlined
def _cut(forest: Forest, sizes: Array, totals: Array, group: int, top: int) -> None:
    lost, place = sizes[top], top
    while lost and forest.parents[place]:
        place -= forest.parents[place]
        sizes[place] -= lost
        totals[forest.nodes[place], group] -= lost
    place = top
    while place < top + forest.spans[top]:
        step = 1 if sizes[place] else forest.spans[place]  # what was cut before is passed over
        totals[forest.nodes[place], group] -= sizes[place]
        sizes[place] = 0
        place += step
