"""Edges under changes, as readers at every tick see them."""

import random

import numpy as np
import pytest

from hopmark.core.graph.live.arcs import neighbours
from hopmark.core.graph.live.edges import REMOVE, LiveEdges
from tests.support.graphs import random_example


def live(example):
    graph = example.graph()
    return LiveEdges(graph.outgoing, graph.incoming, example.directed, True)


def change(edges, *changes):
    edges.change(*map(np.array, zip(*changes, strict=True)))


def arcs_walked(arcs, node, tick):
    link, count = arcs.newest[node], 0
    while link > 1:
        since, shortcut = divmod(int(arcs.shortcuts[link]), 2**32)
        link, count = shortcut if since <= tick else arcs.earlier[link], count + 1
    return count


@pytest.mark.parametrize("directed", [False, True])
def test_each_tick_keeps_its_graph_however_often_an_edge_comes_and_goes(directed):
    example, draw = random_example(6, 8, 1, directed, True), random.Random(0)
    edges, history = live(example), []
    arcs = {(a, b) for a, b in example.lengths if a != b}
    for _ in range(1500):
        changes = [(*draw.sample(range(6), 2), draw.choice([REMOVE, 1.0, 2.0])) for _ in range(3)]
        change(edges, *changes)
        for a, b, weight in changes:
            own = {(a, b)} if directed else {(a, b), (b, a)}
            arcs = arcs - own if weight == REMOVE else arcs | own
        history.append((edges.tick, arcs))
    for tick, arcs in history:
        out, back = (
            [(a, b) for a in range(6) for b in neighbours(s, a, tick)] for s in edges.sides
        )
        assert sorted(out) == sorted((a, b) for b, a in back) == sorted(arcs)
    assert max(arcs_walked(side, n, edges.tick) for side in edges.sides for n in range(6)) < 25


def test_only_the_last_of_an_edges_changes_becomes_an_event():
    edges = live(random_example(3, 0, weighted=True))
    change(edges, *[(0, 1, 1.0), (1, 0, 2.0)] * 100, (1, 2, 1.0), (1, 2, REMOVE))
    assert (edges.tick, edges.count, edges.sides[0].lengths[1]) == (1, 1, 2)
