"""Exact dblp as a service: its memory, its start, and `GET /distance` during a reindex."""

import tempfile
import time
from pathlib import Path

from benchmarks.support.load import PairLoad
from benchmarks.support.memory import compile_kernels, redis_memory, settled, worker_peak
from benchmarks.support.results import Row
from hopmark.core.formats.files import read_edges
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.labels.build.label_set import pack_labels
from hopmark.core.options import BuildOptions
from tests.support.datasets import DATA, Reference
from tests.support.processes import Serve, eventually

ROUNDS, SECONDS, MOST_SLICES = 3, 8, 60
STEPS = "{total:.1f} s: read {read:.1f}, label {label:.1f}, and {store:.1f} waiting for the store"


def against_labelling(path, client, folder):
    """In turn: the file is sent to a running service, and labelled in this process."""
    graph, turns = read_edges(path.read_bytes(), path.name, EdgeOptions())[0], []
    for _ in range(ROUNDS):
        client.until_held()
        settled(None, folder)
        alone = pack_labels(graph, BuildOptions())[0].seconds
        started = time.perf_counter()
        accepted = client.put("/admin/graph", content=path.read_bytes())
        while client.job(accepted)["state"] in ("queued", "running"):
            time.sleep(0.2)
        turns.append((time.perf_counter() - started, alone))
        client.success(accepted)
    served, alone = sorted(turns, key=lambda turn: turn[0] / turn[1])[ROUNDS // 2]
    return Row(
        "From `PUT` to served, against labelling alone in process",
        f"{served / alone:.2f} times as long: {served:.1f} s against {alone:.1f} s",
    )


def during_a_reindex(load, url, client):
    accepted, slices = client.post("/admin/reindex"), []
    while len(slices) < MOST_SLICES and client.job(accepted)["state"] in ("queued", "running"):
        slices.append(load.on(url, SECONDS))
    client.success(accepted)
    errors, tails = sum(part.errors for part in slices), sorted(part.p99_ms for part in slices)
    return Row(
        "The same during a whole reindex",
        f"{errors:.0f} errors in {SECONDS * len(slices)} s; "
        f"{sum(part.rate for part in slices) / len(slices):,.0f}/s; "
        f"p99 {tails[len(tails) // 2]:.0f} ms in the median {SECONDS} s, {tails[-1]:.0f} ms in the worst",
    )


def run(options):
    path = DATA / "graphs" / "dblp.txt.gz"
    with tempfile.TemporaryDirectory() as scratch:
        compile_kernels(Path(scratch, "warm"))
        folder, load = Path(scratch, "data"), PairLoad(Reference(path), Path(scratch))
        with Serve(folder, path) as serve, serve.client(1200) as client:
            seconds, peak = client.answer("/index")["seconds"], worker_peak(serve)
            yield Row("From file to served, with the service's own start", STEPS.format(**seconds))
            yield Row("The worker's peak memory", f"{peak / 1e9:.2f} GB")
            settled(client, folder)
            stored = redis_memory(folder)
            yield Row("In Redis, all keys counted", f"{stored / 1e6:.0f} MB")
            yield against_labelling(path, client, folder)
        started = time.perf_counter()
        with Serve(folder) as serve, serve.client() as client:
            eventually(lambda: client.get("/readyz").is_success)
            ready = time.perf_counter() - started
            yield Row("`serve` on the built index", f"ready in {ready:.1f} s")
            client.until_held()
            yield Row("`GET /distance` under load", str(load.on(serve.url, SECONDS)))
            yield during_a_reindex(load, serve.url, client)
