"""Sampled orders, contraction, and the labels that contracted nodes inherit."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hopmark import Index
from hopmark.core.labels.build.label_set import pack_labels
from hopmark.core.labels.build.orders import choice
from hopmark.core.labels.build.orders.betweenness import path_scores
from hopmark.core.labels.build.samples import draw_sample
from hopmark.core.labels.packed.codec import unpack
from hopmark.core.options import BuildOptions
from tests.support.graphs import (
    KIND_IDS,
    KINDS,
    SHAPES,
    Example,
    all_pairs,
    build,
    examples,
    grid,
    random_example,
    with_weights,
)

WHOLE = [1, 1, 2, 3, 5, 40]
SHAPED = st.sampled_from(
    [
        with_weights(shape, way, True, weights=WHOLE)
        for shape in SHAPES.values()
        for way in (False, True)
    ]
)
ORDERS = st.sampled_from(["betweenness", "coverage"])


@pytest.fixture(autouse=True, scope="module")
def _treat_small_graphs_as_large():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "_NODES_WORTH_SAMPLING", range(3, 10**6))
        yield


@given(examples() | examples(weighted=True, weights=WHOLE), ORDERS, st.sampled_from([None, 0, 9]))
def test_any_order_gives_true_distances(example, order, landmarks):
    options = {"method": "exact"} if landmarks is None else {"landmarks": landmarks}
    distances, proven = all_pairs(build(example, order=order, **options), example.n)
    assert (distances >= example.truth * (1 - 1e-9)).all()
    np.testing.assert_allclose(distances[proven], example.truth[proven], rtol=1e-9)
    assert proven.all() or landmarks is not None


@given(examples(weighted=True, weights=WHOLE) | SHAPED, ORDERS | st.just("degree"))
def test_labels_by_whole_weights_hold_just_the_hubs_that_top_every_shortest_path(example, order):
    """Repair needs this: an entry that is left over would have nothing to stand on."""
    labels, bench = pack_labels(example.graph(), BuildOptions(method="exact", order=order))
    assert (bench.ranked.hierarchy is None) == (order == "degree" or example.n < 3)
    truth = example.truth[np.ix_(bench.ranked.order, bench.ranked.order)]
    for side, lengths in ((0, truth), (-1, truth.T)):
        offsets, hubs, _ = unpack(labels.sides[side])
        for rank, node in enumerate(bench.ranked.order):
            tops = (lengths[rank, :, None] + lengths == lengths[rank]).argmax(axis=0)
            wanted = np.flatnonzero(np.isfinite(lengths[rank]) & (tops == np.arange(example.n)))
            assert hubs[offsets[node] : offsets[node + 1]].tolist() == wanted.tolist()


@pytest.mark.parametrize(("directed", "weighted"), KINDS, ids=KIND_IDS)
@pytest.mark.parametrize("order", ["betweenness", "coverage"])
def test_labels_do_not_depend_on_threads(directed, weighted, order):
    example = random_example(1200, 2500, 5, directed, weighted, WHOLE)
    one, three = (build(example, method="exact", order=order, threads=count) for count in (1, 3))
    assert [bytes(side.data) for side in one.sides] == [bytes(side.data) for side in three.sides]


def test_a_chain_is_contracted_from_all_over():
    chain = with_weights((2000, [(i, i + 1) for i in range(1999)]), weighted=True, weights=WHOLE)
    assert build(chain).entries < 15 * chain.n


def test_bridges_outrank_the_members_of_cliques():
    cliques = [range(start, start + 9) for start in range(20, 200, 9)]
    inside = [edge for clique in cliques for edge in itertools.combinations(clique, 2)]
    spokes = [(i % 4, clique[0]) for i, clique in enumerate(cliques)] + [(i, 4) for i in range(4)]
    example = with_weights((200, inside + spokes))
    assert set(np.argsort(-path_scores(example.graph(), 0, 2))[:5]) == {0, 1, 2, 3, 4}
    assert build(example).parameters["order"] == "betweenness"
    assert build(example).entries < 0.7 * build(example, order="degree").entries


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", [WHOLE, [0.1, 0.2, 0.3, 0.7], [0, 1, 2]], ids=str)
def test_removals_reach_labels_that_were_built_on_a_contraction(tmp_path, directed, weights):
    example, draw = with_weights(grid(9), directed, True, 1, weights), random.Random(0)
    (tmp_path / "edges").write_bytes(example.text())
    index, ids = Index.from_file(tmp_path / "edges", **example.reading), example.ids
    for _ in range(12):
        a, b, _ = gone = draw.choice(example.edges)
        example = Example(example.n, [e for e in example.edges if e != gone], directed, True)
        index.change_edges(remove=[(ids[a], ids[b])])
        np.testing.assert_allclose(index.matrix(ids, ids), example.truth, rtol=1e-9)


@pytest.mark.parametrize(("directed", "weighted"), KINDS, ids=KIND_IDS)
@pytest.mark.parametrize("shape", ["sparse", "path", "components", "one-node"])
def test_a_sample_has_true_distances(directed, weighted, shape):
    example = with_weights(SHAPES[shape], directed, weighted)
    sample = draw_sample(example.graph(), 70, 20, 0, 2, lambda: None)
    np.testing.assert_allclose(sample.truth, example.truth[sample.sources, sample.targets])
    assert sample.uniform.sum() == min(70, example.n) * min(20, example.n - 1)
    hops = Example(example.n, example.edges, directed).truth
    for near in (1, 2, 3):
        chosen = sample.hops == near
        assert (hops[sample.sources[chosen], sample.targets[chosen]] == near).all()
        assert (
            chosen.sum() == (hops[np.unique(sample.sources)] == near).sum(axis=1).clip(0, 16).sum()
        )
