"""99 million edges with default options: from file to served, and then exact answers and changes."""

import random
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import networkit
import numpy as np
import pyarrow.csv

from benchmarks.service.searching import bidirectional, from_one
from benchmarks.support.memory import compile_kernels, redis_memory, settled, store_url, worker_peak
from benchmarks.support.results import Row, require_equal
from benchmarks.support.stopwatch import TimedClient, median, timed
from tests.support.graphs import as_floats
from tests.support.processes import HOPMARK, Api, Client, Serve, eventually

NODES, PAIRS, MATRICES, CHANGES = 5_000_000, 2000, 20, 300
NO_REBUILD = {"rebuild_after_seconds": 10**6, "rebuild_within_seconds": 10**6}


def in_networkit(file):
    options = (
        pyarrow.csv.ReadOptions(skip_rows=1, column_names=["a", "b"]),
        pyarrow.csv.ParseOptions(delimiter="\t"),
    )
    graph = networkit.Graph(NODES)
    for batch in pyarrow.csv.open_csv(file, *options):
        graph.addEdges(tuple(column.to_numpy().astype(np.uint64) for column in batch.columns))
    return graph


def walked(graph, node, steps, draw):
    for _ in range(steps):
        node = draw.choice(list(graph.iterNeighbors(node)))
    return node


def distances(proving, estimating, graph, nodes):
    draw = random.Random(0)
    kinds = {
        "random": [draw.sample(nodes, 2) for _ in range(PAIRS)],
        "near": [(n, walked(graph, n, 1 + n % 3, draw)) for n in draw.sample(nodes, PAIRS)],
    }
    for kind, pairs in kinds.items():
        times, proven, too_long = [], 0, 0
        for turn, (source, target) in enumerate(pairs):
            clients = [proving, estimating][:: 1 if turn % 2 else -1]
            asked = {own: own.get("/distance", source=source, target=target) for own in clients}
            (ours, answer), (unit, estimate) = asked[proving], asked[estimating]
            truth = bidirectional(graph, source, target) if source != target else 0
            if answer["exact"]:
                require_equal(as_floats(answer["distance"]), truth, "a proven distance")
            times.append((ours, unit))
            proven, too_long = proven + answer["exact"], too_long + (estimate["distance"] != truth)
        (ours, unit), tail = np.median(times, axis=0), np.percentile(times, 99, axis=0)
        yield Row(
            f"`/distance` on {PAIRS:,} {kind} pairs, of whose estimates {too_long} are too long",
            f"{proven:,} proven; {ours / unit:.2f} times an estimate's time: {ours:.2f} ms against "
            f"{unit:.2f} ms, and p99 {tail[0]:.1f} against {tail[1]:.1f} ms",
        )


def matrices(proving, estimating, graph, nodes):
    draw, times, proven = random.Random(1), [], 0
    for _ in range(MATRICES):
        source, *targets = draw.sample(nodes, 1001)
        body = {"sources": [source], "targets": targets}
        ours, answer = proving.post("/distance/matrix", **body)
        theirs, truth = timed(from_one, graph, source, targets)
        times.append((ours, estimating.post("/distance/matrix", **body)[0], theirs))
        if answer["exact"]:
            require_equal(as_floats(answer["distances"][0]), truth, "a proven matrix")
        proven += answer["exact"]
    ours, unit, theirs = np.median(times, axis=0)
    yield Row(
        "1 × 1,000 matrix, against NetworKit's bidirectional BFS in process, and against estimates",
        f"{proven} of {MATRICES} proven; {theirs / ours:.0f} times faster, and {ours / unit:.1f} times "
        f"as long: {ours:.1f} ms against {theirs:.0f} and {unit:.1f} ms",
    )


def changes(client, graph, nodes):
    """Each edge is added, and every third removed again. The query starts at a neighbour of one end."""
    draw, times = random.Random(2), []
    pairs = [draw.sample(nodes, 2) for _ in range(CHANGES)]
    unit = median([client.get("/distance", source=a, target=b)[0] for a, b in pairs])
    for turn, (a, b) in enumerate(pair for pair in pairs if not graph.hasEdge(*pair)):
        edits = {"add": graph.addEdge} | ({} if turn % 3 else {"remove": graph.removeEdge})
        for kind, edit in edits.items():
            edit(a, b)
            source = walked(graph, a, 1, draw)
            patch, _ = client.patch("/admin/edges", **{kind: [[a, b]]})
            query, answer = client.get("/distance", source=source, target=b)
            truth = bidirectional(graph, source, b) if source != b else 0
            require_equal([answer["distance"], answer["exact"]], [truth, True], "a changed graph")
            times.append(patch + query)
    yield Row(
        "One `PATCH` and the query that sees it, median",
        f"{median(times) / unit:.1f} quiet `/distance` calls: {median(times):.2f} ms against {unit:.2f} ms",
    )


def queries(serve, folder, file):
    graph = in_networkit(file)
    nodes = [node for node in range(NODES) if graph.degree(node)]
    with Api(redis_url=store_url(folder), proof_seconds=0) as other, Client(other.url) as admin:
        admin.until_held()
        clients = TimedClient(serve.url), TimedClient(other.url)
        yield from distances(*clients, graph, nodes)
        yield from matrices(*clients, graph, nodes)
    yield from changes(TimedClient(serve.url), graph, nodes)


def run(options):
    with tempfile.TemporaryDirectory() as scratch:
        file, folder = Path(scratch, "graph.txt"), Path(scratch, "data")
        model = ["power-law", "--nodes", str(NODES), "--mean-degree", "40"]
        subprocess.run([HOPMARK, "generate", *model, "-o", file], check=True, capture_output=True)
        compile_kernels(Path(scratch, "warm"))
        started = time.monotonic()
        with Serve(folder, file, **NO_REBUILD) as serve, serve.client(3600) as admin:
            served, peak = time.monotonic() - started, worker_peak(serve)
            index = eventually(lambda: (own := admin.answer("/index"))["held"] and own, 600)
            held, seconds = time.monotonic() - started, index["seconds"]
            settled(None, folder)
            yield Row(
                f"{index['edges']:,} edges, from file to served",
                f"{served:.0f} s: read {seconds['read']:.0f}, label {seconds['label']:.0f}, store "
                f"{seconds['store']:.0f}. Held, and so proving, after {held:.0f} s. "
                f"The worker's peak is {peak / 1e9:.1f} GB.",
            )
            near = ", ".join(f"{own['relative_stretch']:.1%}" for own in index["accuracy"]["near"])
            yield Row(
                "Its sketch",
                f"{index['global_landmarks']} landmarks, radius {index['radius']}, "
                f"{index['entries_per_node']:.0f} entries a node; stretch "
                f"{index['accuracy']['relative_stretch']:.1%}, and {near} at 1, 2 and 3 hops; "
                f"{redis_memory(folder) / 1e9:.1f} GB in Redis",
            )
            yield from queries(serve, folder, file)
        if options.earlier:
            shutil.rmtree(folder)
            compile_kernels(Path(scratch, "earlier"), program=options.earlier)
            started = time.monotonic()
            with Serve(folder, file, program=options.earlier) as serve, serve.client(7200):
                theirs, peak = time.monotonic() - started, worker_peak(serve)
            yield Row(
                "From file to served, against the earlier release",
                "",
                f"{theirs / served:.1f} times faster, and {theirs / held:.1f} until held: it takes "
                f"{theirs:.0f} s, with a peak of {peak / 1e9:.0f} GB",
            )
