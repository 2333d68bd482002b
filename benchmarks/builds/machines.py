"""Sketches on Dask: what a second worker gains, and a build that no single process may hold."""

import contextlib
import statistics
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import psutil

from benchmarks.builds.weights import weighted_file
from benchmarks.support.results import Row, require_equal
from tests.support.datasets import DATA
from tests.support.graphs import as_floats, random_example
from tests.support.processes import HOPMARK, Api, Client, RedisServer, Worker, eventually
from tests.support.servers.dask import DaskCluster

CAP = 10**9  # resident bytes of one process
TUNED = {"method": "sketch", "max_stretch": 0.02}
MANY_LANDMARKS = {"landmarks": 4096, "radius": 1}


class MemoryCap(contextlib.AbstractContextManager):
    """Kills any of some processes that exceeds the cap, as a container's limit does."""

    def __init__(self, processes):
        self.peak, self.killed = 0, 0
        self._processes = [psutil.Process(process.popen.pid) for process in processes]
        self._done = threading.Event()
        self._watch = threading.Thread(target=self._watching)
        self._watch.start()

    def _watching(self):
        while not self._done.wait(0.02):
            for process in self._processes:
                with contextlib.suppress(psutil.NoSuchProcess):
                    resident = process.memory_info().rss
                    self.peak = max(self.peak, resident)
                    if resident > CAP:
                        process.kill()
                        self.killed += 1

    def __exit__(self, *_):
        self._done.set()
        self._watch.join()


@contextlib.contextmanager
def service(content, **reading):
    """A graph that is stored, with no worker left running."""
    with RedisServer("--appendonly", "no") as server:
        place = {"redis_url": server.url}
        with Api(hold_bytes=0, **place) as api, Client(api.url) as client:
            with Worker(**place):
                client.load(content, landmarks=1, radius=0, **reading)
            yield place, client


@contextlib.contextmanager
def builders(place, machines):
    """The Hopmark worker and then those of Dask, each of which has loaded its kernels."""
    with DaskCluster(machines) if machines else contextlib.nullcontext() as cluster:
        dask = {"dask_scheduler": cluster.address} if cluster else {}
        warm = place | {"namespace": "warm"}
        with Api(**warm) as api, Client(api.url) as client, Worker(**warm, **dask):
            for weighted in (False, True):
                client.load(random_example(1500, 4000).text(), landmarks=1024, weighted=weighted)
        with Worker(**place, **dask) as worker:
            yield [worker, *(cluster.workers if cluster else [])]


def answers(client):
    nodes = [node["id"] for node in client.answer("/nodes", prefix="1", limit=100)["nodes"]]
    answer = client.post("/distance/matrix", json={"sources": nodes, "targets": nodes})
    return as_floats(answer.json()["distances"])


def timed_build(place, client, machines, options, rounds):
    with builders(place, machines):
        times = []
        for _ in range(rounds):
            accepted = client.post("/admin/reindex", json=options | {"threads": 2})
            while client.job(accepted)["state"] in ("queued", "running"):
                time.sleep(0.25)  # asking more often would take a share of the two cores
            client.success(accepted)
            times.append(client.answer("/index")["seconds"]["total"])
    return statistics.median(times), answers(client)


def speed(name, place, client, options, rounds=3):
    (local, wanted), *others = (timed_build(place, client, n, options, rounds) for n in (0, 1, 2))
    for _, found in others:
        require_equal(found, wanted, "a sketch built on Dask")
    (one, _), (two, _) = others
    yield Row(
        f"{name}: two Dask workers against one, and against two local threads",
        f"{one / two:.2f} times faster, and {two / local:.2f} times as long: {two:.1f} s against "
        f"{one:.1f} and {local:.1f} s",
    )


def under_a_cap(place, client):
    wanted = answers(client)
    with builders(place, 0) as processes, MemoryCap(processes) as local:
        accepted = client.post("/admin/reindex", json=MANY_LANDMARKS)
        eventually(lambda: local.killed or client.job(accepted)["state"] == "succeeded")
        client.delete(accepted.headers["Location"])
    with builders(place, 4) as processes, MemoryCap(processes) as spread:
        accepted = client.post("/admin/reindex", json=MANY_LANDMARKS)
        eventually(lambda: client.job(accepted)["phase"] == "store")
        processes[-1].popen.kill()
        killed = time.monotonic()
        state = client.outcome(accepted)["state"]
    require_equal(answers(client), wanted, "a sketch built under a cap")
    yield Row(
        f"The first of those, with {CAP / 1e9:g} GB for each process, on four Dask workers of which "
        "one is killed as storing begins",
        f"The job {state} {time.monotonic() - killed:.0f} s later, with the same answers and a peak of "
        f"{spread.peak / 1e9:.2f} GB. A local worker {'is killed' if local.killed else 'fits too'}.",
    )


def run(options):
    with tempfile.TemporaryDirectory() as scratch:
        file, model = Path(scratch, "graph.txt"), ["erdos-renyi", "--nodes", "80000"]
        subprocess.run([HOPMARK, "generate", *model, "-o", file], check=True, capture_output=True)
        with service(file.read_bytes()) as (place, client):
            yield from speed("Erdős–Rényi, 4,096 landmarks", place, client, MANY_LANDMARKS)
            yield from under_a_cap(place, client)
    with service((DATA / "graphs" / "dblp.txt.gz").read_bytes()) as (place, client):
        yield from speed("dblp, tuned to 2% stretch", place, client, TUNED)
    with tempfile.TemporaryDirectory() as scratch:
        file = weighted_file("slashdot.txt.gz", Path(scratch))[0]
        with service(file.read_bytes(), directed=True, weighted=True) as (place, client):
            options = {"landmarks": 256, "radius": 1}
            yield from speed("Weighted slashdot, 256 landmarks", place, client, options, 1)
