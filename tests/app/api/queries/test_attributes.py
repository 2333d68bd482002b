"""Names and keywords through the API: loading, changing and looking them up."""

from tests.support.graphs import random_example
from tests.support.people import ranking
from tests.support.threads import api_thread, holding_builds

EDGES = "a b\nb c\nc d\n"
NODES = 'id,name,tags,bio\na,Ann Lee,Chess;Go,\nb,Bo Ännsson,,Plays jazz\nz,"Lee, Zoë",chess,\n'


def holders(api, keyword, source="a"):
    return [
        id
        for _, id in ranking(
            api.answer("/search", source=source, keyword=keyword, include_source=True)
        )
    ]


def test_tables_are_replaced_without_new_labels(api):
    index = api.load(EDGES)["index"]
    job = api.load(NODES, "nodes", text_column="bio")
    assert (job["index"], job["report"]["nodes"]["isolated_nodes"]) == (index, 1)
    assert api.load('{"d": ["CHESS", "Free Jazz"], "y": []}', "keywords")["index"] == index
    assert api.answer("/node", id="a") == {
        "id": "a",
        "name": "Ann Lee",
        "keywords": ["chess", "go"],
        "out_degree": 1,
        "in_degree": 1,
        "revision": 0,
    }
    assert api.answer("/search", source="b", keyword=" Chess") == {
        "source": "b",
        "keywords": ["chess"],
        "results": [
            {"id": "a", "name": "Ann Lee", "distance": 1, "exact": True},
            {"id": "d", "name": None, "distance": 2, "exact": True},
        ],
        "exact": True,
        "next": None,
        "index": index,
        "revision": 0,
    }
    assert [holders(api, word) for word in ("jazz", "free jazz", "unheard of")] == [
        ["b"],
        ["d"],
        [],
    ]
    assert api.answer("/index").items() >= {"nodes": 6, "edges": 3, "keywords": 5}.items()

    assert [api.distance("z", "z"), api.distance("z", "a"), api.distance("a", "y")] == [
        0,
        None,
        None,
    ]
    assert api.answer("/path", source="z", target="z")["path"] == [{"id": "z", "name": "Lee, Zoë"}]
    assert api.answer("/path", source="a", target="z")["path"] is None
    assert holders(api, "chess", source="z") == ["z"]

    api.load(EDGES + "d z\n")
    assert holders(api, "chess") == ["a", "d", "z"]
    api.success(api.delete("/admin/nodes"))
    assert (holders(api, "chess"), api.distance("a", "z")) == (["d"], 4)
    api.success(api.delete("/admin/keywords"))
    assert (holders(api, "chess"), api.get("/node?id=y").status_code) == ([], 404)


def test_completion(api):
    api.load(NODES + "".join(f"n{i},,k{i % 70},\n" for i in range(300)), "nodes", defer=True)
    api.load(EDGES)

    def nodes(prefix, **more):
        return [node["id"] for node in api.answer("/nodes", prefix=prefix, **more)["nodes"]]

    assert [nodes("a"), nodes("LEE"), nodes("änn"), nodes("ann l"), nodes("q")] == [
        ["a", "b"],
        ["a", "z"],
        ["a", "b"],
        ["a"],
        [],
    ]
    assert nodes("n", limit=1000) == sorted(f"n{i}" for i in range(300))
    assert nodes("n29", limit=3) == ["n29", "n290", "n291"]
    api.patch(
        "/admin/keywords", json={"add": [["c", "Cheese"], ["b", "chess"]], "remove": [["a", "go"]]}
    )
    assert api.answer("/keywords", prefix="CH")["keywords"] == [
        {"keyword": "cheese", "nodes": 1},
        {"keyword": "chess", "nodes": 3},
    ]
    every = [row["keyword"] for row in api.answer("/keywords", limit=1000)["keywords"]]
    assert every == sorted(["cheese", "chess", *(f"k{i}" for i in range(70))])
    assert api.answer("/index")["keywords"] == len(every)


def test_a_keyword_change_shows_at_once_everywhere_and_outlives_a_reindex(api, shared_place):
    api.load(NODES, "nodes", defer=True)
    api.load(EDGES)
    with api_thread(**shared_place) as other:
        assert holders(other, "chess") == ["a"]
        change = {
            "remove": [["a", "chess"], ["c", "chess"]],
            "add": [["c", "chess"], ["new", "chess"]],
        }
        for _ in range(2):
            assert api.patch("/admin/keywords", json=change).status_code == 200
            assert holders(other, "chess") == ["c"]
        assert other.answer("/node", id="a")["keywords"] == ["go"]
        api.reindex()
        assert holders(other, "chess") == ["c"]
        api.load(EDGES + "a new\n")
        assert holders(other, "chess") == ["new", "c"]
        api.load("d chess\n", "keywords")  # replaces the earlier changes too
        assert holders(other, "chess") == ["a", "d"]


def test_a_keyword_change_during_a_build_is_kept(api):
    api.load(random_example(50, 100).text())
    with holding_builds():
        building = api.post("/admin/reindex")
        api.until_labelling(building)
        api.patch("/admin/keywords", json={"add": [["n000001", "late"]]})
        assert holders(api, "late", "n000001") == ["n000001"]
    api.success(building)
    assert holders(api, "late", "n000001") == ["n000001"]


def test_staged_files_go_live_together_or_are_discarded_together(api):
    api.load(EDGES)
    api.load("p old\n", "keywords", defer=True)
    api.load("p q\n", defer=True, directed=True, landmarks=1)
    api.patch("/admin/keywords", json={"add": [["q", "old"]]})
    assert api.distance("a", "d") == 3
    api.reindex()
    assert holders(api, "old", "p") == ["p", "q"]
    assert api.answer("/index").items() >= {"directed": True, "method": "sketch"}.items()

    api.load("p new\n", "keywords", defer=True)
    assert api.outcome(api.put("/admin/graph", content="broken"))["state"] == "failed"
    api.reindex()
    assert (holders(api, "old", "p"), holders(api, "new", "p")) == (["p", "q"], [])


def test_k_has_a_limit(api):
    response = api.get("/search?source=a&keyword=x&k=1001")
    assert response.status_code == 422
    assert "HOPMARK_MAX_K" in response.json()["detail"]


def test_a_new_node_table_is_not_masked_by_earlier_removals(api):
    api.load(NODES, "nodes", defer=True)
    api.load(EDGES)
    api.patch("/admin/keywords", json={"remove": [["a", "chess"]]})
    api.reindex()
    api.load(NODES, "nodes", defer=True)
    api.patch("/admin/keywords", json={"remove": [["a", "go"]]})
    api.reindex()
    assert api.answer("/node", id="a")["keywords"] == ["chess"]
