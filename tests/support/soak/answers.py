"""For each route, whether an answer is right in a `World`."""

import bisect
import itertools
import math

import networkx as nx

from tests.support.soak.world import SHARES
from tests.support.social import iso


def _distance(world, asked, source, target):
    if source not in world.names or target not in world.names:
        return None
    if "edge_type" in asked:
        edges = world.tagged.edges(keys=True, data="time")
        likes = nx.Graph(
            (a, b) for a, b, type, time in edges if type == "like" and time < asked["until"]
        )
        likes.add_node(source)
        return nx.single_source_shortest_path_length(likes, source).get(target)
    avoid = (
        sorted(world.linked(source, "block")) if "avoid_linked" in asked else asked.get("avoid", ())
    )
    length = world.search(source, avoid)[0][world.number[target]]
    return length if length < math.inf else None


def _is_route(world, asked, nodes, length):
    ids = [node["id"] for node in nodes or []]
    return (
        (*ids[:1], *ids[-1:], len(ids) - 1) == (asked["source"], asked["target"], length)
        and all(b in world.neighbours[a] for a, b in itertools.pairwise(ids))
        and all(id in world.names for id in ids)
        and nodes == list(map(world.shown, ids))
    )


def _is_page(world, answer, ids):
    first = list(map(world.shown, sorted(ids)[:100]))
    return (answer["count"], answer["nodes"], bool(answer["next"])) == (
        len(ids),
        first,
        len(ids) > 100,
    )


def _are_cells(world, asked, answer, cells, pairs):
    unknown = {id for pair in pairs for id in pair if id not in world.names}
    truth = [_distance(world, asked, *pair) for pair in pairs]
    return answer["exact"] and cells == truth and set(answer["unknown"]) == unknown


def distance(world, asked, answer):
    truth = _distance(world, asked, asked["source"], asked["target"])
    return answer["exact"] and answer["distance"] == truth


def path(world, asked, answer):
    truth = _distance(world, asked, asked["source"], asked["target"])
    is_right = (
        answer["path"] is None if truth is None else _is_route(world, asked, answer["path"], truth)
    )
    return answer["distance"] == truth and is_right


def paths(world, asked, answer):
    truth = _distance(world, asked, asked["source"], asked["target"])
    count = world.search(asked["source"])[1][world.number[asked["target"]]]
    listed = len(answer["paths"]), len(set(map(str, answer["paths"])))
    return (
        (answer["distance"], answer["count"]) == (truth, count)
        and listed == (min(count, asked["limit"]),) * 2
        and all(_is_route(world, asked, nodes, truth) for nodes in answer["paths"])
    )


def matrix(world, asked, answer):
    pairs = list(itertools.product(asked["sources"], asked["targets"]))
    return _are_cells(world, asked, answer, list(itertools.chain(*answer["distances"])), pairs)


def pairs(world, asked, answer):
    return _are_cells(world, asked, answer, answer["distances"], asked["pairs"])


def search(world, asked, answer):
    word = asked.get("prefix") or asked["keyword"][0]
    truth = world.nearest(asked["source"], asked.get("avoid", ()), word)
    return answer["exact"] and answer["results"] == [own | {"exact": True} for own in truth]


def neighbors(world, asked, answer):
    if "order" not in asked:
        return _is_page(world, answer, world.neighbours[asked["id"]])
    likes = sorted((-time, id) for id, time in world.linked(asked["id"], "like").items())
    recent = [(id, -time) for time, id in likes if -time >= asked["since"]]
    return answer["nodes"] == [world.shown(id) | {"time": iso(time)} for id, time in recent]


def mutual(world, asked, answer):
    shared = world.neighbours[asked["source"]] & world.neighbours[asked["target"]]
    return _is_page(world, answer, shared)


def suggestions(world, asked, answer):
    return answer["results"] == world.suggested(asked["source"])


def node(world, asked, answer):
    id = asked["id"]
    degrees = dict.fromkeys(
        ["out_degree", "in_degree"], len({*world.neighbours[id], *world.tagged[id]})
    )
    return (
        answer.items() >= (world.shown(id) | degrees | {"keywords": world.keywords_of(id)}).items()
    )


def nodes(world, asked, answer):
    start, stop = (bisect.bisect_left(world.ids, asked["prefix"] + end) for end in ("", "~"))
    known = filter(world.names.__contains__, world.ids[start:stop])
    return answer["nodes"] == list(map(world.shown, itertools.islice(known, 10)))


def keywords(world, asked, answer):
    counts = [{"keyword": word, "nodes": world.marks[word].sum()} for word in sorted(SHARES)]
    return answer["keywords"] == [own for own in counts if own["nodes"]]


def index(world, asked, answer):
    return (answer["nodes"], answer["edges"]) == (
        len(world.names),
        world.edges + world.tagged.size(),
    )


def named_in(asked):
    """The nodes that must exist for a question to be answered."""
    return [asked[name] for name in ("id", "source", "target") if name in asked]


def is_right(world, route, asked, answer):
    check = globals()[route.split("/")[-1]]
    return all(id in world.names for id in named_in(asked)) and bool(check(world, asked, answer))
