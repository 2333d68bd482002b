"""Distances from a file, through Redis, against SciPy and published answers."""

import itertools
from functools import partial

import numpy as np
import pytest

from hopmark.core.queries.distances import distance
from tests.support.datasets import Reference, lines_of
from tests.support.graphs import KIND_IDS, KINDS, SHAPES, as_floats, with_weights
from tests.support.in_process import ask, load


@pytest.mark.parametrize("threads", [pytest.param(1, marks=pytest.mark.slow), 2])
@pytest.mark.parametrize(("directed", "weighted"), KINDS, ids=KIND_IDS)
@pytest.mark.parametrize("shape", SHAPES)
def test_all_pairs_match_scipy(store, shape, directed, weighted, threads):
    example = with_weights(SHAPES[shape], directed, weighted)
    load(store, example, method="exact", threads=threads)

    async def row(view, source):
        return [await distance(view, source, target) for target in example.ids]

    rows = ask(store, *(partial(row, source=source) for source in example.ids))
    found = as_floats([[answer["distance"] for answer in answers] for answers in rows])
    np.testing.assert_allclose(found, example.truth, rtol=1e-9)
    assert all(answer["exact"] for answer in itertools.chain(*rows))


@pytest.mark.slow
@pytest.mark.parametrize("directed", [False, True])
def test_a_chain_of_70000_nodes(api, directed):
    links = "".join(f"{i} {i + 1}\n" for i in range(69_999))
    api.load(
        links + "0 x\n0 y\n" * directed, directed=directed, order="degree"
    )  # x and y make 0 the first root
    assert api.distance(0, 69_999) == 69_999
    assert api.distance(69_999, 1) == (None if directed else 69_998)
    assert api.answer("/index")["entries_per_node"] < 30


@pytest.mark.parametrize(
    ("graph", "answers", "source", "directed", "weighted"),
    [
        ("example-directed", "example-directed-SSSP", 1, True, True),
        ("example-undirected", "example-undirected-SSSP", 2, False, True),
        ("example-directed", "example-directed-BFS", 1, True, False),
        ("example-undirected", "example-undirected-BFS", 2, False, False),
        ("sssp-dir-input", "sssp-dir-output", 1, True, True),
        ("sssp-undir-input", "sssp-undir-output", 1, False, True),
    ],
)
def test_ldbc_graphalytics(api, data, graph, answers, source, directed, weighted):
    folder = data / "formats" / "graphalytics"
    api.load((folder / f"{graph}.e").read_bytes(), directed=directed, weighted=weighted)
    for node, published in map(str.split, lines_of(folder / answers)):
        wanted = None if float(published) > 1e18 else pytest.approx(float(published), rel=1e-9)
        assert api.distance(source, node) == wanted


def test_a_real_directed_graph(api, data):
    path = data / "graphs" / "wiki-vote.txt.gz"
    api.load(path.read_bytes())
    reference = Reference(path, directed=True)
    for source, target, truth in reference.random_pairs(50, 10):
        assert as_floats(api.distance(reference.ids[source], reference.ids[target])) == truth
