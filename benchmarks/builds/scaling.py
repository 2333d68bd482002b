"""A sketch of a power-law graph, and of one ten times its size, from file to served."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pyarrow.csv
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.support.memory import compile_kernels, redis_memory, worker_peak
from benchmarks.support.results import Row, require_equal
from tests.support.graphs import as_floats
from tests.support.processes import HOPMARK, Serve

SIZES = 300_000, 3_000_000


def check(client, file, n):
    options = (
        pyarrow.csv.ReadOptions(skip_rows=1, column_names=["a", "b"]),
        pyarrow.csv.ParseOptions(delimiter="\t"),
    )
    sources, targets = (
        column.to_numpy().astype(np.int32)
        for column in pyarrow.csv.read_csv(file, *options).columns
    )
    matrix = csr_array((np.ones(len(sources)), (sources, targets)), shape=(n, n))
    source, *others = np.random.default_rng(0).choice(targets, 1001).tolist()
    truth = dijkstra(matrix, directed=False, indices=source, unweighted=True)[others]
    answer = client.post("/distance/matrix", json={"sources": [source], "targets": others}).json()
    found, proven = (
        as_floats(answer["distances"][0]),
        np.array((answer["proven"] or [[True] * 1000])[0]),
    )
    require_equal(np.where(proven, found, np.minimum(found, truth)), truth, "the sketch")


def run(options):
    costs = []
    for n in SIZES:
        with tempfile.TemporaryDirectory() as scratch:
            file, folder = Path(scratch, "graph.txt"), Path(scratch, "data")
            if not costs:
                compile_kernels(Path(scratch, "warm"))
            model = ["power-law", "--nodes", str(n), "--beta", "2.5", "--mean-degree", "7"]
            subprocess.run(
                [HOPMARK, "generate", *model, "-o", file], check=True, capture_output=True
            )
            with Serve(folder, file, "--landmarks", 800) as serve, serve.client(3600) as client:
                index, peak = client.answer("/index"), worker_peak(serve)
                check(client, file, n)
                stored = redis_memory(folder)
        seconds = index["seconds"]["total"]
        costs.append(np.array([seconds, peak, stored]))
        yield Row(
            f"{n:,} nodes, {index['edges']:,} edges",
            f"{seconds:.0f} s, {index['entries_per_node']:.0f} entries a node, "
            f"{index['accuracy']['relative_stretch']:.2%} stretch; worker "
            f"{peak / 1e9:.2f} GB, Redis {stored / 1e6:,.0f} MB",
        )
    growth = (
        "{:.1f} times the time, {:.1f} times the worker's peak, and {:.1f} times the room in Redis"
    )
    yield Row("The larger against the smaller", growth.format(*costs[1] / costs[0]))
