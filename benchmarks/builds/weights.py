"""Weighted builds beside an earlier release, and weighted queries beside a search in process."""

import random
import tempfile
from pathlib import Path

import networkit
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.builds.sizes import beside_a_release
from benchmarks.support.memory import settled
from benchmarks.support.results import Row, require_equal
from benchmarks.support.stopwatch import TimedClient, median, timed
from tests.support.datasets import DATA, Reference
from tests.support.graphs import as_floats
from tests.support.processes import Serve

FLAGS = "--directed", "--weighted"
PAIRS, MATRICES, TARGETS = 300, 5, 100


def weighted_file(name, folder, unit=1):
    """Each edge as two arcs, each of 1 to 100 units. Also returns them as a matrix."""
    edges = Reference(DATA / "graphs" / name, skip=int(".gr" in name)).distinct_edges()
    arcs, file = np.vstack([edges, edges[:, ::-1]]), folder / "arcs.txt"
    weights = (unit * np.random.default_rng(0).integers(1, 101, len(arcs))).round(2)
    np.savetxt(file, np.column_stack([arcs, weights]), ["%d", "%d", "%g"])
    return file, csr_array((weights.astype(float), tuple(arcs.T.copy())))


def bidirectional(graph, source, target):
    """It keeps predecessors, since NetworKit 11.3 crashes without them."""
    search = networkit.distance.BidirectionalDijkstra(graph, source, target, True)
    length = search.run().getDistance()
    return length if length < 1e300 else np.inf


def queries(name, client, matrix):
    graph, arcs = networkit.Graph(matrix.shape[0], weighted=True, directed=True), matrix.tocoo()
    graph.addEdges((arcs.data, (arcs.row.astype(np.uint64), arcs.col.astype(np.uint64))))
    draw, nodes, single, batches = random.Random(0), np.unique(arcs.row).tolist(), [], []
    for source, target in (draw.sample(nodes, 2) for _ in range(PAIRS)):
        ours, answer = client.get("/distance", source=source, target=target)
        theirs, found = timed(bidirectional, graph, source, target)
        require_equal(as_floats(answer["distance"]), found, "a distance, or NetworKit")
        single.append((ours, theirs))
    for source, *targets in (draw.sample(nodes, 1 + TARGETS) for _ in range(MATRICES)):
        ours, answer = client.post("/distance/matrix", sources=[source], targets=targets)
        whole, truth = timed(dijkstra, matrix, indices=source)
        each = sum(timed(bidirectional, graph, source, target)[0] for target in targets)
        require_equal(as_floats(answer["distances"][0]), truth[targets], "a matrix")
        batches.append((ours, min(whole, each)))
    for what, times in (
        ("One distance over HTTP, against NetworKit's bidirectional Dijkstra", single),
        (
            f"1 × {TARGETS} matrix, against that or one whole Dijkstra of SciPy's, if faster",
            batches,
        ),
    ):
        ours, theirs = map(median, zip(*times, strict=True))
        measured = f"{theirs / ours:.1f} times as fast: {ours:.2f} ms against {theirs:.2f} ms"
        yield Row(f"{what}, on {name}", measured)


def run(options):
    for source in ("slashdot.txt.gz", "new-york.gr.xz"):
        name = source.split(".")[0]
        with tempfile.TemporaryDirectory() as scratch:
            file, _ = weighted_file(source, Path(scratch), 0.01)
            yield beside_a_release(
                f"Exact {name}, weights in hundredths", options.earlier, file, *FLAGS
            )
            file, matrix = weighted_file(source, Path(scratch))
            yield beside_a_release(f"Exact {name}, whole weights", options.earlier, file, *FLAGS)
            folder = Path(scratch, "data")
            with Serve(folder, file, *FLAGS) as serve, serve.client(1200) as admin:
                settled(admin, folder)
                yield from queries(name, TimedClient(serve.url), matrix)
