"""Neighbours, mutual neighbours, suggestions, all shortest paths, and the terms that any query takes."""

import asyncio
import itertools
import random
import threading
import time

import numpy as np
import pytest

from hopmark import AsyncClient, Client, HopmarkError, Index
from hopmark.core.queries import lookup
from hopmark.core.queries.executor import at_once
from hopmark.core.store.records import Request
from tests.support.graphs import KIND_IDS, KINDS, random_example
from tests.support.in_process import ask, run, upload
from tests.support.model import Model
from tests.support.people import keyword_file, random_keywords
from tests.support.processes import TOKEN, run_hopmark
from tests.support.social import Circle, asking
from tests.support.ways import COSTS, counted_ways, prefer

TENTHS = [0.1, 0.1, 0.2, 0.3, 0.7, 1]  # their sums tie, but are rounded in different ways
NAMES = ["Robin Elm", "Sam Elm", "Ash", "New-Ash"]
FRIENDS = "me p, me q, p x, q x, q y"
SPAM = "me spam, spam sock, me pal"


def edges(text):
    return [edge.split() for edge in text.split(", ")]


def ids(nodes):
    return [node.id for node in nodes]


@pytest.fixture
def client(api):
    with Client(str(api.base_url), TOKEN) as own:
        yield own


@pytest.fixture(params=["index", "service"])
def graph_of(request):
    """Makes something to ask, whose methods are alike."""

    def make(pairs, names=None, directed=False):
        nodes = [{"id": id, "name": name} for id, name in (names or {}).items()]
        if request.param == "index":
            return Index.from_edges(pairs, names=names, directed=directed)
        client = request.getfixturevalue("client")
        if directed:
            client.wait(client.clear("graph", directed=True))
        client.change_edges(add=pairs)
        client.change_nodes(add=nodes)
        return client

    return make


def field(answer, name):
    """An `Index` gives the bare value."""
    return getattr(answer, name, answer)


def test_suggestions_mutual_friends_and_paths(graph_of):
    graph = graph_of(edges(FRIENDS))
    found = field(graph.suggestions("me"), "results")
    assert [(result.id, result.mutual) for result in found] == [("x", 2), ("y", 1)]
    assert (ids(graph.mutual("me", "x").nodes), graph.paths("me", "x").count) == (["p", "q"], 2)
    assert np.array(graph.matrix(["me"], ["x", "y", "p"], mutual=True).mutual).tolist() == [
        [2, 1, 0]
    ]
    for direction in ("in", "both"):
        assert graph.neighbors("q", direction=direction).nodes == graph.neighbors("q").nodes


def test_avoiding_cuts_routes_and_excluding_does_not(graph_of):
    graph = graph_of(edges(SPAM))
    assert field(graph.distance("me", "sock", avoid=["spam", "nobody"]), "distance") is None
    found = graph.search("me", exclude=["spam"]).results
    assert [(result.id, result.distance) for result in found] == [("pal", 1), ("sock", 2)]
    with pytest.raises(HopmarkError, match="avoid: it holds 'me'"):
        graph.distance("me", "sock", avoid=["me"])


def test_directions(graph_of):
    graph = graph_of(edges("a b, c b, d c, d e"), directed=True)
    asked = [("a", "e", "out"), ("a", "e", "both"), ("b", "d", "in")]
    found = [field(graph.distance(a, b, direction=way), "distance") for a, b, way in asked]
    assert found == [None, 4, 2]


def test_a_path_beyond_max_distance(graph_of):
    graph = graph_of(list(itertools.pairwise("abcde")))
    assert field(graph.path("a", "e", max_distance=2), "path") is None
    assert len(field(graph.path("a", "e", max_distance=4), "path")) == 5


def test_names_nearest_first(graph_of):
    names = {"far": "Rob Far", "near": "Róbert Near", "alone": "Rob Alone", "pal": "Microbe"}
    graph = graph_of(edges("me pal, pal far, me near"), names)
    found = graph.search("me", prefix="rob", include_unreachable=True).results
    assert [(r.id, r.distance) for r in found] == [("near", 1), ("far", 2), ("alone", None)]


@pytest.mark.parametrize(
    ("name", "prefix", "is_found"),
    [
        ("Zoë", "ZOE", True),
        ("Zoe", "zoe\u0308", True),
        ("Łukasz Søndergård", "sonderga luk", True),
        ("Seán O'Brien", "brien, sean", True),
        ("a b c d e f g h Ida", "id", True),
        ("🎉 Party", "🎉", True),
        ("김민준", "김", True),
        ("x" * 60 + "a", "x" * 60, True),
        ("x" * 50 + "a", "x" * 51, False),
        ("Microbe", "rob", False),
        ("Ann Lee", "ann leo", False),
        ("किरण", "कर", False),
    ],
)
def test_what_a_prefix_matches(name, prefix, is_found):
    stored = Index.from_edges([(1, 2)], names={2: name})
    renamed = Index.from_edges([(1, 2)], names={2: "Rob Leo"})
    renamed.change_nodes(add=[{"id": 2, "name": name}])
    for index in (stored, renamed):
        assert ids(index.search(1, prefix=prefix).results) == ["2"] * is_found


def test_completion_ignores_accents_fetched_and_held(store):
    files = {"nodes": "id,name\n1,Zoë\n".encode(), "graph": b"1 2\n"}
    run(store, Request(uploads={table: upload(store, own) for table, own in files.items()}))
    (found,) = ask(store, lambda snapshot: lookup.nodes_starting(snapshot, "zoe", 10))
    assert found["nodes"] == [{"id": "1", "name": "Zoë"}]


def test_the_second_ring_of_a_star_in_pages(graph_of):
    graph, found, cursor = graph_of([("hub", leaf) for leaf in range(4000)]), [], None
    for _ in range(4):
        page = graph.search(0, min_distance=2, max_distance=2, k=1000, cursor=cursor)
        found, cursor = found + ids(page.results), page.next
    assert (found, cursor) == (sorted(map(str, range(1, 4000))), None)


@pytest.mark.parametrize("way", ["graph", "labels"])
@pytest.mark.parametrize(("directed", "direction"), [(False, "out"), (True, "out"), (True, "in")])
def test_the_nearest_to_a_set_by_a_search_and_by_merged_labels(
    monkeypatch, way, directed, direction
):
    example, draw = random_example(300, 420 + 480 * directed, 3, directed), random.Random(0)
    names, holders = example.ids, sorted(draw.sample(range(300), 40))
    index = Index.from_edges(
        [(names[a], names[b]) for a, b, _ in example.edges] + [(id, id) for id in names],
        keywords={names[node]: ["flagged"] for node in holders},
        directed=directed,
    )
    truth = example.truth if direction == "out" else example.truth.T
    prefer(monkeypatch, way)
    ways = counted_ways(monkeypatch)
    for size, reach in itertools.product([30, 2, 7], [2, 99]):
        sources = sorted({*draw.sample(range(300), size), holders[size]})
        nearest = [(truth[sources, node].min(), names[node]) for node in holders]
        found = index.search(
            sources=[names[node] for node in sources],
            keywords="flagged",
            k=12,
            include_source=True,
            direction=direction,
            max_distance=reach,
        )
        expected = sorted(pair for pair in nearest if pair[0] <= reach)[:12]
        assert [(result.distance, result.id) for result in found.results] == expected
    assert ways["small"] == 6


def test_the_count_of_paths_stops(graph_of):
    halves = [(i + end, f"{i}{side}") for i in range(60) for end in (0, 1) for side in "ab"]
    graph = graph_of(halves)
    assert [graph.paths(0, end).count for end in (52, 53, 60)] == [2**52, 2**53, 2**53]
    assert len(set(map(str, graph.paths(0, 60, limit=1000).paths))) > 800


def test_pages_go_on_over_changes():
    index = Index.from_edges([("hub", leaf) for leaf in "bdfh"])
    near, ring = index.neighbors("hub", limit=2), index.search("hub", k=2)
    index.change_nodes(remove=["d"])
    index.change_edges(add=[("hub", "a"), ("hub", "e")])
    assert ids(index.neighbors("hub", cursor=near.next).nodes) == list("efh")
    assert ids(index.search("hub", cursor=ring.next).results) == list("efh")


def test_pages_of_a_sketchs_estimates_neither_skip_nor_repeat(monkeypatch):
    example = random_example(400, 700)
    held = random_keywords(example.ids)
    pairs = [(example.ids[a], example.ids[b]) for a, b, _ in example.edges]
    index, source = Index.from_edges(pairs, keywords=held, landmarks=2, radius=1), pairs[0][0]
    whole = index.search(source, "half", k=1000)
    assert not whole.exact
    ways = counted_ways(monkeypatch)
    for side, way, other in [("graph", "outwards", "scan"), ("labels", "scan", "outwards")]:
        prefer(monkeypatch, side)
        ways.clear()
        pages = [index.search(source, "half", k=17)]
        while pages[-1].next:
            pages.append(index.search(source, "half", k=17, cursor=pages[-1].next))
        assert [id for page in pages for id in ids(page.results)] == ids(whole.results)
        assert (ways[way] >= len(pages) - 1 > 5, ways[other]) == (True, 0)


def people(seed, directed, weighted):
    example, draw = random_example(200, 420, seed, directed, weighted, TENTHS), random.Random(seed)
    model, nodes, held = Model(directed, weighted), example.ids, random_keywords(example.ids, seed)
    arcs = [(nodes[a], nodes[b], weight) for (a, b), weight in example.lengths.items()]
    model.apply("edges", arcs, [])
    model.apply("keywords", [(id, word) for id in held for word in held[id]], [])
    for id in draw.sample(sorted(model.graph), 120):
        model.graph.nodes[id]["name"] = draw.choice(NAMES)
    names = dict(model.graph.nodes(data="name"))
    return model, arcs, names, held


@pytest.mark.parametrize(("directed", "weighted"), KINDS, ids=KIND_IDS)
@pytest.mark.parametrize(
    "options", [{"method": "exact"}, {"landmarks": 3}], ids=["exact", "sketch"]
)
def test_an_index_agrees_with_networkx(monkeypatch, directed, weighted, options):
    (model, arcs, names, held), draw = people(1, directed, weighted), random.Random(0)
    weights = [arc[2] for arc in arcs] if weighted else None
    index = Index.from_edges(
        [arc[:2] for arc in arcs], weights, directed=directed, names=names, keywords=held, **options
    )
    ways = counted_ways(monkeypatch)
    for turn in range(24):
        prefer(monkeypatch, [*COSTS][turn % 3])
        at_once(Circle(asking(index._snapshot()), model, draw).check())
    assert (+ways).keys() >= ({"truth"} if "landmarks" in options else {"scan", "outwards"})


@pytest.mark.parametrize(("directed", "weighted"), KINDS, ids=KIND_IDS)
def test_every_route_agrees_with_networkx_also_just_after_changes(api, directed, weighted):
    (model, arcs, names, held), draw = people(2, directed, weighted), random.Random(directed)

    async def ask(route, **parameters):
        if route == "distance/matrix" or (route == "search" and draw.random() < 0.5):
            return api.post(route, json=parameters).raise_for_status().json()
        return api.answer(route, **parameters, **{"unheard": 1} if draw.random() < 0.2 else {})

    api.load("".join(["id,name\n", *(f"{id},{names[id]}\n" for id in names)]), "nodes", defer=True)
    api.load(keyword_file(held), "keywords", defer=True)
    text = "".join(f"{a} {b} {weight}\n" for a, b, weight in arcs)
    api.load(text, directed=directed, weighted=weighted)
    for turn in range(6):
        if turn > 1:
            add = [(draw.choice(arcs)[0], end, 0.2) for end in (draw.choice(arcs)[1], f"a{turn}")]
            remove = [arc[:2] for arc in draw.sample(arcs, 9)]
            api.patch("/admin/edges", json={"add": add, "remove": remove}).raise_for_status()
            model.apply("edges", add, remove)
        at_once(Circle(ask, model, draw).check())


def test_bad_questions_are_refused_with_their_cause(api):
    api.patch("/admin/edges", json={"add": edges(FRIENDS)})
    cursor = api.answer("/neighbors", id="q", limit=1)["next"]
    for route, cause in {
        "/neighbors?id=q&cursor=nonsense": "cursor",
        "/neighbors?id=q&cursor=é": "cursor",
        f"/neighbors?id=q&cursor={cursor[:-2]}AA": "cursor",
        f"/neighbors?id=p&cursor={cursor}": "cursor",
        f"/search?source=q&cursor={cursor}": "cursor",
        "/neighbors?id=q&avoid=q": "avoid",
        "/search?source=q&avoid=p&avoid=q": "avoid",
        "/paths?source=q&target=p&limit=1001": "HOPMARK_MAX_K",
        "/mutual?source=q&target=p&direction=up": "direction",
        "/search?source=q&include_unreachable=true&max_distance=2": "include_unreachable",
        "/distance?source=q&target=p&max_distance=-1": "max_distance",
    }.items():
        response = api.get(route)
        assert (response.status_code, cause in response.json()["detail"]) == (422, True), route
    for body, status, cause in [
        ({"source": "me", "avoid": [1.5]}, 422, "avoid.0"),
        ({"source": "me", "keywords": ["x"]}, 422, "keywords"),
        ({"source": "me", "exclude": [0] * 100_001}, 413, "HOPMARK_MAX_LISTED_NODES"),
        ({"source": 7}, 404, "'7'"),
    ]:
        response = api.post("/search", json=body)
        assert (response.status_code, cause in response.json()["detail"]) == (status, True)
    answer = api.post("/distance/pairs", json={"pairs": [["me", "x"], ["me", 7]], "mutual": True})
    assert answer.json()["mutual"] == [2, None]


def test_the_async_client_and_the_command_line(api):
    api.patch("/admin/edges", json={"add": edges(FRIENDS)})

    async def ask():
        async with AsyncClient(str(api.base_url)) as client:
            with pytest.raises(HopmarkError, match="does not fit in a URL"):
                await client.node("x" * 70_000)
            return await client.search("me", avoid=["q", *range(10_000)], mutual=True)

    assert [(r.id, r.mutual) for r in asyncio.run(ask()).results] == [("p", 0), ("x", 1)]
    for command, printed in {
        "suggestions me --exclude y": "Mutual Id Name 2 x",
        "mutual me x --limit 1": "Id Name p 2 in all.",
        "neighbors q --avoid x": "Id Name me y 2 in all.",
        "paths me x": "me → p → x me → q → x Distance: 2. Shortest paths: 2.",
        "search me --min-distance 2 --mutual": "Distance Id Name Mutual 2 x 2 2 y 1",
    }.items():
        assert (
            run_hopmark(*command.split(), url=str(api.base_url)).stdout.split() == printed.split()
        )


@pytest.mark.exhaustive
def test_a_node_with_a_million_neighbours(api):
    api.load("".join(f"hub {leaf}\n" for leaf in range(10**6)))
    api.until_held()
    avoid, statuses, done = list(map(str, range(1, 10_001))), set(), threading.Event()

    def ask_others():
        while not done.is_set():
            statuses.add(api.get("/distance?source=1&target=2").status_code)
            time.sleep(0.01)

    threading.Thread(target=ask_others).start()
    try:
        assert api.answer("/neighbors", id="hub")["count"] == 10**6
        assert api.answer("/suggestions", source=0, k=1)["results"][0]["id"] == "1"
        found = api.post("/search", json={"source": 0, "avoid": avoid, "k": 2}).json()["results"]
        assert [result["id"] for result in found] == ["hub", "100000"]
    finally:
        done.set()
    assert statuses == {200}
