"""Matrices, pairs, paths and `exact=true` against SciPy."""

import asyncio
import itertools
import json
import random
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from hopmark import HopmarkError
from hopmark.app.api.queries.bodies import read_body
from hopmark.core.graph.ids import text_array
from hopmark.core.graph.normal_forms import normal_id
from hopmark.core.queries.distances import batch, distance
from hopmark.core.queries.models import MatrixQuery, PairsQuery
from hopmark.core.queries.routes.paths import path
from hopmark.core.settings import Settings
from hopmark.core.store.serving.fetched import snapshot as fetched
from tests.support.graphs import KIND_IDS, KINDS, as_floats, examples, random_example
from tests.support.in_process import ask, load

MISTAKES = [b"", b"", b" ", *(bytes([byte]) for byte in b'"\\,[]0-.e\n\xff')]
OPTIONS = st.sampled_from([{"method": "exact"}, {"landmarks": 2, "radius": 1}, {"landmarks": 0}])


@settings(max_examples=30)
@given(examples(largest=60), OPTIONS, st.randoms(use_true_random=False))
def test_paths_are_shortest_and_exact_distances_true(store, example, options, draw):
    load(store, example, **options)
    ids, pairs = (
        example.ids,
        [(draw.randrange(example.n), draw.randrange(example.n)) for _ in range(25)],
    )
    ends = [{"source": ids[a], "target": ids[b]} for a, b in pairs]
    paths = ask(store, *(partial(path, **pair) for pair in ends))
    distances = ask(store, *(partial(distance, **pair, exact=True) for pair in ends))
    for (a, b), route, answer in zip(pairs, paths, distances, strict=True):
        truth = pytest.approx(example.truth[a, b], rel=1e-9)
        assert as_floats(route["distance"]) == truth
        assert (as_floats(answer["distance"]), answer["exact"]) == (truth, True)
        if route["distance"] is None:
            assert route["path"] is None
            continue
        nodes = [ids.index(node["id"]) for node in route["path"]]
        assert (nodes[0], nodes[-1], len(set(nodes))) == (a, b, len(nodes))
        assert sum(example.lengths[arc] for arc in itertools.pairwise(nodes)) == truth


@settings(max_examples=30)
@given(examples(largest=60), OPTIONS, st.sampled_from([0, 7, 3000]), st.sampled_from([5, 16_384]))
def test_batches_agree_with_the_truth_in_blocks_of_any_size(store, example, options, count, block):
    load(store, example, **options)
    sources, targets = np.random.default_rng(count).integers(example.n, size=(2, count))
    sources[: count // 2] = 0  # enough pairs from one source for a full search
    query = partial(batch, ids=text_array(example.ids), sources=sources, targets=targets)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fetched, "_IDS_PER_BLOCK", block)
        quick, exact = ask(store, partial(query, exact=False), partial(query, exact=True))
    truth = example.truth[sources, targets]
    assert (quick.distances >= truth * (1 - 1e-9)).all()
    np.testing.assert_allclose(quick.distances[quick.proven], truth[quick.proven], rtol=1e-9)
    np.testing.assert_allclose(exact.distances, truth, rtol=1e-9)
    assert exact.proven.all()


def post(api, kind, **body):
    response = api.post(f"/distance/{kind}", json=body)
    assert response.status_code == 200, response.text
    return response.json()


def test_order_and_repeats_are_kept_and_unknown_ids_listed(api):
    api.load("loner\n", "nodes", defer=True)
    index = api.load("1 2\n2 3\n007 8\n")["index"]
    assert post(
        api, "matrix", sources=[1, "ghost", "loner"], targets=["3", " 3", "loner", 7, "ghost"]
    ) == {
        "distances": [[2, 2, None, None, None], [None] * 5, [None, None, 0, None, None]],
        "exact": True,
        "proven": None,
        "unknown": ["ghost", "7"],
        "index": index,
        "revision": 0,
    }
    assert post(api, "pairs", pairs=[[3, 1], ["007", 8], [3, 1], [9, 9]])["distances"] == [
        2,
        1,
        2,
        None,
    ]
    assert post(api, "pairs", pairs=[])["distances"] == []
    assert post(api, "matrix", sources=[], targets=[1])["distances"] == []
    assert post(api, "matrix", sources=[1, 2], targets=[])["distances"] == [[], []]


@pytest.mark.parametrize(("directed", "weighted"), KINDS, ids=KIND_IDS)
def test_a_sketch_says_which_cells_are_proven(api, directed, weighted):
    example = random_example(120, 260, 0, directed, weighted)
    api.load(example.text(), landmarks=3, radius=1, **example.reading)
    quick = post(api, "matrix", sources=example.ids[:50], targets=example.ids)
    proven, truth = np.array(quick["proven"]), example.truth[:50]
    assert (quick["exact"], proven.shape) == (False, (50, 120))
    np.testing.assert_allclose(as_floats(quick["distances"])[proven], truth[proven], rtol=1e-9)
    exact = post(api, "matrix", sources=example.ids[:50], targets=example.ids, exact=True)
    assert (exact["exact"], exact["proven"]) == (True, None)
    np.testing.assert_allclose(as_floats(exact["distances"]), truth, rtol=1e-9)


def test_a_million_cells_and_no_more(api):
    example = random_example(1000, 2000)
    api.load(example.text())
    matrix = post(api, "matrix", sources=example.ids, targets=example.ids)
    np.testing.assert_array_equal(as_floats(matrix["distances"]), example.truth)
    refusal = api.post(
        "/distance/matrix", json={"sources": [*example.ids, "x"], "targets": example.ids}
    )
    assert (refusal.status_code, refusal.json()["code"]) == (413, "too_large")
    assert "HOPMARK_MAX_BATCH_CELLS" in refusal.json()["detail"]


@pytest.mark.parametrize(("rows", "columns"), [(2, 9000), (9000, 2)])
@pytest.mark.parametrize(("edges", "length"), [("a b\n", 1), ("a b 1e-15\n", 1e-15)])
def test_a_long_or_wide_matrix_keeps_its_shape_and_its_nulls(api, rows, columns, edges, length):
    api.load(edges, weighted=length != 1)
    answer = post(api, "matrix", sources=["a"] * rows, targets=["b", "ghost"] * (columns // 2))
    assert answer["distances"] == [[length, None] * (columns // 2)] * rows


@pytest.mark.parametrize("indent", [None, 2])
def test_a_large_body_is_read_like_a_small_one(api, indent):
    ids = ["a", 'b"],[', "\\", 5, ',"pairs":[']
    api.load('a,5\n5,"b""],["\n\\,a\n",""pairs"":[",a\n', header=False, delimiter=",")
    small = list(itertools.product(ids, repeat=2))
    wanted = dict(zip(small, post(api, "pairs", pairs=small)["distances"], strict=True))
    assert None not in wanted.values()
    pairs = random.Random(0).choices(small, k=20_000)
    body = json.dumps({"pairs": pairs, "exact": True}, indent=indent)
    assert api.post("/distance/pairs", content=body).json()["distances"] == [
        wanted[p] for p in pairs
    ]
    pairs[15_000] = ["a", 1.5]
    refusal = api.post("/distance/pairs", content=json.dumps({"pairs": pairs}, indent=indent))
    assert "pairs.15000.1" in refusal.json()["detail"]
    assert "pairs.0:" in api.post("/distance/pairs", json={"pairs": [[1, 2, 3]] * 20_000}).text
    assert "malformed" in api.post("/distance/pairs", content=body[:-3000]).text


IDS = st.one_of(st.integers(), st.text(max_size=4), st.text(' a"\\],[é\u0301', max_size=5))


@settings(max_examples=400)
@given(st.lists(IDS, max_size=6), st.sampled_from([None, 1]), st.booleans(), st.data())
def test_the_kernel_reads_a_body_as_pydantic_does_even_with_a_mistake(ids, indent, is_ascii, data):
    model, request = data.draw(
        st.sampled_from(
            [
                (MatrixQuery, {"exact": True, "targets": ids, "sources": ids[:1]}),
                (PairsQuery, {"pairs": list(itertools.pairwise(ids))}),
            ]
        )
    )
    body = bytearray(json.dumps(request, indent=indent, ensure_ascii=is_ascii).encode())
    at = data.draw(st.integers(0, len(body)))
    body[at : at + data.draw(st.integers(0, 1))] = data.draw(st.sampled_from(MISTAKES))
    try:
        lists = model.model_validate_json(body, strict=True, extra="forbid").model_dump(
            include={"sources", "targets", "pairs"}
        )
    except ValidationError:
        with pytest.raises(HopmarkError):
            asyncio.run(read_body(bytes(body), model, Settings()))
        return
    found = asyncio.run(read_body(bytes(body), model, Settings()))
    rows = lists["pairs"] if model is PairsQuery else [lists["sources"], lists["targets"]]
    assert found.ids.to_pylist() == [normal_id(str(id)) for id in itertools.chain(*rows)]
    assert found.shape == tuple(map(len, lists.values()))


@pytest.mark.parametrize(
    "body",
    [
        "",
        "[]",
        '{"pairs": [["a"]]}',
        '{"pairs": [[true, null]]}',
        r'{"pairs": [["\ud800", "a"]]}',
        '{"pair": []}',
    ],
)
def test_a_malformed_batch_is_refused(api, body):
    assert api.post("/distance/pairs", content=body).json()["code"] == "invalid_request"
