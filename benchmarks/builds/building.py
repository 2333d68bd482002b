"""The time to compute exact labels and to intersect two, beside an outside program."""

import statistics
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.support.results import Row, require_equal
from hopmark import Index
from hopmark.core.formats.files import read_edges
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.graph.ids import positions_of
from hopmark.core.kernels.jit import working_time
from hopmark.core.labels.build.label_set import pack_labels
from hopmark.core.labels.packed.intersect import pairs
from hopmark.core.options import BuildOptions
from tests.support.datasets import DATA, Reference

QUERIES = 1_000_000


class Subject:
    """A graph, taken as undirected, with pairs whose true distances are known."""

    def __init__(self, name, skip=0):
        path = DATA / "graphs" / name
        self.reference = Reference(path, skip=skip)
        self.graph, _ = read_edges(path.read_bytes(), name, EdgeOptions(directed=False))
        self.numbers = positions_of(self.reference.ids, self.graph.ids)
        known = list(self.reference.random_pairs(25, 80))
        self.checked, self.truth = np.array([row[:2] for row in known]), [row[2] for row in known]
        unchecked = np.random.default_rng(1).integers(
            len(self.numbers), size=(QUERIES - len(known), 2)
        )
        self.queries = np.vstack([self.checked, unchecked])

    def build(self, **options):
        labels, _ = pack_labels(self.graph, BuildOptions(method="exact", **options))
        self.query_microseconds(labels, self.checked)
        return labels

    def index_seconds(self):
        """From an array of edges to a verified `Index`."""
        edges, started = self.reference.distinct_edges(), working_time()
        index = Index.from_edges(edges)
        seconds, known = working_time() - started, np.isin(self.checked, edges).all(axis=1)
        require_equal(index.pairs(self.checked[known]), np.array(self.truth)[known], "an Index")
        return seconds

    def query_microseconds(self, labels, queries):
        sources, targets = self.numbers[queries].T.copy()
        started = working_time()
        distances, _ = pairs(labels.sides[0], sources, labels.sides[0], targets)
        elapsed = working_time() - started
        require_equal(distances[: len(self.truth)], self.truth, "Hopmark")
        return 1e6 * elapsed / len(queries)

    def outside(self, program):
        """The program's build seconds and query microseconds. docs/benchmarks.md has its interface."""
        with tempfile.TemporaryDirectory() as folder:
            files = Path(folder, "edges.txt"), Path(folder, "pairs.txt")
            for file, rows in zip(
                files, (self.reference.distinct_edges(), self.queries), strict=True
            ):
                np.savetxt(file, rows, "%d")
            seconds, microseconds, *found = map(
                float, subprocess.check_output([program, *files]).split()
            )
        require_equal(found[: len(self.truth)], self.truth, program)
        return seconds, microseconds


def plot(times, path):
    figure = Figure(figsize=(6.4, 2.4), layout="constrained")
    axes = figure.subplots()
    bars = axes.barh(
        list(times), [theirs / ours for ours, theirs in times.values()], color="#0f766e"
    )
    axes.bar_label(
        bars, [f" {ours:.3g} s against {theirs:.3g} s" for ours, theirs in times.values()]
    )
    axes.axvline(1, color="gray", linestyle=":")
    axes.set(
        xlabel="Exact labels: times faster than the outside program",
        xlim=(0, 1.45 * axes.get_xlim()[1]),
    )
    axes.invert_yaxis()
    figure.savefig(path, dpi=110)


def median_build(subject, rounds, **options):
    """Its seconds, and its entries for each node."""
    builds = (subject.build(**options) for _ in range(rounds))
    found = sorted((labels.seconds, labels.entries / subject.graph.nodes) for labels in builds)
    return found[rounds // 2]


def run(options):
    times = {}
    for name, rounds in (("slashdot", 5), ("twitter", 5), ("dblp", 1)):
        subject = Subject(f"{name}.txt.gz")
        ours, entries = median_build(subject, max(rounds, 3))
        row = Row(f"Exact labels of {name}", f"{ours:.3g} s, {entries:.0f} entries a node")
        if options.outside:
            runs = [subject.outside(options.outside) for _ in range(min(rounds, 3))]
            theirs, their_query = np.median(runs, axis=0)
            times[name] = ours, theirs
            row.measured += (
                f"; {theirs / ours:.1f} times faster than the outside program's {theirs:.3g} s"
            )
        yield row
        whole = np.median([subject.index_seconds() for _ in range(rounds)])
        row = Row(
            "The same as `Index.from_edges`, from an array to a verified index", f"{whole:.3g} s"
        )
        row.measured += f"; {theirs / whole:.1f} times faster" if options.outside else ""
        yield row
        turns = [[subject.build(threads=n).seconds for n in (1, None)] for _ in range(rounds)]
        alone, together = np.median(turns, axis=0)
        measured = f"{alone / together:.2f} times faster: {together:.3g} s against {alone:.3g} s"
        yield Row("The same on all threads, against one", measured)
    query = subject.query_microseconds(subject.build(), subject.queries)
    row = Row("Intersecting two stored labels of dblp", f"{query:.2f} µs")
    if options.outside:
        mean = statistics.geometric_mean(theirs / ours for ours, theirs in times.values())
        yield Row("Geometric mean against the outside program", f"{mean:.2f} times faster")
        row.measured += f" against the outside program's {their_query:.2f} µs"
        plot(times, options.plots / "building.png")
    yield row
