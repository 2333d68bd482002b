"""Exact labels beside NetworKit's."""

import time

import networkit
import numpy as np

from benchmarks.builds.building import Subject
from benchmarks.support.results import Row, require_equal


def networkit_graph(reference):
    graph = networkit.Graph(len(reference.ids))
    graph.addEdges(tuple(reference.distinct_edges().T.astype(np.uint64, order="C")))
    return graph


def run(options):
    subject = Subject("slashdot.txt.gz")
    ours, graph = subject.build().seconds, networkit_graph(subject.reference)
    started = time.perf_counter()
    theirs = networkit.distance.PrunedLandmarkLabeling(graph).run()
    seconds = time.perf_counter() - started
    require_equal([theirs.query(a, b) for a, b in subject.checked], subject.truth, "NetworKit")
    yield Row(
        "Exact labels of slashdot, against NetworKit's",
        f"{seconds / ours:.0f} times faster: {ours:.2f} s against {seconds:.0f} s",
    )
