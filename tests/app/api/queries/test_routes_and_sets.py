"""Searches from a set, longer paths and counts over HTTP. `tests/support/social.py` has random ones."""

import pytest

from hopmark import Client
from tests.support.processes import run_hopmark

EDGES = "me phone\nphone ann\nann card\ncard bad\nme cafe\ncafe worse\ncafe x\ncafe y\n"


@pytest.fixture
def links(api):
    api.load("bad flagged\nworse flagged\ncafe shared\n", "keywords", defer=True)
    api.load(EDGES)
    return api


@pytest.mark.parametrize(
    ("body", "names"),
    [
        ({}, ["source", "sources", "source_keyword"]),
        ({"source": "me", "sources": ["ann"]}, ["source:", "sources"]),
        ({"source": "me", "source_keyword": "flagged"}, ["source:", "source_keyword"]),
        ({"sources": [], "source_keyword": "flagged"}, ["sources", "source_keyword"]),
        ({"sources": ["me"], "ties": "mutual"}, ["sources", "ties"]),
        ({"sources": ["me", "ann"], "avoid_linked": ["block"]}, ["sources", "avoid_linked"]),
        (
            {"source_keyword": "flagged", "avoid_linked": ["block"]},
            ["source_keyword", "avoid_linked"],
        ),
        ({"sources": ["me", "ann"], "avoid": ["ann"]}, ["sources", "avoid"]),
        ({"sources": ["me,ann"]}, ["sources", "its part 'me'"]),
        ({"source": "me", "max_via_degree": -1}, ["max_via_degree"]),
    ],
)
def test_parameters_that_make_no_sense_together(links, body, names):
    response = links.post("/search", json=body)
    assert response.status_code == 422
    assert [name for name in names if name not in response.json()["detail"]] == []


def test_an_empty_list_is_not_the_same_as_none(links):
    with Client(str(links.base_url)) as client:
        assert client.search("me", among=[]).results == client.search(sources=[]).results == []
        assert [own.id for own in client.search("me", among=["x", "nobody"]).results] == ["x"]


def test_what_names_nothing_is_listed(links):
    asked = {
        "sources": ["me", "ghost"],
        "keyword": "flaged",
        "not_via_keyword": ["Shard", "shared"],
    }
    answer = links.answer("/search", **asked)
    assert (answer["unknown"], answer["unknown_keywords"]) == (["ghost"], ["flaged", "shard"])
    assert links.answer("/search", source_keyword="none")["unknown_keywords"] == ["none"]
    assert links.answer("/path", source="me", target="x", not_via_keyword="z")[
        "unknown_keywords"
    ] == ["z"]


def test_a_cursor_holds_only_for_its_sources_and_ties(links):
    for first, other in (
        ({"sources": ["me", "x"]}, {"sources": ["me", "y"]}),
        ({"source": "me"}, {"ties": "mutual"}),
    ):
        cursor = links.answer("/search", **first, k=1)["next"]
        assert links.get("/search", params=first | other | {"cursor": cursor}).status_code == 422


@pytest.mark.slow
def test_a_hundred_thousand_sources_and_a_keyword_that_most_hold(api):
    ids = list(range(100_000))
    api.load("".join(f"{id} most\n" for id in ids), "keywords", defer=True)
    api.load("".join(f"{id} hub{id % 9}\n" for id in ids) + "hub8 far\n")
    for start in ({"sources": ids}, {"source_keyword": "most"}):
        results = api.post("/search", json=start | {"paths": True}).json()["results"]
        assert [node["id"] for node in results[-1]["path"]] == ["10007", "hub8", "far"]
    assert api.answer("/reach", source="far", not_via_keyword="most")["count"] == 1 + 11_111


def test_the_commands(links):
    def printed(command):
        return run_hopmark(*command.split(), url=str(links.base_url)).stdout

    found = printed("search --sources me --sources x flagged --max-via-degree 3 --paths")
    assert "me → phone → ann → card → bad" in found
    assert "worse" not in found
    assert printed("reach me --max-distance 2").endswith("6 in all, at a total distance of 10.\n")
    assert printed("paths me x --longer").startswith("2: me → cafe → x")
