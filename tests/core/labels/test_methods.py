"""The paper's presets and baselines, the generators, and `evaluate`."""

import json
import math

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from hopmark.core.errors import HopmarkError
from hopmark.core.graph.csr import build_graph
from hopmark.core.graph.generators.power_law import estimate_exponent
from hopmark.core.graph.generators.random_graphs import erdos_renyi, power_law
from hopmark.core.labels.build.label_set import build_labels
from hopmark.core.labels.build.methods import choose_scheme
from hopmark.core.labels.build.samples import Sample
from hopmark.core.labels.build.workbench import Workbench
from hopmark.core.options import BuildOptions
from tests.support.graphs import all_pairs, as_floats, examples, random_example
from tests.support.processes import run_hopmark


def graph_of(n, edges):
    return build_graph(pa.array([f"{node:07}" for node in range(n)]), *edges, None, directed=False)


OPTIONS = st.sampled_from(
    [
        {"method": "thorup-zwick"},
        {"method": "thorup-zwick", "landmarks": 1},
        {"repetitions": 1},
        {"method": "das-sarma"},
        {"preset": "erdos-renyi", "delta": 0.5},
        *(
            {"preset": name, "beta": 2.4, "delta": 1}
            for name in ("power-law", "plus-one", "plus-two")
        ),
    ]
)


@given(examples(largest=100), OPTIONS)
def test_no_method_is_ever_short_or_wrong_where_it_claims_proof(example, options):
    distances, proven = all_pairs(build_labels(example.graph(), BuildOptions(**options)), example.n)
    assert (distances >= example.truth * (1 - 1e-9)).all()
    np.testing.assert_allclose(distances[proven], example.truth[proven], rtol=1e-9)
    assert not distances.diagonal().any()
    if options.get("method") == "thorup-zwick" and not example.directed:
        assert (distances <= 3 * example.truth * (1 + 1e-9)).all()
    if "das-sarma" in BuildOptions(**options).chosen_method and not example.directed:
        if np.isfinite(example.truth).all():  # the set of one node connects all pairs
            assert np.isfinite(distances).all()


@pytest.mark.parametrize(
    ("n", "beta", "options", "promised"),
    [
        pytest.param(100_000, None, {"preset": "erdos-renyi"}, 0, marks=pytest.mark.slow),
        (100_000, None, {"preset": "erdos-renyi", "delta": 16}, 0),
        (30_000, 3.5, {"preset": "power-law", "delta": 8}, 0),
        (30_000, 2.7, {"preset": "power-law", "delta": 8}, 0),
        (30_000, 2.3, {"preset": "power-law", "delta": 8}, 0),
        (30_000, 2.5, {"preset": "plus-one", "delta": 8}, 1),
        (30_000, 2.5, {"preset": "plus-two", "delta": 8}, 2),
    ],
)
def test_presets_keep_their_promise_with_balls_under_a_tenth_of_the_graph(
    n, beta, options, promised
):
    edges = power_law(n, beta, 7, seed=1) if beta else erdos_renyi(n, 2 * math.log(n) / n, seed=1)
    options = BuildOptions(**options, beta=beta)
    bench = Workbench(graph_of(n, edges), options)
    _, scheme = choose_scheme(bench, options, allowance=2**40)
    sources, targets = np.random.default_rng(0).integers(n, size=(2, 200))
    matrix = csr_array((np.ones(len(edges[0])), edges), shape=(n, n))
    truth = dijkstra(matrix + matrix.T, indices=sources[:25], unweighted=True)[:, targets].ravel()
    sample = Sample(np.repeat(sources[:25], 200), np.tile(targets, 25), truth, None, None)
    estimates, proven = bench.estimates(scheme, sample)
    assert (truth <= estimates).all()
    assert (estimates <= truth + promised).all()
    assert (estimates[proven] == truth[proven]).all()
    assert len(scheme.label(0, targets.astype(np.int32))[0].hubs) / 200 < n / 10


def test_the_papers_delta_swallows_a_small_graph_and_says_so():
    graph = graph_of(1500, power_law(1500, 3.5, 7, seed=0))
    labels = build_labels(graph, BuildOptions(preset="power-law", beta=3.5))
    assert labels.parameters["delta"] == pytest.approx(
        5 * math.sqrt(2 * graph.edges / 1500 * math.log(1500))
    )
    assert "swallow" in labels.notices[0]
    with pytest.raises(HopmarkError, match="smaller delta") as refusal:
        build_labels(graph, BuildOptions(preset="power-law", beta=3.5, memory_budget="100kB"))
    assert refusal.value.code == "over_budget"


@pytest.mark.parametrize("beta", [2.2, 2.5, 2.8, 3.5])
def test_power_law_graphs_have_their_exponent(beta):
    edges = power_law(200_000, beta, 7, seed=0)
    assert estimate_exponent(np.bincount(np.concatenate(edges))) == pytest.approx(beta, rel=0.08)
    assert len(edges[0]) / 100_000 == pytest.approx(7, rel=0.35 if beta < 2.5 else 0.05)


def test_every_pair_of_an_erdos_renyi_graph_is_as_likely():
    counts = np.zeros((6, 6))
    for seed in range(2000):
        np.add.at(counts, erdos_renyi(6, 0.3, seed), 1)
    np.testing.assert_allclose(counts / 2000, np.triu(np.full((6, 6), 0.3), 1), rtol=0.12)


@pytest.mark.parametrize(
    "options", [{"method": "thorup-zwick"}, {"repetitions": 2}, {"preset": "erdos-renyi"}]
)
def test_every_method_is_stored_and_served(api, options):
    example = random_example(200, 500)
    api.load(example.text(), **options)
    assert api.answer("/index")["method"] == BuildOptions(**options).chosen_method
    body = {"sources": example.ids, "targets": example.ids}
    assert (
        as_floats(api.post("/distance/matrix", json=body).json()["distances"]) >= example.truth
    ).all()
    exact = api.post("/distance/matrix", json=body | {"exact": True}).json()
    np.testing.assert_array_equal(as_floats(exact["distances"]), example.truth)


@pytest.mark.slow
def test_generate_and_evaluate(tmp_path):
    generate = ["generate", "power-law", "--nodes", 1500, "--seed", 3]
    run_hopmark(*generate, "-o", tmp_path / "graph.txt")
    assert (tmp_path / "graph.txt").read_text() == run_hopmark(*generate).stdout
    flags = ["--landmarks", "2,40", "--repetitions", 1, "--radius", 1, "--pairs", 3000]
    result = run_hopmark(
        "evaluate", "graph.txt", *flags, "--json", "--plot", "plot.svg", cwd=tmp_path
    )
    few, many, *others = json.loads(result.stdout)["results"]
    assert few["relative_stretch"] > many["relative_stretch"] > others[-1]["relative_stretch"] == 0
    assert few["entries_per_node"] < many["entries_per_node"]
    assert [other["method"] for other in others] == ["thorup-zwick"] * 2 + ["das-sarma", "exact"]
    assert "thorup-zwick" in (tmp_path / "plot.svg").read_text()
    table = run_hopmark("evaluate", "graph.txt", *flags, "--method", "sketch", cwd=tmp_path).stdout
    assert f"{few['relative_stretch']:.3%}" in table


@pytest.mark.parametrize(
    ("directed", "weighted", "budget"), [(False, False, 300_000), (True, True, 900_000)]
)
def test_auto_chooses_the_same_sketch_with_any_number_of_threads(directed, weighted, budget):
    graph = random_example(3000, 9000, 0, directed, weighted).graph()
    built = [
        build_labels(graph, BuildOptions(memory_budget=budget, threads=threads))
        for threads in (1, 2, 4)
    ]
    assert built[0].method == "sketch"
    assert len({tuple(bytes(side.data) for side in labels.sides) for labels in built}) == 1
