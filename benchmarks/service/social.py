"""The social queries, one request at a time, in units of a `/distance` call on the same service."""

import csv
import random
import re
import tempfile
import threading
import unicodedata
from pathlib import Path

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.support.memory import settled
from benchmarks.support.results import Row, require_equal
from benchmarks.support.stopwatch import TimedClient, median
from hopmark.core.graph.generators.demo import demo_edges, demo_people
from tests.support.datasets import DATA, Reference, lines_of
from tests.support.graphs import as_floats
from tests.support.people import ranking
from tests.support.processes import Serve

GRAPHS = DATA / "graphs"
TURNS, CHECKED = 1000, 20


class Questions:
    """Each method asks one, and gives its time. With `check`, SciPy must agree."""

    def __init__(self, client, reference, names=None):
        self.client, self.reference, self.names = client, reference, names
        self.ids, self.draw = reference.ids, random.Random(0)
        self.arcs = reference.matrix.astype(bool).astype(int)
        self.arcs.setdiag(0)
        self.arcs.eliminate_zeros()
        self.busiest = np.argsort(-np.diff(self.arcs.indptr))[:100].tolist()

    def some(self, count):
        return self.draw.sample(range(len(self.ids)), count)

    def named(self, nodes):
        return [self.ids[node] for node in nodes]

    def row(self, node):
        return self.arcs.indices[self.arcs.indptr[node] : self.arcs.indptr[node + 1]].tolist()

    def two_steps(self, node):
        return (self.arcs[[node]] @ self.arcs).toarray()[0]

    def distance(self):
        source, target = self.named(self.some(2))
        return self.client.get("/distance", source=source, target=target)[0]

    def neighbors(self, check, among=None):
        node = self.draw.choice(among or self.some(1))
        elapsed, answer = self.client.get("/neighbors", id=self.ids[node])
        if (
            check
            and [own["id"] for own in answer["nodes"]] != sorted(self.named(self.row(node)))[:100]
        ):
            raise SystemExit("Wrong neighbours.")
        return elapsed

    def mutual(self, check):
        """Of a pair that has some, where the source has such a pair."""
        source = target = self.some(1)[0]
        for _ in range(2):
            target = self.draw.choice(self.row(target) or [target])
        elapsed, answer = self.client.get(
            "/mutual", source=self.ids[source], target=self.ids[target]
        )
        if check:
            require_equal(answer["count"], self.two_steps(source)[target], "/mutual")
        return elapsed

    def suggestions(self, check, among=None):
        node = self.draw.choice(among or self.some(1))
        elapsed, answer = self.client.get("/suggestions", source=self.ids[node])
        if check:
            counts = self.two_steps(node)
            counts[[node, *self.row(node)]] = 0
            best = sorted((-counts[other], self.ids[other]) for other in np.flatnonzero(counts))
            if [(-own["mutual"], own["id"]) for own in answer["results"]] != best[:10]:
                raise SystemExit("Wrong suggestions.")
        return elapsed

    def badges(self, check):
        source, *targets = self.some(101)
        body = {"sources": [self.ids[source]], "targets": self.named(targets), "mutual": True}
        elapsed, answer = self.client.post("/distance/matrix", **body)
        if check:
            truth = self.reference.distances_from(source)[targets]
            require_equal(as_floats(answer["distances"][0]), truth, "a matrix")
            require_equal(answer["mutual"][0], self.two_steps(source)[targets], "a matrix")
        return elapsed

    def avoiding(self, check, avoided=None):
        source, target, *others = self.some(102)
        avoided = [node for node in avoided or others if node != source]
        asked = {
            "source": self.ids[source],
            "target": self.ids[target],
            "avoid": self.named(avoided),
        }
        elapsed, answer = self.client.get("/distance", **asked)
        if check:
            kept = diags_array(np.isin(np.arange(len(self.ids)), avoided, invert=True) * 1.0)
            truth = dijkstra(kept @ self.arcs @ kept, indices=source, unweighted=True)[target]
            require_equal(as_floats(answer["distance"]), truth, "a distance with avoid")
        return elapsed

    def paths(self, check):
        source, target = self.some(2)
        elapsed, answer = self.client.get(
            "/paths", source=self.ids[source], target=self.ids[target]
        )
        if check:
            walks = np.eye(1, len(self.ids), source)[0]
            for _ in range(answer["distance"] or 0):
                walks = walks @ self.arcs
            require_equal(answer["count"], walks[target], "/paths")
        return elapsed

    def by_prefix(self, check):
        """The start of a random word of a random name, so that common ones come up most."""
        source, words = self.some(1)[0], []
        while not words:
            name = self.names[self.draw.choice(self.ids)]
            words = [word[:3] for word in name if re.match("[a-z]{3}", word)]
        prefix = self.draw.choice(words)
        elapsed, answer = self.client.get("/search", source=self.ids[source], prefix=prefix)
        if check:
            wanted = sorted(
                (length, id)
                for length, id in zip(self.reference.distances_from(source), self.ids, strict=True)
                if 0 < length < np.inf and any(word.startswith(prefix) for word in self.names[id])
            )
            if ranking(answer) != wanted[:10]:
                raise SystemExit(f"Wrong results for the prefix {prefix}.")
        return elapsed


def in_turn(questions, graph, kinds):
    """`kinds` has a title and a question for each."""
    distances, times = [], [[] for _ in kinds]
    for turn in range(CHECKED + TURNS):
        for (_, ask), own in zip(kinds, times, strict=True):
            distances.append(questions.distance())
            own.append(ask(turn < CHECKED))
    unit = median(distances)
    for (title, _), own in zip(kinds, times, strict=True):
        middle, tail = np.percentile(own[CHECKED:], [50, 99])
        measured = (
            f"median {middle / unit:.1f} and p99 {tail / unit:.1f} times `/distance`: "
            f"{middle:.2f} ms against {unit:.2f} ms"
        )
        yield Row(f"{title}, on {graph}", measured)


def serving(measure, *arguments):
    with (
        tempfile.TemporaryDirectory() as folder,
        Serve(folder, *arguments) as serve,
        serve.client(1200) as admin,
    ):
        settled(admin, folder)
        yield from measure(serve.url)


def circles(name, directed):
    def measure(url):
        own = Questions(TimedClient(url), Reference(file, directed))
        yield from in_turn(
            own,
            f"directed {name}" if directed else name,
            [
                ("`/neighbors`", own.neighbors),
                ("`/mutual`", own.mutual),
                ("`/suggestions`", own.suggestions),
                (
                    "`/suggestions` for a busy node",
                    lambda check: own.suggestions(check, own.busiest),
                ),
                ("1 × 100 matrix with `mutual`", own.badges),
                ("`/distance` avoiding 100 nodes", own.avoiding),
                (
                    "`/distance` avoiding the 100 busiest nodes",
                    lambda check: own.avoiding(check, own.busiest),
                ),
                ("`/paths`", own.paths),
            ],
        )

    file = GRAPHS / f"{name}.txt.gz"
    yield from serving(measure, file, "--method", "exact")


def words_of(name):
    letters = unicodedata.normalize("NFKD", name.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def names(graph, reference, rows, *arguments):
    def measure(url):
        own = Questions(TimedClient(url), reference, {id: words_of(name) for id, name in rows})
        yield from in_turn(own, graph, [("Top 10 by a three-letter `prefix`", own.by_prefix)])

    yield from serving(measure, *arguments)


def star(url):
    """Each of these touches a million nodes."""
    client, other, avoid = TimedClient(url), TimedClient(url), list(range(2, 10_002))
    waits, done = [], threading.Event()

    def ask_meanwhile():
        while not done.wait(0.002):
            waits.append(other.get("/distance", source=0, target=1)[0])

    threading.Thread(target=ask_meanwhile).start()
    questions = [
        lambda: client.get("/neighbors", id="hub", limit=1000),
        lambda: client.get("/suggestions", source=0),
        lambda: client.get("/paths", source=0, target=1),
        lambda: client.post("/search", source=0, avoid=avoid, min_distance=2, k=1000, mutual=True),
        lambda: client.post(
            "/distance/matrix", sources=[0], targets=avoid, avoid=avoid[::2], mutual=True
        ),
    ]
    try:
        slowest = max(median([ask()[0] for _ in range(10)]) for ask in questions)
    finally:
        done.set()
    yield Row(
        "Five kinds of query through a node with a million neighbours, two with 5,000 or more to avoid",
        f"the slowest takes {slowest:.0f} ms; `/distance` meanwhile has a median of {median(waits):.1f} "
        f"ms, and takes at most {max(waits):.0f} ms",
    )


def run(options):
    yield from circles("dblp", False)
    yield from circles("twitter", True)
    edges, nodes = GRAPHS / "facebook-pages.csv.gz", GRAPHS / "facebook-pages.nodes.csv.gz"
    rows = [(row["id"], row["page_name"]) for row in csv.DictReader(lines_of(nodes))]
    flags = "--nodes", nodes, "--name-column", "page_name"
    yield from names("facebook-pages", Reference(edges, skip=1), rows, edges, *flags)
    with tempfile.TemporaryDirectory() as folder:
        edges, nodes = Path(folder, "edges.txt"), Path(folder, "people.tsv")
        nodes.write_bytes(demo_people())
        edges.write_bytes(demo_edges())
        rows = [line.split("\t")[:2] for line in demo_people().decode().splitlines()[1:]]
        yield from names("the demo", Reference(edges), rows, edges, "--nodes", nodes)
        edges.write_text("".join(f"hub {leaf}\n" for leaf in range(10**6)))
        yield from serving(star, edges)
