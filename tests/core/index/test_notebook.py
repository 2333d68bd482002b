"""What a researcher asks of an `Index`: whole matrices, closeness, their own nodes, progress and Ctrl-C."""

import math
import pickle
import signal
import subprocess
import sys
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from hopmark import HopmarkError, Index
from hopmark.core.index import batches, meter
from tests.support.graphs import KIND_IDS, KINDS


def random_graph(directed, weighted):
    graph = nx.gnm_random_graph(150, 220, 1, directed)
    nx.add_path(graph, range(149, 300))  # which has more levels than one call of the kernel takes
    for a, b, edge in graph.edges(data=True):
        edge["weight"] = 1 + (a + b) % 3 * weighted
    return graph


@pytest.mark.parametrize(("directed", "weighted"), KINDS, ids=KIND_IDS)
def test_closeness_and_the_distribution_of_distances(directed, weighted):
    graph = random_graph(directed, weighted)
    index = Index.from_networkx(graph, weight="weight" if weighted else None, own_nodes=True)
    for new in (1000, 1001):
        wanted, found = (
            nx.closeness_centrality(graph, distance="weight"),
            index.reach(direction="in"),
        )
        assert dict(zip(index.nodes, found.closeness, strict=True)) == pytest.approx(wanted)
        lengths = nx.all_pairs_dijkstra_path_length(graph)
        spread = Counter(own for _, row in lengths for own in row.values() if own)
        assert found.levels == (None if weighted else sorted(spread.items()))
        graph.remove_node(new - 710)
        graph.add_edge(3, new, weight=1)
        index.change_nodes(remove=set(index.nodes) - set(graph))
        index.change_edges(add=[(3, new, 1)])


@pytest.mark.parametrize(("directed", "weighted"), KINDS, ids=KIND_IDS)
def test_many_sources_under_filters(directed, weighted):
    graph, held = random_graph(directed, weighted), dict.fromkeys(range(0, 300, 2), "even")
    index = Index.from_networkx(graph, weight="weight" if weighted else None, keywords=held)
    sources, closed, avoided = [*range(140), 5, 5], set(range(0, 150, 7)), [3, 4]
    found = index.reach(sources, "even", not_via=closed, avoid=avoided, max_distance=6.5)
    graph.remove_edges_from([edge for edge in graph.edges if {*edge} & {*avoided}])
    graph = graph.to_directed()
    for place, source in enumerate(sources):
        view = nx.restricted_view(graph, [], list(graph.out_edges(closed - {source})))
        lengths = nx.single_source_dijkstra_path_length(view, source, 6.5)
        wanted = [own for node, own in lengths.items() if node in held and node != source]
        assert (found.count[place], found.total_distance[place]) == (len(wanted), sum(wanted))
    one = index.reach(1, "even", not_via=closed, avoid=avoided, max_distance=6.5)
    assert (one.count, type(one.count)) == (found.count[1], int)
    assert (index.reach([]).count.tolist(), index.reach(1, "odd").unknown_keywords) == ([], ["odd"])


def test_a_matrix_from_scipy_keeps_its_rows(monkeypatch):
    monkeypatch.setattr(batches, "_CELLS_PER_BLOCK", 1000)
    matrix = nx.to_scipy_sparse_array(random_graph(True, True))
    truth, own = shortest_path(matrix), Index.from_scipy(matrix, weighted=True, own_nodes=True)
    assert (own.matrix(own.nodes) == truth).all()
    assert (own.pairs(np.argwhere(truth >= 0)[:2500]) == truth.ravel()[:2500]).all()
    by_id = Index.from_scipy(matrix, weighted=True)
    assert (by_id.matrix([7]) == truth[7, list(map(int, by_id.nodes))]).all()


def test_an_unknown_id_can_be_a_missing_value():
    index = Index.from_edges([("a", "b"), ("c", "c")])
    found = index.matrix(["a", "x"], ["b", "c", "y"], missing=math.nan)
    assert np.array_equal(found, [[1, math.inf, math.nan], [math.nan] * 3], equal_nan=True)
    assert index.pairs([("a", "x"), ("a", "b")], missing=-1).tolist() == [-1, 1]
    for ask in (lambda: index.pairs([("a", "x")]), lambda: index.reach(["a", "x"])):
        with pytest.raises(HopmarkError, match="no node 'x'"):
            ask()


def test_answers_have_the_callers_own_nodes(tmp_path):
    graph = nx.grid_2d_graph(11, 2)
    index = Index.from_networkx(graph, own_nodes=True, keywords={(10, 1): "end", 7: "lone"})
    index.change_edges(add=[((10, 1), 2.5)])
    index.save(tmp_path / "index")
    loaded = Index.load(tmp_path / "index", own_nodes=index.nodes)
    for own in (index, loaded, pickle.loads(pickle.dumps(index))):
        assert own.nodes == [*graph, 7, 2.5]
        assert nx.is_connected(graph.subgraph(own.path((0, 0), (9, 1))))
        assert type(own.path((0, 0), (2, 0), not_via=None)) is list
        assert own.distance((0, 0), (2, 0), not_via=(1, 0)) == 4
        (found,) = own.search(sources=[(10, 0)], keywords="end", paths=True).results
        assert (found.id, found.source, found.path) == ((10, 1), (10, 0), [(10, 0), (10, 1)])
        assert own.neighbors(2.5, edges=True).nodes[0].edges[0][:2] == (2.5, (10, 1))
        assert (own.reach((0, 0)).count, own.reach(((0, 0), 7)).count.tolist()) == (22, [22, 0])
    assert Index.from_edges(iter([(10, 9), (9, "a")]), own_nodes=True).nodes == [10, 9, "a"]


def test_progress_shows_only_where_it_is_wanted(capsys, monkeypatch):
    monkeypatch.setattr(meter, "_QUIET_SECONDS", 0)
    for progress in (None, True):
        index = Index.from_edges([(1, 2)], progress=progress)
        index.matrix([1], progress=progress), index.reach(progress=progress)
        shown = capsys.readouterr().err
        assert (shown.count("Hopmark: ") >= 3, shown.endswith("\r")) == (bool(progress),) * 2


ENDLESS = """
import numpy as np
from hopmark import Index
edges = np.random.default_rng(0).integers(200_000, size=(600_000, 2))
index = Index.from_edges(edges, landmarks=1, radius=0)
try:
    {}
except KeyboardInterrupt:
    print("stopped", index.distance(*edges[0], exact=True))
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        "Index.from_edges(edges, method='exact', memory_budget='100GB', progress=True)",
        "index.matrix(index.nodes[:500], exact=True, progress=True)",
        "index.reach(progress=True)",
    ],
    ids=["build", "matrix", "reach"],
)
def test_ctrl_c_stops_a_long_call(call):
    command, pipe = [sys.executable, "-c", ENDLESS.format(call)], subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as child:
        try:
            assert "Hopmark" in child.stderr.read(10)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "stopped 1\n"
        finally:
            child.kill()
