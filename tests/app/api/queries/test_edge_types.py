"""Edge types and times over HTTP, by the clients and by the commands."""

import asyncio
import io
import zipfile
from datetime import UTC, date, datetime

import pytest

from hopmark import AsyncClient, Client
from hopmark.core.graph import change
from hopmark.core.graph.change_bodies import EdgeChange
from hopmark.core.queries.views import edge_lists
from tests.support.processes import TOKEN, eventually, run_hopmark

FILE = """from,to,relation,since
me,ann,follow,2021-01-05
me,ann,like,2023-01-01
ann,bob,follow,2024-06-01
bob,cy,follow,
ann,troll,follow,2022-03-09
troll,cy,follow,2022-03-09
troll,me,block,2024-01-01
"""
READING = {"directed": True, "typed": True, "time_column": "since", "avoid_edge_type": "block"}


@pytest.fixture
def social(api):
    api.load(FILE, **READING)
    return api


def patch(api, **body):
    return api.patch("/admin/edges", json=body)


def edge(source, target, type, **more):
    return {"source": source, "target": target, "type": type, **more}


def types_of(api):
    return [tuple(own.values()) for own in api.answer("/index")["edge_types"]]


def folded(api):
    eventually(lambda: not api.answer("/index")["pending_changes"])
    return api.answer("/index")


def test_the_index_lists_its_types_and_a_reindex_changes_the_default_ones(social):
    index = social.answer("/index")
    assert (index["edges"], index["timed"]) == (7, True)
    assert types_of(social) == [("block", 1, False), ("follow", 5, True), ("like", 1, True)]
    assert (social.distance("troll", "me"), social.distance("troll", "me", edge_type="*")) == (
        None,
        1,
    )
    assert social.answer("/node", id="me")["in_degree"] == 1
    job = social.reindex(avoid_edge_type=None, edge_type=["block", "mute"])
    assert job["report"]["labels"]["notices"] == ["No edge has the type 'mute' yet."]
    assert (social.distance("troll", "me"), social.distance("me", "ann")) == (1, None)
    assert [own[2] for own in types_of(social)] == [True, False, False]


@pytest.mark.parametrize(
    ("since", "distance"),
    [
        ("2023-01", 2),
        ("2023-01-01T02:00:00+02:00", 2),
        (1672531200, 2),
        ("2023-01-01T00:00:01Z", None),
    ],
)
def test_a_time_is_spelled_alike_in_a_url_and_in_json(social, since, distance):
    asked = {"source": "me", "target": "bob", "since": since}
    unescaped = "&".join(f"{name}={value}" for name, value in asked.items())
    responses = social.get(f"/distance?{unescaped}"), social.post("/distance", json=asked)
    assert [own.json()["distance"] for own in responses] == [distance] * 2


@pytest.mark.parametrize(
    ("route", "body", "cause"),
    [
        ("/neighbors", {"id": "me", "since": "01/02/2024"}, "since: Give ISO 8601"),
        ("/neighbors", {"id": "me", "until": 1718280000000}, "not milliseconds"),
        ("/neighbors", {"id": "me", "since": "2024"}, "may be a date or seconds"),
        ("/neighbors", {"id": "me", "edge_type": ["*,x"]}, "its part '*'"),
        ("/neighbors", {"id": "me", "since": True}, "since"),
        ("/neighbors", {"id": "me", "edge_type": ["follow,like"]}, "its part 'follow'"),
        (
            "/distance/pairs",
            {"pairs": [["me", "a"], ["b", "c"]], "avoid_linked": ["block"]},
            "single",
        ),
    ],
)
def test_a_query_is_refused_with_its_cause(social, route, body, cause):
    response = social.post(route, json=body)
    assert (response.status_code, cause in response.json()["detail"]) == (422, True)


def test_a_batch_from_one_source_avoids_its_links_and_names_unknown_types(social):
    body = {"pairs": [["me", "troll"], ["me", "cy"]], "avoid_linked": ["block", "Mute"]}
    answer = social.post("/distance/pairs", json=body).json()
    assert (answer["distances"], answer["unknown_types"]) == ([None, 3], ["Mute"])
    assert "unknown_types" not in social.answer("/neighbors", id="me", edge_type="like")


def test_a_cursor_holds_only_for_its_order(social):
    cursor = social.answer("/neighbors", id="ann", order="newest", limit=1)["next"]
    assert social.get("/neighbors", params={"id": "ann", "cursor": cursor}).status_code == 422


def test_a_removal_needs_a_type_where_every_edge_has_one(api):
    patch(api, add=[edge("a", "b", "follow")])
    for _ in range(2):  # as a change, and once that is folded in
        refused = patch(api, add=[["x", "y"]], remove=[["a", "b"]])
        assert (refused.status_code, "every edge has a type" in refused.text) == (422, True)
        assert folded(api)["edges"] == 1
    patch(api, add=[["a", "b"], edge("a", "b", "like")])
    assert patch(api, remove=[["a", "b"]]).status_code == 202
    assert types_of(api) == [("follow", 1, True), ("like", 1, True)]
    patch(api, remove=[edge("b", "a", "*")])
    assert types_of(api) == []


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"add": [edge("a", "b", "*", weight=1)]}, "stands for all types"),
        ({"add": [edge("a", "b", "t", weight=1, time="soon")]}, "ISO 8601"),
        ({"add": [edge("a", "b", "t", weight=1, label="x")]}, "no such option"),
        ({"add": [edge("a", "b", "t")]}, "needs a weight"),
        ({"replace": [{"source": "a", "type": "t", "targets": ["b"]}]}, "needs a weight"),
        ({"add": [edge("a", "b", type, weight=1) for type in "tuv"]}, "3 edge types"),
    ],
)
def test_a_change_is_refused_with_its_cause(api, monkeypatch, body, cause):
    monkeypatch.setattr(change, "MOST_TYPES", 2)
    api.success(api.delete("/admin/graph", params={"weighted": True}))
    response = patch(api, **body)
    assert (response.status_code, cause in response.json()["detail"]) == (422, True)


def test_changes_to_other_types_and_to_times_need_no_new_labels(social):
    index = social.answer("/index")["index"]
    patch(social, add=[edge("cy", "me", "block"), edge("me", "ann", "follow", time="2025-01")])
    assert (folded(social)["index"], types_of(social)[0]) == (index, ("block", 2, False))
    assert social.distance("me", "ann", since="2024-12") == 1
    patch(social, add=[edge("cy", "me", "follow")])
    assert folded(social)["index"] != index


def test_an_empty_graph_takes_default_types(api):
    api.success(api.delete("/admin/graph", params={"edge_type": "follow"}))
    patch(api, add=[["a", "b"], edge("b", "c", "follow")])
    for _ in range(2):
        assert (api.distance("a", "b"), api.distance("b", "c")) == (None, 1)
        assert api.distance("a", "c", edge_type=["", "follow"]) == 2
        folded(api)
    job = api.success(api.delete("/admin/graph"))
    patch(api, add=[["a", "b"]])
    assert (api.distance("a", "b"), "edge_type was" in job["report"]["graph"]["notices"][0]) == (
        1,
        True,
    )


def test_a_removal_needs_no_type_while_another_graph_is_on_its_way(social):
    social.load("a b\nb c\n", defer=True)
    assert patch(social, remove=[["a", "b"]]).status_code == 202
    social.reindex()
    assert (social.distance("a", "b"), social.distance("b", "c")) == (None, 1)


def test_an_answer_has_a_limit_on_its_edges(social, monkeypatch):
    monkeypatch.setattr(edge_lists, "MOST_EDGES", 2)
    responses = (
        social.get("/search", params={"source": "me", "k": k, "edges": True}) for k in (1, 2)
    )
    assert [own.status_code for own in responses] == [200, 413]


def test_an_export_reads_back_with_no_option(social):
    def exported():
        return zipfile.ZipFile(io.BytesIO(social.get("/admin/export").content)).read("edges.csv")

    odd = [
        edge("cy", "dee", "=A1", time="0001-01-01"),
        edge("cy", "dee", "directed"),
        ["dee", "cy"],
    ]
    patch(social, add=[*odd, ["lone", "lone"]])
    before, types = exported(), [own[:2] for own in types_of(social)]
    assert b'"troll","me","block","2024-01-01T00:00:00Z"' in before
    assert social.load(before)["report"]["graph"]["notices"] == []
    assert social.distance("troll", "me") is None
    assert (exported(), [own[:2] for own in types_of(social)]) == (before, types)


def test_both_clients(social):
    url, moment = str(social.base_url), datetime(2025, 1, 2, 3, tzinfo=UTC)
    with Client(url, TOKEN) as client:
        targets = ["cy", {"target": "bob", "time": moment}]
        client.change_edges(replace=[{"source": "me", "type": "follow", "targets": targets}])
        found = client.neighbors("me", edge_type="follow", order="newest", edges=True).nodes
        assert [(own.id, own.time) for own in found] == [
            ("bob", "2025-01-02T03:00:00Z"),
            ("cy", None),
        ]
        client.change_edges(remove=found[0].edges)
        assert client.distance("me", "bob").distance == 2

    async def ask():
        async with AsyncClient(url, TOKEN) as client:
            return await client.path(
                "me", "bob", edges=True, since=date(2022, 1, 1), avoid_linked="x"
            )

    answer = asyncio.run(ask())
    assert ([step[0].type for step in answer.edges], answer.unknown_types) == (
        ["like", "follow"],
        ["x"],
    )


def test_the_commands(social):
    def printed(command):
        done = run_hopmark(*command.split(), url=str(social.base_url), admin_token=TOKEN)
        return done.stdout + done.stderr

    printed("add edge cy dee --type pays --time 2024-06")
    printed("remove edge bob cy --type *")
    route = printed("path dee ann --direction both --edges --since 2022-01 --avoid-linked blok")
    assert "dee ←[pays 2024-06-01T00:00:00Z]– cy ←[follow 2022-03-09T00:00:00Z]– troll" in route
    assert "No edge has the type 'blok'" in route
    assert "2024-06-01T00:00:00Z" in printed("neighbors ann --order newest").splitlines()[1]
    assert "block 1 (not default)" in printed("status")


def test_edges_with_no_type_or_time_are_logged_as_format_2_reads_them():
    add = [{"source": "a", "target": "b", "weight": 0}, ["b", "c"]]
    body = EdgeChange(add=add, remove=[{"source": "c", "target": "d"}])
    assert body.change()[2:] == ([["a", "b", 0], ["b", "c"]], [["c", "d"]], None)
    assert body.texts() == [*"abbccd"]
