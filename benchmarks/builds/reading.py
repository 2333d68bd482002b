"""Reading a plain edge list into a graph, beside Arrow parsing it and interning its ids."""

import io
import time

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.support.results import Row, require_equal
from hopmark.core.formats.files import read_edges
from hopmark.core.formats.options import EdgeOptions

ROUNDS = 3


def edge_list(edges):
    """Random edges among a tenth as many nodes, and how many of them are distinct."""
    ends = np.random.default_rng(0).integers(edges // 10, size=(2, edges))
    file = io.BytesIO()
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t")
    pyarrow.csv.write_csv(pa.table(list(ends), ["a", "b"]), file, options)
    keys = np.sort((ends.min(axis=0) * edges + ends.max(axis=0))[ends[0] != ends[1]])
    return file.getvalue(), 1 + np.count_nonzero(np.diff(keys))


def by_arrow(text):
    table = pyarrow.csv.read_csv(
        pa.BufferReader(text),
        pyarrow.csv.ReadOptions(column_names=["a", "b"]),
        pyarrow.csv.ParseOptions(delimiter="\t"),
        pyarrow.csv.ConvertOptions(column_types={"a": pa.string(), "b": pa.string()}),
    )
    return pa.chunked_array(table["a"].chunks + table["b"].chunks).dictionary_encode()


def by_us(text):
    return read_edges(text, "edges.txt", EdgeOptions())[0]


def timed(read, text):
    started = time.perf_counter()
    found = read(text)
    return time.perf_counter() - started, found


def run(options):
    (small, _), (large, edges) = edge_list(1_000_000), edge_list(10_000_000)
    by_us(small)
    rounds = []
    for _ in range(ROUNDS):
        (theirs, encoded), (ours, graph) = timed(by_arrow, large), timed(by_us, large)
        require_equal(
            [graph.nodes, graph.edges], [len(encoded.chunks[-1].dictionary), edges], "reading"
        )
        del encoded, graph
        rounds.append((theirs, ours, timed(by_us, small)[0]))
    theirs, ours, tenth = np.median(rounds, axis=0)
    what = "Reading 10 million edges, against"
    measured = f"{ours / theirs:.2f} times the time: {ours:.1f} s against {theirs:.1f} s"
    yield Row(f"{what} Arrow parsing and interning them", measured)
    measured = f"{ours / tenth:.1f} times the time: {ours:.1f} s against {tenth:.2f} s"
    yield Row(f"{what} 1 million", measured)
