"""Search and batches, one request at a time, beside a plain search of the graph in process."""

import random
import tempfile

import networkit
import numpy as np

from benchmarks.builds.networkit_labels import networkit_graph
from benchmarks.support.graph_database import DISTANCE, SEARCH, GraphDatabase
from benchmarks.support.memory import settled
from benchmarks.support.results import Row, require_equal
from benchmarks.support.stopwatch import TimedClient, median, timed
from hopmark.core.graph.csr import build_graph
from hopmark.core.graph.ids import text_array
from hopmark.core.graph.search.frontiers import new_scratch
from hopmark.core.graph.search.k_nearest import Goal, k_nearest
from hopmark.core.graph.search.traversal import distances_from
from hopmark.core.graph.tables import Tables
from hopmark.core.kernels.bits import all_bits
from hopmark.core.memory.index_data import IndexData
from hopmark.core.memory.live_index import LiveIndex
from hopmark.core.search.directory import build_directory
from tests.support.datasets import DATA, Reference, real_holders
from tests.support.graphs import as_floats
from tests.support.people import brute_force, ranking
from tests.support.processes import Serve

GRAPHS = DATA / "graphs"
SEARCHES, CHECKED, MATRICES = 1500, 25, 60
KINDS = {  # how many keywords, and the other parameters
    "Top 10": (1, {}),
    "Top 100": (1, {"k": 100}),
    "Top 1,000": (1, {"k": 1000}),
    "Top 10 for `all` of three keywords": (3, {"match": "all"}),
    "Top 10 for `any` of three keywords": (3, {"match": "any"}),
}


def served(folder, edges, keywords, **more):
    return Serve(folder, edges, "--keywords", GRAPHS / keywords, "--method", "exact", **more)


def searches(client, name, reference, holders, keywords):
    """Each kind of search takes its turn beside a distance call."""
    draw, ids = random.Random(0), reference.ids
    distances, times = [], {kind: [] for kind in KINDS}
    for turn in range(SEARCHES):
        source = draw.choice(ids)
        truth = turn < CHECKED and reference.distances_from(reference.number[source]).tolist()
        for kind, (count, more) in KINDS.items():
            pair = {"source": draw.choice(ids), "target": draw.choice(ids)}
            distances.append(client.get("/distance", **pair)[0])
            source, words = source if truth else draw.choice(ids), draw.choices(keywords, k=count)
            elapsed, answer = client.get("/search", source=source, keyword=words, **more)
            times[kind].append(elapsed)
            if truth:
                held = {id: own for word in words for id, own in holders[word].items()}
                wanted = brute_force(
                    dict(zip(ids, truth, strict=True)), held, source, words, **more
                )
                if ranking(answer) != wanted:
                    raise SystemExit("Wrong results from a search.")
    unit = median(distances)
    for kind, own in times.items():
        middle, tail = np.percentile(own, [50, 99])
        measured = (
            f"median {middle / unit:.1f} and p99 {tail / unit:.1f} times `/distance`: "
            f"{middle:.2f} and {tail:.1f} ms against {unit:.2f} ms"
        )
        yield Row(f"{kind}, on {name}", measured)


def own_searches(reference):
    """Our two kernels for a whole breadth-first search, as functions of a source."""
    ids = text_array(f"{number:09}" for number in range(len(reference.ids)))
    graph = build_graph(ids, *reference.edges.T, None, False)
    version = LiveIndex(IndexData.without_labels(build_directory(Tables(graph)), graph)).version
    rows, scratch = version.rows, new_scratch(version.rows.sides[0])
    every, endless = all_bits(graph.nodes), np.array([2**62])
    return [
        lambda source: distances_from(graph.outgoing, source, graph.incoming),
        lambda source: k_nearest(
            rows, Goal(np.array([source]), every, 1, np.inf, np.inf), scratch, endless
        ),
    ]


def bidirectional(graph, source, target):
    """A new search for each pair: in NetworKit 11.3, one that is run again answers wrongly."""
    length = networkit.distance.BidirectionalBFS(graph, source, target, False).run().getDistance()
    return length if length < 1e300 else np.inf


def from_one(graph, source, targets):
    return [bidirectional(graph, source, target) for target in targets]


def matrices(client, reference):
    graph, kernels = networkit_graph(reference), own_searches(reference)
    draw, ids, times = random.Random(1), reference.ids, []
    for _ in range(MATRICES):
        source, *targets = draw.sample(range(len(ids)), 1001)
        body = {"sources": [ids[source]], "targets": [ids[target] for target in targets]}
        ours, answer = client.post("/distance/matrix", **body)
        theirs, found = timed(from_one, graph, source, targets)
        times.append([ours, theirs, *(timed(kernel, source)[0] for kernel in kernels)])
        truth = reference.distances_from(source)[targets]
        require_equal(as_floats(answer["distances"][0]), truth, "a matrix")
        require_equal(found, truth, "NetworKit")
    ours, theirs, *whole = np.median(times, axis=0)
    for peer, elapsed in (
        ("one whole BFS by our own fastest kernel", min(whole)),
        ("NetworKit's bidirectional BFS", theirs),
    ):
        yield Row(
            f"1 × 1,000 matrix over HTTP, against {peer} in process",
            f"{elapsed / ours:.1f} times faster: {ours:.2f} ms against {elapsed:.1f} ms",
        )
    cells = [draw.sample(range(len(ids)), 1001) for _ in range(MATRICES)]
    bodies = [{"sources": [ids[own[0]]], "targets": [ids[t] for t in own[1:]]} for own in cells]
    ours = median([client.post("/distance/matrix", **body)[0] for body in bodies])
    theirs = median([timed(from_one, graph, own[0], own[1:])[0] for own in cells])
    measured = f"{theirs / ours:.1f} times faster: {ours:.2f} ms against {theirs:.1f} ms"
    yield Row("The same, with each side's calls back to back", measured)
    pairs = [draw.sample(range(len(ids)), 2) for _ in range(1000)]
    ours = median([client.get("/distance", source=ids[a], target=ids[b])[0] for a, b in pairs])
    theirs = median([timed(bidirectional, graph, *pair)[0] for pair in pairs])
    yield Row(
        "One distance over HTTP, against NetworKit's bidirectional BFS in process",
        f"{ours / theirs:.0f} times slower: {ours:.2f} ms against {theirs:.3f} ms",
    )


def against_a_graph_database(client, reference, holders, keywords):
    draw, ids, distances, searches = random.Random(3), reference.ids, [], []
    with tempfile.TemporaryDirectory() as folder:
        database = GraphDatabase(reference, holders, folder)
        questions = [(*draw.sample(ids, 2), draw.choice(keywords)) for _ in range(15)]
        theirs = [
            (database.ask(DISTANCE, source=a, target=b), database.ask(SEARCH, source=a, keyword=k))
            for a, b, k in questions
        ]
    for (source, target, keyword), (distance, search) in zip(questions, theirs, strict=True):
        elapsed, answer = client.get("/distance", source=source, target=target)
        distances.append((elapsed, distance[0]))
        elapsed, found = client.get("/search", source=source, keyword=keyword)
        searches.append((elapsed, search[0]))
        if distance[1] != [(answer["distance"],)] or search[1] != ranking(found):
            raise SystemExit("Hopmark and the graph database disagree.")
    for what, times in (("One distance", distances), ("A top-10 search", searches)):
        ours, theirs = np.median(times, axis=0)
        measured = f"{theirs / ours:.0f} times faster: {ours:.2f} ms against {theirs:.0f} ms"
        yield Row(f"{what} over HTTP, against Ladybug in process", measured)


def run(options):
    for name, edges, keywords, skip in [
        ("dblp", "dblp.txt.gz", "dblp.keywords.tsv.gz", 0),
        ("deezer-hu", "deezer-hu.csv.gz", "deezer-hu.keywords.json.gz", 1),
    ]:
        reference, held = Reference(GRAPHS / edges, skip=skip), real_holders(GRAPHS / keywords)
        with (
            tempfile.TemporaryDirectory() as folder,
            served(folder, GRAPHS / edges, keywords) as serve,
            serve.client(1200) as admin,
        ):
            settled(admin, folder)
            client = TimedClient(serve.url)
            if name == "dblp":
                yield from matrices(client, reference)
            yield from searches(client, name, reference, *held)
            if name == "dblp":
                yield from against_a_graph_database(client, reference, *held)
