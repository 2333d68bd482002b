"""The time to compute exact labels."""

import time

import networkit
import numpy as np

from benchmarks.results import Row, require_equal
from hopmark.core.formats.files import read_edges
from hopmark.core.labels.build import build_labels
from hopmark.core.labels.intersect import pairs
from hopmark.core.options import BuildOptions, EdgeOptions
from tests.support.datasets import DATA, Reference


def networkit_graph(reference):
    graph = networkit.Graph(len(reference.ids))
    edges = np.unique(np.sort(reference.edges, axis=1), axis=0)
    graph.addEdges(tuple(edges[edges[:, 0] != edges[:, 1]].T.astype(np.uint64, order="C")))
    return graph


def our_labels(path, reference, checked, **options):
    graph, _ = read_edges(path.read_bytes(), path.name, EdgeOptions(directed=False))
    labels = build_labels(graph, BuildOptions(method="exact", **options))
    number = {node: i for i, node in enumerate(graph.ids.to_pylist())}
    *ends, truth = zip(*checked, strict=True)
    sources, targets = (np.array([number[reference.ids[node]] for node in end]) for end in ends)
    require_equal(pairs(labels.sides[0], sources, labels.sides[0], targets)[0], truth, "Hopmark")
    return labels


def run(options):
    path = DATA / "graphs" / "slashdot.txt.gz"
    reference = Reference(path)
    checked = list(reference.random_pairs(50, 40))
    ours = our_labels(path, reference, checked).seconds

    graph = networkit_graph(reference)
    started = time.perf_counter()
    theirs = networkit.distance.PrunedLandmarkLabeling(graph).run()
    seconds = time.perf_counter() - started
    require_equal(
        [theirs.query(a, b) for a, b, _ in checked], [d for *_, d in checked], "NetworKit"
    )
    yield Row(
        "Exact labels of slashdot, against NetworKit's",
        f"{seconds / ours:.0f} times faster: {ours:.2f} s against {seconds:.0f} s",
        "25 times",
        seconds / ours >= 25,
    )
