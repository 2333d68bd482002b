"""Test graphs, kept as plain edge lists, with SciPy's distances as the oracle."""

import itertools
import random
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from hopmark.core.graph.csr import build_graph
from hopmark.core.labels.build.label_set import build_labels
from hopmark.core.labels.packed.intersect import pairs
from hopmark.core.options import BuildOptions

KINDS = [(directed, weighted) for directed in (False, True) for weighted in (False, True)]
KIND_IDS = ["undirected", "undirected-weighted", "directed", "directed-weighted"]
WEIGHTS = [0, 0.1, 0.2, 0.3, 1, 1, 2, 3, 7.5, 300, 70_000, 1e10]


@dataclass
class Example:
    """Nodes 0 to n - 1, whose ids sort in the same order as their numbers."""

    n: int
    edges: list  # (source, target, weight)
    directed: bool = False
    weighted: bool = False

    @cached_property
    def ids(self):
        return [f"n{node:06}" for node in range(self.n)]

    @cached_property
    def lengths(self):
        """The length of each arc."""
        lightest = {}
        for a, b, weight in self.edges:
            for arc in [(a, b)] if self.directed else [(a, b), (b, a)]:
                lightest[arc] = min(lightest.get(arc, np.inf), weight if self.weighted else 1)
        return lightest

    @cached_property
    def truth(self):
        rows, columns = np.array(list(self.lengths), np.int32).reshape(-1, 2).T.copy()
        lengths = np.array(list(self.lengths.values()), float)
        return dijkstra(csr_array((lengths, (rows, columns)), shape=(self.n, self.n)))

    def graph(self):
        table = np.array(self.edges, float).reshape(-1, 3)
        ends = table[:, :2].astype(np.int32)
        weights = table[:, 2] if self.weighted else None
        return build_graph(pa.array(self.ids), ends[:, 0], ends[:, 1], weights, self.directed)

    def text(self):
        """An edge list. Each node gets a self-loop, so that isolated ones are in it too."""
        rows = [*self.edges, *((node, node, 0) for node in range(self.n))]
        return "".join(f"{self.ids[a]} {self.ids[b]} {w}\n" for a, b, w in rows).encode()

    @property
    def reading(self):
        return {"directed": self.directed, "weighted": self.weighted}


def grid(side):
    cells = list(itertools.product(range(side), repeat=2))
    across = [(r * side + c, r * side + c + 1) for r, c in cells if c + 1 < side]
    return side * side, across + [
        ((r + 1) * side + c, r * side + c) for r, c in cells if r + 1 < side
    ]


def _random(n, m, seed):
    draw = random.Random(seed).randrange
    return n, [(draw(n), draw(n)) for _ in range(m)]


def _islands():
    parts = [_random(25, 40, seed)[1] for seed in range(3)]
    return 80, [(a + 25 * i, b + 25 * i) for i, part in enumerate(parts) for a, b in part]


# Most have more than 64 nodes, so that they take several batches of roots.
SHAPES = {
    "one-node": (1, []),
    "path": (70, [(i, i + 1) for i in range(69)]),
    "ring": (67, [(i, (i + 1) % 67) for i in range(67)]),
    "star": (70, [(0, i) if i % 2 else (i, 0) for i in range(1, 70)]),
    "grid": grid(9),
    "dag": (75, [tuple(sorted(edge)) for edge in _random(75, 220, 1)[1]]),
    "components": _islands(),
    "sparse": _random(90, 120, 2),
    "dense": _random(70, 900, 3),
}


def with_weights(shape, directed=False, weighted=False, seed=0, weights=WEIGHTS):
    choose = random.Random(seed).choice
    return Example(shape[0], [(a, b, choose(weights)) for a, b in shape[1]], directed, weighted)


def random_example(n, m, seed=0, directed=False, weighted=False, weights=WEIGHTS):
    return with_weights(_random(n, m, seed), directed, weighted, seed, weights)


@st.composite
def examples(draw, largest=150, weighted=None, weights=WEIGHTS):
    n = draw(st.integers(1, largest))
    density = draw(st.sampled_from([0.5, 1, 1.5, 2, 4]))
    weighted = draw(st.booleans()) if weighted is None else weighted
    seed, directed = draw(st.integers(0, 10**6)), draw(st.booleans())
    return random_example(n, int(n * density), seed, directed, weighted, weights)


def as_floats(answers):
    """Distances from JSON, with infinity for null."""
    return np.nan_to_num(np.array(answers, float), nan=np.inf)


def build(example, **options):
    return build_labels(example.graph(), BuildOptions(**options))


def all_pairs(labels, n):
    sources, targets = np.divmod(np.arange(n * n), n)
    distances, proven = pairs(labels.sides[0], sources, labels.sides[-1], targets)
    return distances.reshape(n, n), proven.reshape(n, n)
