"""What serves graphs too large for exact labels, tried on small ones with a small budget."""

from functools import partial

import numpy as np
import pytest

from hopmark import Index
from hopmark.core.formats.text import interning
from hopmark.core.graph.ids import text_array
from hopmark.core.labels.build import methods, size_estimate
from hopmark.core.labels.build.label_set import build_labels
from hopmark.core.labels.build.ranks import degree_order, ranked
from hopmark.core.labels.build.shares import LocalShares
from hopmark.core.labels.build.workbench import Workbench
from hopmark.core.options import BuildOptions
from hopmark.core.queries.distances import batch, distance, matrix_cells
from hopmark.core.queries.executor import Executor, at_once
from tests.support.files import edges_of, read
from tests.support.graphs import (
    KIND_IDS,
    KINDS,
    SHAPES,
    all_pairs,
    as_floats,
    random_example,
    with_weights,
)
from tests.support.in_process import ask_service, load
from tests.support.people import brute_force, random_keywords

WEIGHTS = [0, 0.5, 1, 2, 300]
TIGHT = {"memory_budget": "30kB"}


def index_of(example, tmp_path, **options):
    (tmp_path / "edges").write_bytes(example.text())
    return Index.from_file(tmp_path / "edges", **example.reading, **options)


@pytest.mark.parametrize(("directed", "weighted"), KINDS, ids=KIND_IDS)
def test_auto_proves_what_its_sketch_only_estimates(tmp_path, directed, weighted):
    example = random_example(600, 1500, 2, directed, weighted, WEIGHTS)
    ids, truth, held = example.ids, example.truth, random_keywords(example.ids)
    budget = "45kB" if directed or weighted else "35kB"
    index = index_of(example, tmp_path, keywords=held, memory_budget=budget)
    assert (index.method, index.accuracy["relative_stretch"] > 0) == ("sketch", True)
    assert len(index._snapshot().version.data.landmarks) > 0
    assert (index.matrix(ids[:30], ids) == truth[:30]).all()
    assert (index.matrix(ids, ids[:3]) == truth[:, :3]).all()
    assert (index.pairs(zip(ids, ids[::-1], strict=True)) == np.fliplr(truth).diagonal()).all()
    for source in range(0, 600, 25):
        assert as_floats(index.distance(ids[source], ids[9])) == truth[source, 9]
        for keyword in ("few", "half"):
            found = index.search(ids[source], keyword)
            wanted = brute_force(
                dict(zip(ids, truth[source], strict=True)), held, ids[source], [keyword]
            )
            assert ([(r.distance, r.id) for r in found.results], found.exact) == (wanted, True)


def test_beyond_its_budget_a_batch_says_which_cells_are_not_proven(tmp_path):
    example = random_example(600, 1500)
    snapshot = index_of(example, tmp_path, **TIGHT)._snapshot()
    asked, shares = (text_array(example.ids * 2), *matrix_cells(600, 600)), []
    for seconds in (0, 0.001, 9):
        snapshot.proof_budget = Executor(seconds).proof_budget
        cells = at_once(batch(snapshot, *asked))
        truth = example.truth.ravel()
        assert (cells.distances == truth)[cells.proven].all()
        assert (cells.distances >= truth).all()
        shares.append(cells.proven.mean())
    assert shares[0] < shares[1] < shares[2] == 1


def test_only_a_held_sketch_that_auto_chose_is_proven_by_default(store):
    example = random_example(600, 1500)
    queries = [partial(distance, source=example.ids[1], target=id) for id in example.ids[:60]]
    for options, is_auto in [(TIGHT, True), ({"landmarks": 16, "radius": 1}, False)]:
        load(store, example, **options)
        for is_held in (False, True):
            found = ask_service(store, *queries, is_held=is_held)
            assert all(answer["exact"] for answer in found) == (is_auto and is_held)


@pytest.mark.parametrize(("directed", "weighted"), KINDS[:3], ids=KIND_IDS[:3])
def test_a_sample_tells_whether_exact_labels_fit(monkeypatch, directed, weighted):
    graph = random_example(1500, 6000, 3, directed, weighted, [1, 2, 3]).graph()
    size = build_labels(graph, BuildOptions(order="degree")).size
    monkeypatch.setattr(size_estimate, "_SMALL_GRAPH", 0)
    by_degree = ranked(graph, degree_order(graph, 0))
    assert [size_estimate.may_be_exact(by_degree, n, 0, 2) for n in (size // 2, size)] == [
        False,
        True,
    ]
    monkeypatch.setattr(methods, "_exact", lambda *_: pytest.fail("It was tried in vain."))
    assert build_labels(graph, BuildOptions(memory_budget=size // 2)).method == "sketch"


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("shape", ["one-node", "star", "components", "long", "many"])
def test_shares_hold_the_pruned_searchs_own_entries(shape, directed):
    more = {
        "long": (300, [(i, i + 1) for i in range(299)]),
        "many": (700, [(i, i * i % 700) for i in range(700)]),
    }
    bench = Workbench(with_weights((SHAPES | more)[shape], directed).graph(), BuildOptions())
    nodes = bench.graph.nodes
    shares, ranks = (
        LocalShares(bench.ranked, 2, 10**9, 50),
        np.random.default_rng(0).permutation(nodes),
    )
    bench.grow(nodes)
    assert list(shares.extend(nodes))[-1] == nodes
    for side in range(1 + directed):
        for landmarks in (nodes // 3, nodes):
            wanted = bench.sketch(landmarks, methods.Reach())._pruned(side, ranks)
            assert all(map(np.array_equal, shares.entries(side, ranks, landmarks), wanted))


def test_accuracy_reports_near_pairs():
    example = random_example(1000, 3000)
    for radius in (0, 1):
        labels = build_labels(example.graph(), BuildOptions(landmarks=20, radius=radius))
        estimates = all_pairs(labels, example.n)[0]
        for row, hops in zip(labels.near_accuracy, (1, 2, 3), strict=True):
            own = estimates[(example.truth == hops) & np.isfinite(estimates)]
            assert (row["hops"], row["pairs"] > 500) == (hops, True)
            assert row["relative_stretch"] == pytest.approx(own.mean() / hops - 1, rel=0.25)
    assert (
        labels.near_accuracy[0]["relative_stretch"]
        == 0
        < labels.near_accuracy[1]["relative_stretch"]
    )


@pytest.mark.parametrize("last", ["9", "nine"])
def test_a_file_is_read_the_same_in_pieces(monkeypatch, last):
    text = "".join(f"{i} {i * i % 50}\n" for i in range(50)) + f"3 {last}\n"
    whole = edges_of(read(text)[0])
    for name in ("_ROWS_OF_NUMBERS", "_ROWS_OF_WORDS"):
        monkeypatch.setattr(interning, name, 7)
    assert edges_of(read(text)[0]) == whole
    assert ("3", last) in whole
