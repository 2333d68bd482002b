"""Answers while the repair of labels has not reached the last changes."""

import random

import numpy as np
import pytest

from hopmark import Index
from hopmark.core.queries.distances import batch, matrix_cells
from hopmark.core.queries.executor import at_once
from tests.support.graphs import KIND_IDS, KINDS, Example, as_floats, random_example

NODES, NEW_NODES = 60, 4


class Changing:
    def __init__(self, seed, directed, weighted):
        self.draw, self.kind = random.Random(seed), (directed, weighted)
        first = random_example(NODES, self.draw.choice([70, 150]), seed, *self.kind, [0, 1, 2.5])
        self.edges = {self.key(a, b): weight for a, b, weight in first.edges if a != b}
        rows = [*self.edges.items(), *(((node, node), 1) for node in range(NODES))]
        pairs, weights = zip(*rows, strict=True)
        self.index = Index.from_edges(
            pairs, weights if weighted else None, directed=directed, method="exact"
        )

    def key(self, a, b):
        return (a, b) if self.kind[0] else (min(a, b), max(a, b))

    def change(self):
        old = self.draw.choice(sorted(self.edges))
        if self.draw.random() < 0.4:
            del self.edges[old]
            return self.index.change_edges(remove=[old])
        new = self.key(*self.draw.sample(range(NODES + NEW_NODES), 2))
        edge = self.draw.choice([old, new, new])
        weight = self.edges[edge] = self.draw.choice([0, 0.5, 1, 4])
        return self.index.change_edges(add=[(*edge, weight) if self.kind[1] else edge])

    def share_searched(self):
        """Of all pairs, whose answers it checks against SciPy's."""
        nodes = sorted({*range(NODES), *(end for edge in self.edges for end in edge)})
        edges = [(*edge, weight) for edge, weight in self.edges.items()]
        truth = Example(NODES + NEW_NODES, edges, *self.kind).truth
        snapshot, ids = self.index._snapshot(), [*map(str, nodes)]
        cells = at_once(batch(snapshot, ids + ids, *matrix_cells(len(ids), len(ids))))
        assert cells.distances.tolist() == truth[np.ix_(nodes, nodes)].ravel().tolist()
        for a, b in (self.draw.sample(nodes, 2) for _ in range(20)):
            assert as_floats(self.index.distance(a, b)) == truth[a, b]
        return snapshot.executor.searched / len(cells.distances)


@pytest.mark.parametrize(("directed", "weighted"), KINDS, ids=KIND_IDS)
def test_lagging_labels_are_right_and_prove_what_the_later_changes_leave_alone(directed, weighted):
    shares = []
    for seed in range(25):
        graph = Changing(seed, directed, weighted)
        while graph.index._live.repairs.tick < 1 + seed % 4:
            graph.change()
        graph.index._live.repairs.stop()
        for _ in range(6):
            graph.change()
            if graph.index._live.repairs.tick < graph.index._live.version.rows.tick:
                shares.append(graph.share_searched())
    assert len(shares) > 100
    assert np.median(shares) < 0.75
    assert min(shares) < 0.1
