"""Search and batches, one request at a time, beside single distances and a search of the graph."""

import random
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import networkit
import numpy as np

from benchmarks.graph_database import DISTANCE, SEARCH, GraphDatabase
from benchmarks.networkit_labels import networkit_graph
from benchmarks.results import Row, require_equal
from benchmarks.stopwatch import TimedClient, median
from tests.support.datasets import DATA, Reference, real_holders
from tests.support.graphs import as_floats
from tests.support.people import brute_force, ranking
from tests.support.processes import Serve

GRAPHS = DATA / "graphs"
SEARCHES, CHECKED, MATRICES = 2000, 100, 30


def time_searches(client, reference, holders, keywords):
    """The times of distance calls and of top-10 searches, taken in turn."""
    draw, ids, asked = random.Random(0), reference.ids, []
    distances, searches = [], []
    for _ in range(SEARCHES):
        source, keyword = draw.choice(ids), draw.choice(keywords)
        distances.append(
            client.get("/distance", source=draw.choice(ids), target=draw.choice(ids))[0]
        )
        elapsed, answer = client.get("/search", source=source, keyword=keyword)
        searches.append(elapsed)
        asked.append((source, keyword, answer))
    for source, keyword, answer in asked[:CHECKED]:
        truth = dict(
            zip(ids, reference.distances_from(reference.number[source]).tolist(), strict=True)
        )
        if ranking(answer) != brute_force(truth, holders[keyword], source, [keyword]):
            raise SystemExit("Wrong results from a search.")
    return median(distances), searches


def time_matrices(client, reference):
    graph, draw, ids = networkit_graph(reference), random.Random(1), reference.ids
    ours, theirs = [], []
    for _ in range(MATRICES):
        source, *targets = draw.sample(range(len(ids)), 1001)
        elapsed, answer = client.post(
            "/distance/matrix", sources=[ids[source]], targets=[ids[t] for t in targets]
        )
        ours.append(elapsed)
        started, found = time.perf_counter(), []
        for target in targets:
            # A new search for each pair: in NetworKit 11.3, one that is run again answers wrongly.
            peer = networkit.distance.BidirectionalBFS(graph, source, target, False)
            found.append(peer.run().getDistance())
        theirs.append(1000 * (time.perf_counter() - started))
        truth = reference.distances_from(source)[targets]
        require_equal(as_floats(answer["distances"][0]), truth, "a matrix")
        require_equal(found, truth, "NetworKit")
    return median(ours), median(theirs)


def against_a_graph_database(client, reference, holders, keywords):
    """Median milliseconds, ours and theirs, for one distance and for a top-10 search."""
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
    return {
        "One distance": np.median(distances, axis=0),
        "A top-10 search": np.median(searches, axis=0),
    }


def time_million_cells(url, ids):
    """The seconds that each kind of batch takes, and the times of distance calls made meanwhile."""
    draw, client = random.Random(2), TimedClient(url)
    bodies = {
        "matrix": {"sources": draw.sample(ids, 1000), "targets": draw.sample(ids, 1000)},
        "pairs": {"pairs": [[draw.choice(ids), draw.choice(ids)] for _ in range(1_000_000)]},
    }
    with ProcessPoolExecutor(1) as pool:
        for kind, body in bodies.items():
            batch, waits = pool.submit(post_batch, url, kind, body), []
            while not batch.running():
                time.sleep(0.01)
            time.sleep(0.5)
            while not batch.done():
                waits.append(
                    client.get("/distance", source=draw.choice(ids), target=draw.choice(ids))[0]
                )
                time.sleep(0.005)
            yield kind, batch.result() / 1000, waits


def post_batch(url, kind, body):
    return TimedClient(url).post(f"/distance/{kind}", **body)[0]


def served(folder, edges, keywords):
    return Serve(folder, GRAPHS / edges, "--keywords", GRAPHS / keywords, "--method", "exact")


def run(options):
    reference = Reference(GRAPHS / "dblp.txt.gz")
    holders, occurrences = real_holders(GRAPHS / "dblp.keywords.tsv.gz")
    with (
        tempfile.TemporaryDirectory() as folder,
        served(folder, "dblp.txt.gz", "dblp.keywords.tsv.gz") as serve,
        serve.client(1200) as admin,
    ):
        index, client = admin.answer("/index"), TimedClient(serve.url)
        ours, theirs = time_matrices(client, reference)
        unit, searches = time_searches(client, reference, holders, occurrences)
        database = against_a_graph_database(client, reference, holders, occurrences)
        batches = list(time_million_cells(serve.url, reference.ids))
    for name, elapsed, most in (
        ("median", median(searches), 10),
        ("p99", np.percentile(searches, 99), 50),
    ):
        measured = (
            f"{elapsed / unit:.1f} times the median `/distance`: {elapsed:.2f} ms against "
            f"{unit:.2f} ms"
        )
        yield Row(
            f"Top-10 search on dblp, {name}",
            measured,
            f"at most {most} times",
            elapsed <= most * unit,
        )
    sizes = index["search_bytes"] / 1e6, index["label_bytes"] / 1e6
    yield Row(
        "Search index of dblp",
        "{:.0f} MB, for {:.0f} MB of labels".format(*sizes),
        "no larger",
        sizes[0] <= sizes[1],
    )
    measured = f"{theirs / ours:.1f} times faster: {ours:.1f} ms against {theirs:.0f} ms"
    yield Row(
        "1 × 1,000 matrix over HTTP, against NetworKit's bidirectional BFS in process",
        measured,
        "5 times",
        theirs >= 5 * ours,
    )
    for what, (ours, theirs) in database.items():
        measured = f"{theirs / ours:.0f} times faster: {ours:.2f} ms against {theirs:.0f} ms"
        yield Row(
            f"{what} over HTTP, against Ladybug in process",
            measured,
            "50 times expected",
            theirs >= 50 * ours,
        )
    for kind, seconds, waits in batches:
        measured = (
            f"{seconds:.1f} s; `/distance` meanwhile: median {median(waits):.1f} ms, longest "
            f"{max(waits):.0f} ms"
        )
        yield Row(f"A million cells on dblp, as {kind}", measured)

    reference = Reference(GRAPHS / "deezer-hu.csv.gz", skip=1)
    holders, _ = real_holders(GRAPHS / "deezer-hu.keywords.json.gz")
    commonest = max(holders, key=lambda keyword: len(holders[keyword]))
    with (
        tempfile.TemporaryDirectory() as folder,
        served(folder, "deezer-hu.csv.gz", "deezer-hu.keywords.json.gz") as serve,
        serve.client(1200),
    ):
        unit, searches = time_searches(TimedClient(serve.url), reference, holders, [commonest])
    elapsed = median(searches)
    yield Row(
        f"Top-10 search on deezer-hu for its commonest genre ({len(holders[commonest]):,} holders), median",
        f"{elapsed / unit:.1f} times the median `/distance`: {elapsed:.2f} ms against {unit:.2f} ms",
        "at most 10 times",
        elapsed <= 10 * unit,
    )
