"""Changes to edges, nodes and keywords, and export."""

import asyncio
import io
import time
import zipfile
from functools import partial

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hopmark.app.api.admin.export_routes import export
from hopmark.app.api.queries.runner import QueryRunner
from hopmark.core.formats.files import read_keywords, read_nodes
from hopmark.core.formats.options import KeywordOptions, NodeOptions
from hopmark.core.queries.distances import distance
from hopmark.core.queries.lookup import node
from hopmark.core.store.changes import record
from hopmark.core.store.records import Request
from hopmark.core.store.serving.replica import Replica
from tests.support.files import edges_of, held_by, read
from tests.support.graphs import random_example
from tests.support.in_process import ask, run, upload
from tests.support.processes import Serve, eventually, run_hopmark
from tests.support.threads import holding_builds

NODE = st.sampled_from(["a", "b", "c", "source", "target", '#x,"y'])
PAIRS = st.lists(st.tuples(NODE, st.sampled_from(["go", "id", "keyword"])), max_size=2)
STEP = st.one_of(
    st.tuples(
        st.just("edges"),
        st.lists(st.tuples(NODE, NODE, st.sampled_from([0, 1, 2.5])), max_size=3),
        st.lists(st.tuples(NODE, NODE), max_size=2),
    ),
    st.tuples(
        st.just("nodes"),
        st.lists(st.tuples(NODE, st.sampled_from(["N", "M\nM"])), max_size=1),
        st.lists(NODE, max_size=1),
    ),
    st.tuples(st.just("keywords"), PAIRS, PAIRS),
    st.sampled_from(["rebuild", "catalog"]),
)


def apply_to_model(model, kind, add, remove):
    if kind == "edges":
        model.remove_edges_from(remove)
        model.add_weighted_edges_from(add)
    elif kind == "nodes":
        model.remove_nodes_from(remove)
        model.add_nodes_from((id, {"name": name}) for id, name in add)
    else:
        model.add_nodes_from(id for id, _ in add)
        for pairs, is_held in ((remove, False), (add, True)):
            for id, keyword in (pair for pair in pairs if pair[0] in model):
                model.nodes[id].setdefault("held", {})[keyword] = is_held


@settings(max_examples=20)
@given(st.booleans(), st.lists(STEP, max_size=10))
def test_any_changes_in_any_grouping_match_networkx(store, directed, steps):
    files = {
        "graph": upload(store, b"a b 1\nb c 1\nz z 1\n", weighted=True, directed=directed),
        "nodes": upload(store, b"id,name,keyword\na,Ann,go\n"),
    }
    run(store, Request(uploads=files, clear=["keywords"], options={}))
    model = (nx.DiGraph if directed else nx.Graph)()
    model.add_weighted_edges_from([("a", "b", 1), ("b", "c", 1), ("z", "z", 1)])
    model.add_node("a", name="Ann", held={"go": True})
    for step in steps:
        if isinstance(step, str):
            assert run(store, Request(is_automatic=step == "rebuild")).state == "succeeded"
        else:
            record(store, *step)
            apply_to_model(model, *step)

    exported = zipfile.ZipFile(io.BytesIO(asyncio.run(export(QueryRunner(Replica(store)))).body))
    graph, _ = read(exported.read("edges.csv"))
    edges = [edge for edge in model.edges(data="weight") if edge[0] != edge[1]]
    assert edges_of(graph) == sorted(edges if directed else [(*sorted(e[:2]), e[2]) for e in edges])
    names = held_by(read_nodes(exported.read("nodes.csv"), "", NodeOptions())[0])
    assert names == {id: (name, []) for id, name in model.nodes(data="name", default="")}
    held = {
        id: sorted(k for k in own if own[k]) for id, own in model.nodes(data="held", default={})
    }
    found = held_by(read_keywords(exported.read("keywords.csv"), "", KeywordOptions())[0])
    assert found == {id: ("", own) for id, own in held.items() if own}

    assert run(store, Request(is_automatic=True)).state == "succeeded"
    truth, pairs = (
        dict(nx.all_pairs_dijkstra_path_length(model)),
        [(a, b) for a in model for b in model],
    )
    answers = ask(store, *(partial(distance, source=a, target=b) for a, b in pairs))
    assert [answer["distance"] for answer in answers] == [truth[a].get(b) for a, b in pairs]


def settled(client):
    return eventually(lambda: client.answer("/index")["pending_changes"] == 0)


@pytest.mark.slow
def test_add_remove_and_add_again_each_show_and_outlive_a_restart(tmp_path):
    (tmp_path / "edges.txt").write_text("a b\nb c\nc d\n")
    expected = 3
    for changes in [[("add", 1), ("remove", 3), ("add", 1)], [("remove", 3)]]:
        with Serve(tmp_path / "data", tmp_path / "edges.txt", rebuild_after_seconds=1) as serve:
            with serve.client() as client:
                assert client.distance("a", "d") == expected
                for change, expected in changes:
                    for _ in range(2):
                        accepted = client.patch("/admin/edges", json={change: [["d", "a"]]})
                        assert (accepted.status_code, accepted.json()["pending_changes"]) == (
                            202,
                            1,
                        )
                        assert client.distance("a", "d") == expected
                    settled(client)
                    assert client.distance("a", "d") == expected
    (tmp_path / "edges.txt").write_text("a b\n")
    assert (
        "--replace"
        in run_hopmark("serve", tmp_path / "edges.txt", port=0, data_dir=tmp_path / "data").stderr
    )


def test_a_steady_stream_of_changes_cannot_postpone_the_rebuild(api):
    api.load("0 1\n")
    for end in range(1, 600):
        if (
            api.patch("/admin/edges", json={"add": [[end, end + 1]]}).json()["pending_changes"]
            < end
        ):
            break
        time.sleep(0.05)
    assert 5 < end < 599
    settled(api)
    assert api.distance(0, end + 1) == end + 1


def test_changes_during_a_build_go_on_top_of_its_file_and_earlier_ones_do_not(api):
    api.load("a b\n")
    with holding_builds():
        ahead = api.post("/admin/reindex")  # so that the early change is still pending at the PUT
        api.until_labelling(ahead)
        api.patch("/admin/edges", json={"add": [["early", "n000001"]]})
        building = api.put("/admin/graph", content=random_example(50, 100).text())
        api.delete(ahead.headers["Location"])
        api.until_labelling(building)
        api.patch("/admin/edges", json={"add": [["late", "n000001"]]})
    api.success(building)
    settled(api)
    assert api.distance("late", "n000001") == 1
    assert api.get("/node?id=early").status_code == 404


def test_a_graph_can_be_made_and_emptied_by_changes_alone(api):
    api.patch("/admin/edges", json={"add": [[1, 2]]})
    eventually(lambda: api.get("/readyz").is_success)
    assert api.distance(1, 2) == 1
    api.patch("/admin/nodes", json={"remove": [1, 2], "add": [{"id": 2, "name": "Two"}]})
    settled(api)
    assert api.answer("/nodes")["nodes"] == [{"id": "2", "name": "Two"}]
    assert api.answer("/index").items() >= {"nodes": 1, "edges": 0}.items()


@pytest.mark.parametrize(
    "edge",
    [
        '["a", "b"]',
        '["a", "b", -1]',
        '["a", "b", NaN]',
        '["a", " ", 1]',
        r'["a", "\ud800", 1]',
        '["a", 1.5, 1]',
    ],
)
def test_a_bad_change_is_refused_whole(api, edge):
    api.load("a b 1\n", weighted=True)
    response = api.patch("/admin/edges", content=f'{{"add": [["b", "c", 1], {edge}]}}')
    assert (response.status_code, api.answer("/index")["pending_changes"]) == (422, 0)
    assert "tuple[" not in response.json()["detail"]


def test_an_edge_needs_its_weight_while_a_weighted_graph_is_on_its_way(api):
    api.load("a b 5\n", weighted=True, defer=True)
    assert api.patch("/admin/edges", json={"add": [["a", "b"]]}).status_code == 422


def test_a_keyword_removal_ends_with_its_table_though_a_node_file_is_staged(store):
    run(store, Request(uploads={"graph": upload(store, b"a b\n")}, options={}))
    run(store, Request(uploads={"nodes": upload(store, b"id,tags\na,go\n")}, defer=True))
    record(store, "keywords", [], [["a", "go"]])
    run(store, Request(clear=["keywords"]))
    record(store, "keywords", [], [["b", "other"]])
    run(store, Request(options={}, takes_staged=True))
    assert ask(store, partial(node, id="a"))[0]["keywords"] == ["go"]


def test_replacing_leaves_a_node_only_those_keywords(api):
    api.load(b"a b\n")
    api.load(b"id,keyword\na,go\na,tea\nb,go\n", "nodes")
    replace = [{"id": "a", "keywords": ["Tea", "jazz"]}, {"id": "nobody", "keywords": []}]
    body = {"add": [["a", "elm"]], "remove": [["a", "jazz"]], "replace": replace}
    assert api.patch("/admin/keywords", json=body).status_code == 200
    for _ in ("from the log", "folded in"):
        assert api.answer("/node", id="a")["keywords"] == ["elm", "jazz", "tea"]
        assert api.answer("/node", id="b")["keywords"] == ["go"]
        assert api.get("/node", params={"id": "nobody"}).status_code == 404
        api.reindex()
