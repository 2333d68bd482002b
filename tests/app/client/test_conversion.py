"""Data frames and NumPy's values, in `Client` and `Index` alike: the right result, or a refusal."""

import decimal
import math
import uuid

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from hopmark import Client, HopmarkError, Index
from tests.support.processes import TOKEN

EDGES = [(1, 2), (2, 3), (3, 4), (1, 5), (5, 6), (6, 7), (7, 4)]
FRAMES = [pd.DataFrame, pl.DataFrame, pa.table]
MISSING = [None, math.nan, np.float32("nan"), pd.NA, pd.NaT, np.datetime64("NaT", "s")]
MISSING += [decimal.Decimal("NaN"), pa.scalar(None), np.ma.masked]


class Service:
    """A client that answers as an `Index` does."""

    def __init__(self, client):
        self._client = client

    def __getattr__(self, name):
        return getattr(self._client, name)

    def distance(self, *ends, **options):
        return self._client.distance(*ends, **options).distance

    def pairs(self, *given, **options):
        return np.array(self._client.pairs(*given, **options).distances)

    def matrix(self, *given, **options):
        return np.array(self._client.matrix(*given, **options).distances)


@pytest.fixture(params=["Index", "Client"])
def graph(request):
    if request.param == "Index":
        yield Index.from_edges(EDGES)
        return
    api = request.getfixturevalue("api")
    api.load("".join(f"{a} {b}\n" for a, b in EDGES))
    with Client(str(api.base_url), TOKEN) as client:
        yield Service(client)


def test_a_frame_is_read_by_rows(graph):
    for number, frame in enumerate(FRAMES):
        assert graph.pairs(frame({"a": [1, 2], "b": [4, 2]})).tolist() == [3, 0]
        assert graph.matrix(frame({"id": [1]}), frame({"b": [2, 3]})["b"]).tolist() == [[1, 2]]
        a, b = 10 * number + 11, 10 * number + 12
        graph.change_edges(add=frame({"from": [a, b], "to": [1, 4], "weight": [0.5, 1.5]}))
        assert graph.pairs([(a, 1), {"target": 4, "source": b}, (a, b)]).tolist() == [1, 1, 5]
        graph.change_keywords(add=frame({"node": [a, b], "tag": ["go", "tea"]}))
        graph.change_nodes(
            add=frame({"id": [a, b], "name": ["Ann", None], "keywords": [["x"], None]})
        )
        found = [(node.name, node.keywords) for node in map(graph.node, (a, b))]
        assert found == [("Ann", ["go", "x"]), (None, ["tea"])]


@pytest.mark.parametrize("frame", FRAMES)
def test_a_frame_of_another_shape_is_refused(frame):
    index, wide = Index.from_edges(EDGES), frame({"weight": [1], "source": [8], "target": [9]})
    for mistake in (
        lambda: index.pairs(wide),
        lambda: index.pairs(frame({"target": [1], "source": [2]})),
        lambda: index.change_edges(add=frame({"Target": [1], "Source": [2]})),
        lambda: index.change_edges(add=frame({"dst_id": [1], "src_id": [2]})),
        lambda: index.change_edges(add=[pd.Series({"target": 1, "source": 2})]),
        lambda: Index.from_edges(frame({"source": [1], "weight": [2]})),
        lambda: index.change_keywords(add=frame({"keyword": ["go"], "id": [1]})),
        lambda: index.change_edges(add=wide),
        lambda: index.distance(1, 4, avoid=wide),
        lambda: Index.from_edges(wide),
    ):
        with pytest.raises(HopmarkError, match="column"):
            mistake()
    with pytest.raises(HopmarkError, match="dict by node"):
        Index.from_edges(EDGES, names=wide)
    with pytest.raises(TypeError, match="LazyFrame"):
        index.pairs(pl.LazyFrame({"a": [1], "b": [2]}))


def test_a_missing_value_is_never_a_node_or_a_name(graph):
    for missing in MISSING:
        for mistake in (
            lambda own: graph.change_edges(add=[(1, 8), (own, 8)]),
            lambda own: graph.change_edges(add=[(1, 8, own)]),
            lambda own: graph.change_nodes(add=[{"id": 8}, {"id": own}]),
            lambda own: graph.change_keywords(add=[(8, own)]),
            lambda own: graph.distance(1, 4, avoid=[own]),
            lambda own: graph.search(1, [own]),
            lambda own: graph.matrix([own], [1]),
        ):
            with pytest.raises(HopmarkError, match=r"is missing|finite number"):
                mistake(missing)
        graph.change_nodes(add=[{"id": 1, "name": missing}])
        assert graph.node(1).name is None
    with pytest.raises(HopmarkError, match="no node '8'"):
        graph.node(8)


@pytest.mark.parametrize("missing", MISSING, ids=repr)
def test_nor_is_it_in_a_build(missing):
    with pytest.raises(HopmarkError, match="Edge 2: An id is missing"):
        Index.from_edges([("a", "b"), ("c", missing)])
    with pytest.raises(HopmarkError, match="edge 2"):
        Index.from_edges([("a", "b"), ("c", "d")], [1, missing])
    index = Index.from_edges(EDGES, names={1: missing}, keywords={1: missing})
    assert index.node(1)[1:3] == (None, [])


@pytest.mark.parametrize("frame", FRAMES)
def test_a_build_from_a_frame(frame):
    edges = frame({"a": [1, 2], "b": [2.0, 3.0]})
    index = Index.from_edges(edges, frame({"w": [0.5, 2]})["w"], names=pd.Series({3.0: "Cy"}))
    assert (index.nodes, index.distance(1, 3), index.node(3).name) == (["1", "2", "3"], 2.5, "Cy")
    with pytest.raises(HopmarkError, match="Edge 2: An id is missing"):
        Index.from_edges(frame({"a": [1, 2], "b": [2, None]}))


def test_a_whole_float_is_its_integer(graph):
    for blocked in (
        pd.Series([3, None]).dropna(),
        np.array([3], np.float32),
        pl.Series([3.0]),
        pa.array([3.0], pa.float32()),
        [np.array(3.0)],
        [b"3"],
        [decimal.Decimal("3.0")],
        pl.DataFrame({"id": [3]}).rows(),
    ):
        assert graph.distance(np.float64(1), np.int64(4), avoid=blocked) == 4
    for rounded in (
        [2.0**53],
        pd.Series([2**24 + 1], dtype="float32"),
        [np.float32(2**24)],
    ):
        with pytest.raises(HopmarkError, match="last digits"):
            graph.distance(1, 4, avoid=rounded)
    with pytest.raises(HopmarkError, match="mask"):
        graph.distance(1, 4, avoid=pd.Series([3, 4]) == 3)
    with pytest.raises(HopmarkError, match="one value"):
        graph.distance(1, 4, avoid=[[2, 3]])


def test_a_float_still_finds_a_node_that_is_spelled_as_one():
    index = Index.from_edges([("1.0", "2.0"), ("2.0", 2.5)], names={1.0: "One"})
    assert (index.distance(1.0, 2.5), index.distance(1.0, 2.5, avoid=[2.0])) == (2, None)
    assert (index.node(1.0).name, len(index.nodes)) == ("One", 3)
    assert Index.from_networkx(nx.grid_2d_graph(2, 2)).distance((0, 0), (1, 1)) == 2
    assert (
        Index.from_edges([((0,), 2), (2, math.inf)]).matrix([(0,)], [math.inf], avoid=[(5, 2)]) == 2
    )


def test_numpys_numbers_as_options_and_any_object_as_an_id(graph):
    assert graph.distance(1, 4, max_distance=np.float64(3), exact=np.True_) == 3
    assert graph.distance(1, 4, max_distance=np.int64(2)) is None
    assert graph.pairs(np.array([[1, 4]]), max_distance=math.inf, exact=np.True_).tolist() == [3]
    found = graph.search(1, k=np.int64(1), exclude=np.array([2]), include_source=np.False_)
    assert [holder.id for holder in found.results] == ["5"]
    with pytest.raises(HopmarkError, match="max_distance"):
        graph.pairs([(1, 4)], max_distance=math.nan)
    id = uuid.UUID(int=7)
    graph.change_nodes(add=[{"id": id, "name": np.str_("Ann"), "keywords": np.array(["go"])}])
    graph.change_edges(add=[(id, np.int64(1), np.float32(2))])
    assert graph.search(id, "go", include_source=True).results[0].id == str(id)
