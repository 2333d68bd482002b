"""The public Python names."""

import asyncio
import pickle

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array

import hopmark
from tests.support.graphs import KIND_IDS, KINDS, random_example
from tests.support.processes import TOKEN, free_port


@pytest.mark.parametrize(("directed", "weighted"), KINDS, ids=KIND_IDS)
def test_an_index_from_each_kind_of_input(tmp_path, directed, weighted):
    example = random_example(80, 170, 0, directed, weighted)
    ends, weights = np.array(list(example.lengths)), np.array(list(example.lengths.values()), float)
    network = nx.empty_graph(example.n, nx.MultiDiGraph if directed else nx.MultiGraph)
    network.add_weighted_edges_from(example.edges)
    (tmp_path / "edges.txt").write_bytes(example.text())
    matrix, numbers = csr_array((weights, tuple(ends.T)), shape=(80, 80)), range(80)
    loops = (
        np.vstack([ends, np.c_[numbers, numbers]]),
        np.r_[weights, np.zeros(80)] if weighted else None,
    )
    for index, nodes in [
        (hopmark.Index.from_file(tmp_path / "edges.txt", **example.reading), example.ids),
        (hopmark.Index.from_edges(*loops, directed=directed), numbers),
        (hopmark.Index.from_scipy(matrix, **example.reading), numbers),
        (
            hopmark.Index.from_networkx(
                network, weight="weight" if weighted else None, landmarks=2
            ),
            numbers,
        ),
    ]:
        found = index.matrix(nodes, nodes, exact=index.method != "exact")
        np.testing.assert_allclose(found, example.truth, rtol=1e-9)


def test_an_index_answers_like_the_service():
    index = hopmark.Index.from_edges([("a", 1), (1, "b"), ("x", "y")], landmarks=0, radius=0)
    assert [index.distance("a", "b"), index.distance("a", "b", exact=True)] == [None, 2]
    assert index.pairs([("a", "1"), ("a", "y")], exact=True).tolist() == [1, np.inf]
    assert [index.path("a", "b"), index.path("a", "y")] == [["a", "1", "b"], None]
    assert (index.nodes[0], index.accuracy["false_disconnects"]) == ("1", 8)
    with pytest.raises(hopmark.HopmarkError, match="'q'") as failure:
        index.distance("a", "q")
    assert pickle.loads(pickle.dumps(failure.value)).code == "unknown_node"


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: hopmark.Index.from_edges([(1, 2), (2, 3)], [1, -1]), "edge 2 is negative"),
        (lambda: hopmark.Index.from_edges([(1, 2)], [1, 1]), "2 weights"),
        (lambda: hopmark.Index.from_edges([(1, 2, 3)]), "pair"),
        (lambda: hopmark.Index.from_edges(np.ones((2, 2))), "floats"),
        (lambda: hopmark.Index.from_edges([(1, 2)], landmark=3), "landmark"),
        (lambda: hopmark.Index.from_scipy(csr_array((2, 3))), "square"),
        (lambda: hopmark.Index.from_networkx(nx.Graph([(1, "1")])), "same text"),
        (lambda: hopmark.Index.from_networkx(nx.les_miserables_graph(), weight="wieght"), "wieght"),
    ],
)
def test_bad_input(make, named):
    with pytest.raises(hopmark.HopmarkError, match=named):
        make()


def test_a_string_is_never_taken_for_a_list_of_its_characters():
    index = hopmark.Index.from_edges([(1, 2), (12, 1)])
    with hopmark.Client(f"127.0.0.1:{free_port()}") as client:
        for mistake in (
            lambda: index.matrix("12", [1]),
            lambda: index.pairs(("12", "21")),
            lambda: client.pairs(("12", "21")),
            lambda: client.change_edges(add=("12", "21")),
        ):
            with pytest.raises(TypeError, match="one string"):
                mistake()


def test_both_clients(api, tmp_path):
    (tmp_path / "edges.txt").write_text("1 2\n2 3\n")
    with hopmark.Client(str(api.base_url), TOKEN) as client:
        client.wait(client.upload(b"3,Three\n", "nodes", defer=True))
        job = client.wait(client.upload(tmp_path / "edges.txt", directed=True))
        client.change_keywords(add=[(3, "go")])
        assert (client.index().index, client.distance(1, 3).distance) == (job.index, 2)
        assert client.matrix([3], [1, 3]).distances == [[None, 0]]
        assert (
            client.search(1, "go").results[0].name == client.nodes("thr").nodes[0].name == "Three"
        )
        with pytest.raises(hopmark.HopmarkError, match="line 1") as failure:
            client.wait(client.upload(b"broken"))
        assert failure.value.code == "invalid_input"

    async def use():
        async with hopmark.AsyncClient(str(api.base_url), TOKEN) as client:
            await client.wait(await client.upload(tmp_path / "edges.txt"))
            await client.change_edges(add=[(3, 4)], remove=[(1, 2)])
            await client.wait(await client.reindex())
            return await asyncio.gather(client.pairs([(4, 2), (1, 2)]), client.path(4, 2))

    pairs, route = asyncio.run(use())
    assert (pairs.distances, [node.id for node in route.path]) == ([2, None], ["4", "3", "2"])
    with (
        hopmark.Client(f"127.0.0.1:{free_port()}") as client,
        pytest.raises(hopmark.HopmarkError) as failure,
    ):
        client.index()
    assert failure.value.code == "unreachable"
