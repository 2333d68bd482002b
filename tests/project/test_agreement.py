"""The same queries get the same answers as from an earlier release, whose command HOPMARK_EARLIER names."""

import contextlib
import os
import random

import pytest

from tests.support.graphs import random_example
from tests.support.people import keyword_file, random_keywords
from tests.support.processes import HOPMARK, Serve

EARLIER = os.environ.get("HOPMARK_EARLIER")
pytestmark = pytest.mark.skipif(EARLIER is None, reason="needs HOPMARK_EARLIER")

QUERIES, QUERIES_PER_CHANGE, CHANGES_PER_REBUILD = 10_000, 100, 5
WORDS = ["Robin Elm", "Sam Elm", "Ash"]
ROUTES = ["distance", "path", "paths", "search", "neighbors", "mutual", "suggestions"]
ROUTES += ["distance/matrix", "distance/pairs", "node", "nodes", "keywords"]


def random_query(draw, ids):
    """A method, a route and its parameters. One in twenty has a mistake."""
    route, (source, target, *others) = draw.choice(ROUTES), draw.sample(ids, 8)
    keywords = draw.sample(["most", "few", "some"], draw.randrange(3))
    pair, matching = {"source": source, "target": target}, {"source": source, "keyword": keywords}
    bounded = {"max_distance": [2, 3.5]}
    needed, optional = {
        "distance": (pair, bounded | {"exact": [True]}),
        "path": (pair, bounded),
        "paths": (pair, bounded | {"limit": [1, 3]}),
        "search": (
            matching,
            {"match": ["any"], "k": [1, 30], "exclude": [others[2:]], "prefix": ["el", "a"]}
            | {name: [True] for name in ("include_source", "mutual", "include_unreachable")}
            | bounded
            | {"min_distance": [2]},
        ),
        "neighbors": ({"id": source}, {"limit": [2]}),
        "mutual": (pair, {"limit": [1]}),
        "suggestions": (matching, {"match": ["any"], "k": [3], "exclude": [others[2:]]}),
        "distance/matrix": (
            {"sources": others[:2], "targets": others},
            bounded | {"mutual": [True]},
        ),
        "distance/pairs": ({"pairs": [[source, target], [target, "nobody"]]}, bounded),
        "node": ({"id": source}, {}),
        "nodes": ({"prefix": source[:-1]}, {"limit": [3]}),
        "keywords": ({}, {"prefix": ["m"]}),
    }[route]
    if route not in ("node", "nodes", "keywords"):
        optional |= {"direction": ["in", "both"], "avoid": [others[:2], ["nobody"]]}
    asked = needed | {n: draw.choice(own) for n, own in optional.items() if draw.random() < 0.25}
    if draw.random() < 0.05:
        asked[draw.choice([*needed, *optional, "other"])] = draw.choice(["nobody", "", -1, [0.5]])
    is_posted = "/" in route or (route == "search" and draw.random() < 0.3)
    return "POST" if is_posted else "GET", f"/{route}", asked


def answer(client, method, route, asked):
    """Without what differs from one service to another, and what the earlier release lacks."""
    response = client.request(method, route, **{"json" if method == "POST" else "params": asked})
    found = response.json()
    for name in ("index", "revision", "unknown_keywords"):
        found.pop(name, None)
    return response.status_code, found


@pytest.mark.parametrize("settings", [{}, {"hold_bytes": 0}], ids=["held", "fetched"])
@pytest.mark.parametrize(("directed", "weighted"), [(False, False), (True, True)])
def test_under_changes_and_over_rebuilds(tmp_path, settings, directed, weighted):
    draw, graph = random.Random(0), random_example(400, 1200, 1, directed, weighted, [1, 2, 5])
    names = "".join(f"{id},{draw.choice(WORDS)}\n" for id in graph.ids)
    with contextlib.ExitStack() as stack:
        services = [
            stack.enter_context(
                Serve(tmp_path / name, program=program, rebuild_after_seconds=3600, **settings)
            )
            for name, program in (("earlier", EARLIER), ("now", HOPMARK))
        ]
        clients = [stack.enter_context(service.client()) for service in services]
        for client in clients:
            client.load(f"id,name\n{names}", "nodes", defer=True)
            client.load(keyword_file(random_keywords(graph.ids, 1)), "keywords", defer=True)
            client.load(graph.text(), **graph.reading)
        for turn in range(QUERIES // QUERIES_PER_CHANGE):
            for _ in range(QUERIES_PER_CHANGE):
                method, route, asked = query = random_query(draw, graph.ids)
                earlier, now = (answer(client, *query) for client in clients)
                assert now == earlier, query
                if now[1].get("next"):
                    query = method, route, asked | {"cursor": now[1]["next"]}
                    assert answer(clients[1], *query) == answer(clients[0], *query), query
            ends = [graph.ids[end] for end in draw.choice(graph.edges)[:2]]
            change = {"add": [[*draw.sample(graph.ids, 2), 1]], "remove": [ends]}
            for client in clients:
                client.patch("/admin/edges", json=change).raise_for_status()
                if turn % CHANGES_PER_REBUILD == 0:
                    client.reindex()
