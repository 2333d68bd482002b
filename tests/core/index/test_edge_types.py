"""An `Index` with edge types and times, from what a notebook has."""

import pickle
from datetime import date

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from hopmark import HopmarkError, Index
from hopmark.core.queries import models
from hopmark.core.queries.executor import at_once
from hopmark.core.queries.views import filters

COLUMNS = {
    "source": ["a", "a", "b"],
    "target": ["b", "b", "c"],
    "type": ["rail", "road", None],
    "time": [date(2020, 1, 1), None, date(2024, 6, 1)],
    "weight": [2, 5, 1],
}
STEPS = [
    [("a", "b", "rail", 2, "2020-01-01T00:00:00Z"), ("a", "b", "road", 5, None)],
    [("b", "c", "", 1, "2024-06-01T00:00:00Z")],
]


def with_timestamps(columns):
    frame = pd.DataFrame(columns).astype({"type": "category"})
    return frame.assign(time=pd.to_datetime(frame.time, utc=True).dt.tz_convert("Asia/Tokyo"))


@pytest.mark.parametrize("make", [pd.DataFrame, with_timestamps, pl.DataFrame, pa.table])
def test_from_a_data_frame_and_its_changes(make):
    frame = make(COLUMNS)
    index = Index.from_edges(frame, "weight", types="type", times="time")
    changed = Index.from_edges([("a", "a")], [0])
    changed.change_edges(add=frame)
    for own in (index, changed, pickle.loads(pickle.dumps(changed))):
        assert (own.path("a", "c", edges=True).edges, own.edge_types) == (
            STEPS,
            {"": 1, "rail": 1, "road": 1},
        )
        assert own.distance("a", "c", since=np.datetime64("2021-01-01T00:00:00.000000000")) == 6


def test_from_a_multigraph():
    graph = nx.MultiGraph()
    for a, b, type, time, weight in zip(*COLUMNS.values(), strict=True):
        graph.add_edge(a, b, type or "", kind=type, at=time, weight=weight)
    for type in ("key", "kind"):
        index = Index.from_networkx(graph, weight="weight", type=type, time="at")
        assert index.paths("a", "c", edges=True).edges == [STEPS]
    with pytest.raises(HopmarkError, match="No edge has the attribute 'sort'"):
        Index.from_networkx(graph, type="sort")


def test_results_keep_their_length_and_name_unknown_types(caplog):
    index = Index.from_edges([("a", "b"), ("a", "c")], types=["t", "t"], times=np.array([5, 7]))
    count, (newest, _), _ = page = index.neighbors("a", order="newest", avoid_edge_type="u")
    assert (count, newest, newest.time) == (2, ("c", None), "1970-01-01T00:00:07Z")
    assert page.unknown_types == index.search("a", edge_type=["t", "u"]).unknown_types == ["u"]
    assert index.distance("a", "b", edge_type="mistyped") is None
    assert "No edge has the type 'mistyped'" in caplog.text
    with pytest.raises(HopmarkError, match="every edge has a type"):
        index.change_edges(remove=[("a", "b")])
    with pytest.raises(HopmarkError, match="2 edges but 1 types"):
        Index.from_edges([("a", "b"), ("a", "c")], types=["t"])


@pytest.mark.parametrize(
    ("terms", "relation"),
    [
        ({"edge_type": ["road", "rail", "typo"]}, "SAME"),
        ({"edge_type": ["*"], "avoid_edge_type": ["ban"], "since": 5, "until": 8}, "SAME"),
        ({"edge_type": ["road"]}, "SUBGRAPH"),
        ({"since": 6}, "SUBGRAPH"),
        ({"until": 7}, "SUBGRAPH"),
        ({"avoid_linked": ["ban"]}, "SUBGRAPH"),
        ({"edge_type": ["road", "ban"]}, "UNKNOWN"),
    ],
)
def test_how_far_labels_are_used(terms, relation):
    columns = {"types": ["road", "rail", "ban"], "times": [5, 7, None]}
    index = Index.from_edges([("a", "b"), ("b", "c"), ("c", "a")], **columns, avoid_edge_type="ban")
    seen = at_once(filters.graph_view(index._snapshot(), models.Filter(**terms), "a"))
    assert seen.relation.name == relation


def test_changes_that_leave_each_pairs_lightest_default_edge_cost_no_repair():
    index = Index.from_edges([("a", "b")], [1], avoid_edge_type="ban")
    edges = [("b", "c", "ban", 1), ("a", "b", "road", 2)]
    index.change_edges(
        add=[dict(zip(("source", "target", "type", "weight"), e, strict=True)) for e in edges]
    )
    assert (index._live.repairs.tick, index.distance("a", "c", edge_type="*")) == (0, 2)
    index.change_edges(remove=[("a", "b")])
    assert (index._live.repairs.tick > 0, index.distance("a", "b")) == (True, 2)


def test_a_plain_graph_has_no_array_for_them():
    index = Index.from_edges([("a", "b")], types=[""], times=[None])
    assert [name for name in index._stored.arrays if "tag" in name] == []


def test_a_third_column_of_numbers_is_a_weight_by_any_name():
    index = Index.from_edges([("a", "b")], [1])
    index.change_edges(add=pd.DataFrame({"from": ["b"], "type": ["c"], "time": [7]}))
    index.change_edges(add=pd.DataFrame({"from": ["c"], "to": ["d"], "time": [10**9]}))
    assert [edge[3:] for (edge,) in index.path("b", "d", edges=True).edges] == [
        (7, None),
        (10**9, "2001-09-09T01:46:40Z"),
    ]
