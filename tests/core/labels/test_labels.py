"""Labels against SciPy, without a store."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hopmark.core.errors import HopmarkError
from hopmark.core.labels.build import workbench
from hopmark.core.labels.build.hops import labeler as hops
from hopmark.core.labels.build.hops.plain import pruned_labels
from hopmark.core.labels.build.ranks import degree_order, ranked
from hopmark.core.labels.packed.codec import Headers, pack, unpack
from hopmark.core.labels.packed.entries import Entries
from hopmark.core.labels.packed.intersect import between, pairs
from tests.support.graphs import (
    KIND_IDS,
    KINDS,
    Example,
    all_pairs,
    build,
    examples,
    grid,
    random_example,
    with_weights,
)

SEARCH_ONLY = "_SHARE_FOR_SWEEPS", 0
SWEEPS_ONLY = "_ENTRIES_PER_PULL", -1
SWEEPS_THEN_SEARCH = "_ENTRIES_PER_PULL", np.inf
KERNELS = [SEARCH_ONLY, SWEEPS_ONLY, SWEEPS_THEN_SEARCH]


def build_with(kernels, example, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hops, *kernels)
        patch.setattr(hops, "_FEW_PULLS", 0)
        return build(example, method="exact", order="degree", **options)


@given(examples(largest=300), st.integers(1, 3), st.sampled_from(["degree", "coverage"]))
def test_exact_labels_give_all_distances(example, threads, order):
    distances, proven = all_pairs(
        build(example, method="exact", threads=threads, order=order), example.n
    )
    np.testing.assert_allclose(distances, example.truth, rtol=1e-9)
    assert proven.all()


@given(examples(largest=200, weighted=False), st.integers(1, 3), st.sampled_from(KERNELS[:2]))
def test_hop_labels_hold_just_the_hubs_that_top_every_shortest_path(example, threads, kernels):
    order = degree_order(example.graph(), 0)
    truth = example.truth[np.ix_(order, order)]
    found = unpack(build_with(kernels, example, threads=threads).sides[0])
    for rank, node in enumerate(order):
        on_the_way = truth[rank, :, None] + truth == truth[rank]
        is_hub = np.isfinite(truth[rank]) & (on_the_way.argmax(axis=0) == np.arange(example.n))
        hubs = found.hubs[found.offsets[node] : found.offsets[node + 1]]
        assert hubs.tolist() == np.flatnonzero(is_hub).tolist()


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("directed", [False, True])
def test_sweeps_give_the_labels_of_the_pruned_search_wherever_they_hand_over(directed, threads):
    example = random_example(1400, 3500, 2, directed)
    built = [build_with(kernels, example, threads=threads) for kernels in KERNELS]
    np.testing.assert_array_equal(all_pairs(built[0], example.n)[0], example.truth)
    assert len({tuple(bytes(side.data) for side in labels.sides) for labels in built}) == 1


@given(examples(), st.sampled_from([0, 1, 3, 10, 70]), st.integers(0, 4))
def test_a_sketch_is_never_short_and_its_proofs_hold(example, landmarks, radius):
    labels = build(example, landmarks=landmarks, radius=radius, order="degree")
    distances, proven = all_pairs(labels, example.n)
    assert (distances >= example.truth * (1 - 1e-9)).all()
    np.testing.assert_allclose(distances[proven], example.truth[proven], rtol=1e-9)
    top = degree_order(example.graph(), 0)[:landmarks]
    assert proven[top].all()
    assert proven[:, top].all()
    if not example.directed:
        assert proven[np.isinf(example.truth)].all()
    if not example.weighted:
        assert proven[example.truth <= 2 * radius - 1].all()


def test_a_sketch_proves_that_no_route_leads_against_a_dag():
    chain = with_weights((40, [(i, i + 1) for i in range(39)]), directed=True)
    distances, proven = all_pairs(build(chain, landmarks=0, radius=1), 40)
    assert proven[np.tril_indices(40)].all()
    assert (distances[0, 39], proven[0, 39]) == (np.inf, False)


@pytest.mark.parametrize(("directed", "weighted"), KINDS, ids=KIND_IDS)
@pytest.mark.parametrize("options", [{"method": "exact"}, {"landmarks": 150, "order": "coverage"}])
def test_labels_do_not_depend_on_threads_or_on_the_order_of_edges(directed, weighted, options):
    example = random_example(1200, 2500, 5, directed, weighted)
    shuffled = Example(example.n, example.edges[::-1], directed, weighted)
    one, three = build(example, threads=1, **options), build(shuffled, threads=3, **options)
    assert [bytes(side.data) for side in one.sides] == [bytes(side.data) for side in three.sides]


@pytest.mark.parametrize("length", [253, 254, 255, 256, 257, 520])
@pytest.mark.parametrize("directed", [False, True])
def test_distances_outgrow_a_byte(length, directed):
    """The first root is a star's centre, so the build starts narrow. The second is at the chain's end."""
    star = [(length + 1, length + 2 + i) for i in range(6)]
    leaves = [(0, length + 8 + i) for i in range(3)]
    chain = with_weights(
        (length + 11, [(i, i + 1) for i in range(length)] + star + leaves), directed
    )
    for kernels in KERNELS[:2]:
        distances, _ = all_pairs(build_with(kernels, chain), chain.n)
        np.testing.assert_array_equal(distances, chain.truth)


@pytest.mark.parametrize("weighted", [False, True])
def test_auto_orders_a_grid_by_coverage_which_shrinks_its_labels(weighted):
    example = with_weights(grid(40), weighted=weighted, weights=[1, 2, 3])
    chosen = build(example)
    assert chosen.parameters["order"] == "coverage"
    assert chosen.entries < 0.8 * build(example, order="degree").entries
    assert build(random_example(1600, 4000, weighted=weighted)).parameters["order"] == "degree"


def test_tuning_doubles_the_landmarks_until_the_stretch_is_met():
    example = random_example(1500, 2600)
    tuned = build(example, max_stretch=0.02)
    assert tuned.landmarks in (200, 400, 800)
    assert build(example, landmarks=tuned.landmarks // 2).accuracy.relative_stretch > 0.02
    assert 0 < tuned.accuracy.relative_stretch <= 0.02
    distances, truth = all_pairs(tuned, example.n)[0], example.truth
    answered = np.isfinite(distances)
    stretch = (distances[answered] - truth[answered]).sum() / truth[answered].sum()
    assert stretch == pytest.approx(tuned.accuracy.relative_stretch, abs=0.003)


@pytest.mark.parametrize(("directed", "weighted"), KINDS, ids=KIND_IDS)
def test_auto_is_exact_where_that_fits_and_else_a_sketch_that_does(directed, weighted):
    example = random_example(1500, 4500, 1, directed, weighted)
    exact = build(example)
    assert exact.method == "exact"
    sketch = build(example, memory_budget=exact.size * 2 // 3)
    assert sketch.method == "sketch"
    assert exact.size // 3 < sketch.size <= exact.size * 2 // 3
    assert (all_pairs(sketch, example.n)[0] >= example.truth * (1 - 1e-9)).all()


@pytest.mark.parametrize("options", [{}, {"method": "exact"}, {"landmarks": 50}])
def test_what_cannot_fit_is_refused(options):
    with pytest.raises(HopmarkError, match="memory_budget is 5 kB") as refusal:
        build(random_example(1000, 3000), memory_budget="5kB", **options)
    assert refusal.value.code == "over_budget"


@pytest.mark.parametrize("weighted", [False, True])
def test_a_worker_short_of_memory_refuses_exact_and_auto_falls_back(monkeypatch, weighted):
    monkeypatch.setattr(workbench, "free_memory", lambda: 3_400_000 if weighted else 2_900_000)
    example = random_example(1500, 9000, weighted=weighted, weights=[1, 2])
    with pytest.raises(HopmarkError, match="Give the worker more"):
        build(example, method="exact", memory_budget="1GB")
    assert build(example, memory_budget="1GB").method == "sketch"


_HUBS = st.sets(st.integers(0, 300) | st.integers(0, 2**31 - 1), max_size=200)
_SCALES = st.sampled_from([15, 16, 255, 256, 65_535, 65_536, 2**32 - 1, 2**32, 0.3, 1e300])


@given(st.lists(st.tuples(_HUBS, _SCALES), min_size=2, max_size=4))
def test_packing_keeps_every_entry_and_intersection_finds_the_least_sum(rows):
    labels = [{hub: scale if hub % 3 else hub % 7 for hub in sorted(hubs)} for hubs, scale in rows]
    entries, packed = packed_from(labels)
    for found, wanted in zip(unpack(packed), entries, strict=True):
        np.testing.assert_array_equal(found, wanted)
    assert_least_sums(labels, packed)


def test_hubs_that_share_their_low_bits_and_labels_of_any_length_are_intersected():
    random = np.random.default_rng(0)
    labels = [
        {
            int(hub): random.integers(1000)
            for hub in step * np.unique(random.integers(6000, size=size))
        }
        for size, step in [
            (9, 1),
            (700, 1),
            (0, 1),
            (1500, 3),
            (300, 4096),
            (9000, 1),
            (3000, 2**16),
        ]
    ]
    assert_least_sums(labels, packed_from(labels)[1])


def packed_from(labels):
    entries = Entries(
        np.cumsum([0, *map(len, labels)]),
        np.array([hub for label in labels for hub in label], np.uint32),
        np.array([distance for label in labels for distance in label.values()], float),
    )
    return entries, pack(entries, Headers(*np.zeros((4, len(labels)), np.int32)))


def assert_least_sums(labels, packed):
    """One pair at a time, in runs of one source, and with the source changing at each pair."""
    truth = [
        min((a[hub] + b[hub] for hub in a.keys() & b.keys()), default=np.inf)
        for a, b in itertools.product(labels, repeat=2)
    ]
    slow, fast = np.divmod(np.arange(len(truth)), len(labels))
    assert pairs(packed, slow, packed, fast)[0].tolist() == truth
    assert pairs(packed, fast, packed, slow)[0].tolist() == truth
    values = [packed.value(row) for row in range(len(labels))]
    assert [between(a, 0, b, 0)[0] for a, b in itertools.product(values, repeat=2)] == truth


@given(examples(weighted=False), st.sampled_from([1, 3]), st.sampled_from(KERNELS))
def test_the_fast_kernels_give_the_labels_of_the_plain_algorithm(example, threads, kernels):
    order = degree_order(example.graph(), 0).tolist()
    outgoing, incoming = ([[] for _ in order] for _ in range(2))
    for a, b in example.lengths:
        outgoing[order.index(a)].append(order.index(b))
        incoming[order.index(b)].append(order.index(a))
    built = build_with(kernels, example, threads=threads)
    for side, plain in zip((0, -1), pruned_labels(outgoing, incoming, example.n), strict=True):
        offsets, hubs, distances = unpack(built.sides[side])
        for node, label in zip(order, plain, strict=True):
            own = slice(offsets[node], offsets[node + 1])
            assert dict(zip(hubs[own].tolist(), distances[own].tolist(), strict=True)) == label


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("kernels", KERNELS[:2], ids=["search", "sweeps"])
def test_dominated_nodes_change_no_label(monkeypatch, directed, kernels):
    """Overlapping cliques, as of the authors of papers; where directed, a few arcs are missing."""
    random = np.random.default_rng(0)
    cliques = [(600 * random.random(random.integers(2, 7)) ** 2).astype(int) for _ in range(300)]
    arcs = [arc for clique in cliques for arc in itertools.permutations(clique.tolist(), 2)]
    example = with_weights((600, [arc for arc in arcs if random.random() < 0.95]), directed)
    graph = example.graph()
    assert hops.dominated(ranked(graph, degree_order(graph, 0)), 2).sum() > 100
    built = build_with(kernels, example)
    np.testing.assert_array_equal(all_pairs(built, example.n)[0], example.truth)
    monkeypatch.setattr(hops, "dominated", lambda graph, _: np.zeros(graph.nodes, bool))
    plain = build_with(kernels, example)
    assert [bytes(side.data) for side in built.sides] == [bytes(side.data) for side in plain.sides]
