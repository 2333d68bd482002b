"""Queries whose answers could be wrong with no sign: lost lists, mixed rankings, hidden counts."""

import itertools
import pickle
import random

import networkx as nx
import pytest

from hopmark import HopmarkError, Index
from tests.support.people import keyword_file
from tests.support.threads import api_thread

DETOUR = "1 7\n7 2\n1 9\n9 2\n1 3\n3 4\n4 2\n"


@pytest.mark.parametrize(
    "spelling", ["avoid[]=7&avoid[]=9", "avoid%5B%5D=7&avoid=9", "avoid[0]=7&avoid%5b21%5d=9"]
)
def test_a_list_may_be_spelled_with_brackets(api, spelling):
    api.load(DETOUR)
    api.load("2 go\n7 go\n3 go\n", "keywords")
    for route in ("/distance", "/path", "/paths"):
        answer = api.get(f"{route}?source=1&target=2&{spelling}").json()
        assert (answer["distance"], "ignored" in answer) == (3, False)
    found = api.get(f"/search?source=1&keyword[]=go&exclude[0]=3&{spelling}&k[]=1&x=avoid[]").json()
    assert ([own["id"] for own in found["results"]], found["ignored"]) == (["2"], ["k[]", "x"])


def test_a_list_in_one_value_is_refused_unless_it_is_an_id(api):
    api.load(f'{DETOUR}"3,4" 2\n', delimiter="space")
    api.load("2 go\n", "keywords")
    for refusal in (
        api.get("/distance?source=1&target=2&avoid=7,9"),
        api.get('/neighbors?id=1&avoid=["x", "7"]'),
        api.get('/neighbors?id=1&avoid=["7"]'),
        api.get("/suggestions?source=1&exclude=x,2"),
        api.get("/search?source=1&keyword=chess,+GO"),
        api.post("/search", json={"source": 1, "exclude": ["7,9"]}),
        api.post("/distance/pairs", json={"pairs": [[1, 2]], "avoid": ["7,9"]}),
    ):
        assert (refusal.status_code, "its part" in refusal.json()["detail"]) == (422, True)
    assert api.distance(1, 2, avoid=["3,4", "x,y"]) == 2


def test_a_keyword_that_nobody_has_is_named(api, shared_place):
    api.load("2 go\n4 tea\n", "keywords", defer=True)
    api.load(DETOUR)
    api.until_held()
    with api_thread(**shared_place, hold_bytes=0) as fetching:
        for client, route in itertools.product((api, fetching), ("/search", "/suggestions")):
            assert "unknown_keywords" not in client.answer(route, source=1, keyword=["go", "tea"])
            for match, count in (("all", 0), ("any", 1)):
                found = client.answer(route, source=1, keyword=["Chses", "go"], match=match)
                assert (found["unknown_keywords"], len(found["results"])) == (["chses"], count)
            assert client.get(route, params={"source": 1, "keyword": "go,tea"}).status_code == 422
    api.patch("/admin/keywords", json={"remove": [[2, "go"]]})
    assert api.answer("/search", source=1, keyword="go", prefix="a")["unknown_keywords"] == ["go"]


def test_an_index_names_it_too_and_its_results_keep_their_length():
    index = Index.from_edges([(1, 2), (2, 3)], keywords={3: "go"})
    found = pickle.loads(pickle.dumps(index.search(1, "og")))
    assert (found, found.unknown_keywords) == (([], True, None), ["og"])
    assert index.suggestions(1, "og").unknown_keywords == ["og"]
    assert (index.suggestions(1, "go"), index.search(1, "go").unknown_keywords) == (
        [("3", None, 1)],
        [],
    )


GRAPH = nx.connected_watts_strogatz_graph(400, 4, 0.2, seed=1)
HOLDERS = {node: "go" for node in GRAPH if node % 3 == 0}
TRUTH = nx.single_source_shortest_path_length(GRAPH, 1)
RANKING = [id for _, id in sorted((TRUTH[node], str(node)) for node in HOLDERS)]


def sketch():
    return Index.from_edges(GRAPH.edges, keywords=HOLDERS, landmarks=3, radius=1)


def follow(index, cursor, pages, **options):
    """The ids on so many pages, and the cursor after them."""
    ids = []
    for _ in range(pages):
        found = index.search(1, "go", k=10, cursor=cursor, **options)
        ids, cursor = ids + [holder.id for holder in found.results], found.next
        if cursor is None:
            break
    return ids, cursor


def test_pages_of_estimates_go_on_only_by_the_same_estimates():
    index = sketch()
    first, cursor = follow(index, None, 3)
    assert first != RANKING[:30]
    with pytest.raises(HopmarkError, match="exact=true ranks otherwise"):
        follow(index, cursor, 1, exact=True)
    index.change_keywords(add=[(2, "tea")])
    index.rebuild()
    assert sorted(first + follow(index, cursor, 99)[0]) == sorted(RANKING)
    index.change_edges(add=[("x", "y")])
    for _ in range(2):
        with pytest.raises(HopmarkError, match="a change has replaced those"):
            follow(index, cursor, 1)
        index.rebuild()


@pytest.mark.parametrize("is_changed", [False, True])
def test_pages_that_began_true_stay_true(is_changed):
    index = sketch()
    if is_changed:
        index.change_edges(add=[("x", "y")])
    first, cursor = follow(index, None, 3, exact=not is_changed)
    index.rebuild()
    assert first + follow(index, cursor, 99)[0] == RANKING


def test_the_service_keeps_to_one_ranking_too(api):
    api.load(keyword_file({str(node): {"go"} for node in HOLDERS}), "keywords", defer=True)
    api.load("\n".join(nx.generate_edgelist(GRAPH, data=False)), landmarks=3, radius=1)
    asked = {"source": 1, "keyword": "go", "k": 30}
    estimated, proven = (api.answer("/search", **asked, exact=own)["next"] for own in (False, True))
    api.patch("/admin/edges", json={"add": [["x", "y"]]})
    assert "estimates" in api.get("/search", params=asked | {"cursor": estimated}).json()["detail"]
    api.reindex()
    found = api.answer("/search", **asked, cursor=proven)
    assert ([own["id"] for own in found["results"]], found["exact"]) == (RANKING[30:60], True)


def test_a_proven_page_is_not_the_last_while_a_match_may_be_left():
    edges = [*(("h", end) for end in "sabcde"), *itertools.pairwise("s12345")]
    index = Index.from_edges(
        edges, directed=True, keywords={2: "go", 5: "go"}, landmarks=1, radius=2
    )
    first = index.search("s", "go", k=1)
    assert (first.results[0].id, first.exact, first.next is None) == ("2", True, False)
    assert not index.search("s", "go", k=1, cursor=first.next).exact
    last = index.search("s", "go", k=1, cursor=first.next, exact=True)
    assert (last.results[0].id, last.next) == ("5", None)


def test_a_weight_of_zero_hides_no_count():
    index = Index.from_edges([("s", "a"), ("a", "t")], [0, 7])
    assert [index.paths(*ends).count for ends in ("st", "ts", "sa", "as")] == [1] * 4


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("seed", range(6))
def test_paths_over_weights_of_zero_are_those_of_networkx(kind, seed):
    draw, graph = random.Random(seed), nx.gnm_random_graph(9, 16, seed, directed=kind is nx.DiGraph)
    weights = {edge: draw.choice([0, 0, 1, 2]) for edge in graph.edges}
    nx.set_edge_attributes(graph, weights, "weight")
    index = Index.from_networkx(graph, weight="weight")
    for ends in itertools.permutations(graph, 2):
        every = {
            tuple(path): nx.path_weight(graph, path, "weight")
            for path in nx.all_simple_paths(graph, *ends)
        }
        best = [list(map(str, path)) for path in every if every[path] == min(every.values())]
        found = index.paths(*ends, limit=1000)
        assert (found.count, sorted(found.paths)) == (len(best), sorted(best))


def test_a_dead_end_of_zeros_costs_no_count_and_too_many_ways_leave_it_open():
    clique = list(itertools.combinations(range(30), 2))
    edges = [("s", 0), (0, "t"), (29, "u"), *clique]
    index = Index.from_edges(edges, [1, 1, 1] + [0] * len(clique))
    assert index.paths("s", "t") == (2, 1, [["s", "0", "t"]])
    distance, count, paths = index.paths("s", "u")
    assert (distance, count, len(set(map(tuple, paths)))) == (2, None, 10)
