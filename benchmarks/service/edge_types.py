"""Queries by type and by time, one at a time, each in turn with a plain `/distance` on the same graph."""

import csv
from collections import Counter
from datetime import UTC, datetime

import networkit

from benchmarks.service.searching import GRAPHS, bidirectional, from_one
from benchmarks.support.in_turn import require, serving
from benchmarks.support.results import Row, require_equal
from benchmarks.support.stopwatch import TimedClient, median, timed
from hopmark import Index
from tests.support.datasets import lines_of
from tests.support.graphs import as_floats

MATRICES = 30


class Peer:
    """NetworKit, on edges that were filtered beforehand."""

    def __init__(self, rows, is_followed):
        self.ids = sorted({id for row in rows for id in row[:2]})
        self.number = {id: number for number, id in enumerate(self.ids)}
        self.graph = networkit.Graph(len(self.ids))
        for a, b in {tuple(sorted(row[:2])) for row in rows if is_followed(row[2])}:
            self.graph.addEdge(self.number[a], self.number[b])

    def check(self, asked, answer):
        ends = self.number[asked["source"]], self.number[asked["target"]]
        require_equal(as_floats(answer["distance"]), bidirectional(self.graph, *ends), "a filter")

    def neighbours(self, id):
        return sorted({self.ids[own] for own in self.graph.iterNeighbors(self.number[id])} - {id})


def matrices(title, service, peer, ids, **filter):
    times = []
    for _ in range(MATRICES):
        source, *targets = service.draw.sample(ids, 1001)
        ours, answer = service.client.post(
            "/distance/matrix", sources=[source], targets=targets, **filter
        )
        numbers = peer.number[source], [peer.number[id] for id in targets]
        theirs, truth = timed(from_one, peer.graph, *numbers)
        require_equal(as_floats(answer["distances"][0]), truth, "a matrix")
        times.append((ours, theirs))
    ours, theirs = map(median, zip(*times, strict=True))
    return Row(title, f"{theirs / ours:.1f} times faster: {ours:.1f} ms against {theirs:.1f} ms")


def social_network():
    _, *rows = csv.reader(lines_of(GRAPHS / "snb-sf01.csv.gz"))
    peer = Peer(rows, "knows".__eq__)
    people = [id for id in peer.ids if id.startswith("Person:")]
    busiest = Counter(id for row in rows for id in row[:2]).most_common(1)[0][0]
    kinds = Counter(row[2] for row in rows if busiest in row[:2])
    with serving("snb-sf01.csv.gz", peer.ids, "--typed") as own:
        title, knows = (
            "On snb-sf01: `/distance` between people by `knows`",
            {"edge_type": ["knows"]},
        )
        yield own.row(title, "/distance", lambda: own.pair(people) | knows, peer.check)
        for type, count in kinds.most_common():
            near = Peer([row for row in rows if busiest in row[:2]], type.__eq__).neighbours(
                busiest
            )
            yield own.row(
                f"`/neighbors` at its busiest node, by the type of {count:,} of its {kinds.total():,} edges",
                "/neighbors",
                lambda type=type: {"id": busiest, "edge_type": type},
                lambda _, answer, near=near: require(
                    [n["id"] for n in answer["nodes"]] == near[:100], "a type"
                ),
            )
        yield matrices(
            "A 1 × 1,000 matrix of people by `knows`, against NetworKit", own, peer, people, **knows
        )


def knowledge_graph():
    rows = [[a, b, type] for a, type, b in map(str.split, lines_of(GRAPHS / "fb15k-237.tsv.gz"))]
    avoided = [type for type, _ in Counter(row[2] for row in rows).most_common(20)]
    peer = Peer(rows, lambda type: type not in avoided)
    with serving("fb15k-237.tsv.gz", peer.ids, "--typed") as own:
        title, filter = (
            "On fb15k-237: `/path` with `edges`, avoiding its 20 commonest types",
            {"avoid_edge_type": avoided},
        )
        yield own.row(title, "/path", lambda: own.pair() | filter | {"edges": "true"}, peer.check)
        yield matrices(
            "A 1 × 1,000 matrix avoiding those, against NetworKit", own, peer, peer.ids, **filter
        )


def friendships():
    rows = list(map(str.split, lines_of(GRAPHS / "facebook-wosn-monthly.tsv.gz")))
    since = sorted(row[2] for row in rows)[len(rows) // 2]
    peer, months = Peer(rows, since.__le__), {}
    for a, b, month in sorted(rows, key=lambda row: row[2]):
        months.setdefault(a, {})[b] = months.setdefault(b, {})[a] = month

    def are_newest(asked, answer):
        friends = sorted(months[asked["id"]].items())
        newest = sorted(friends, key=lambda own: own[1], reverse=True)[:20]
        require([(own["id"], own["time"][:7]) for own in answer["nodes"]] == newest, "an order")

    def are_not_blocked(asked, answer):
        same = own.client.get("/suggestions", source=asked["source"], avoid=blocks[asked["source"]])
        require(answer["results"] == same[1]["results"], "avoid_linked")

    flags = "--time-column", "3", "--avoid-edge-type", "block"
    with serving("facebook-wosn-monthly.tsv.gz", peer.ids, *flags) as own:
        draw, title = own.draw, "On facebook-wosn: `/distance` with a `since` that halves the edges"
        yield own.row(title, "/distance", lambda: own.pair() | {"since": since}, peer.check)
        busy = [id for id in peer.ids if len(months[id]) >= 20]
        yield own.row(
            "The 20 newest neighbours, of a node that has so many",
            "/neighbors",
            lambda: {"id": draw.choice(busy), "order": "newest", "limit": 20},
            are_newest,
        )
        blocks = {id: draw.sample(sorted(months[id]), 3) for id in draw.sample(busy, 5000)}
        edges = [
            {"source": id, "target": other, "type": "block"}
            for id in blocks
            for other in blocks[id]
        ]
        own.admin.patch("/admin/edges", json={"add": edges}).raise_for_status()
        own.admin.reindex()
        own.admin.until_held()
        blockers = list(blocks)
        for edge in edges:
            blocks.setdefault(edge["target"], []).append(edge["source"])
        own.client = TimedClient(str(own.admin.base_url))
        yield own.row(
            "`/suggestions` with `avoid_linked`, for a node that has blocked three friends",
            "/suggestions",
            lambda: {"source": draw.choice(blockers), "avoid_linked": "block"},
            are_not_blocked,
            unit=lambda: {"source": draw.choice(blockers)},
        )
    yield bytes_per_arc(rows)


def bytes_per_arc(rows):
    """An `Index` has the same arrays as a held copy."""
    times = [datetime.strptime(row[2], "%Y-%m").replace(tzinfo=UTC) for row in rows]
    types = [f"t{number % 5}" for number in range(len(rows))]
    sizes = []
    for columns in ({}, {"types": types, "times": times}):
        index = Index.from_edges([row[:2] for row in rows], **columns, landmarks=16, radius=0)
        arrays = index._stored.arrays.items()
        sizes.append(sum(own.nbytes for name, own in arrays if ":" not in name))
    added = (sizes[1] - sizes[0]) / (2 * sum(index.edge_types.values()))
    return Row("What types and times add to its held copy", f"{added:.1f} bytes an arc")


def run(options):
    yield from social_network()
    yield from knowledge_graph()
    yield from friendships()
