"""Changes that could cost more than they change: at a heavy node, in bulk, repeated, and on a main road."""

import contextlib
import itertools
import random
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.service.changing import NO_REBUILD, metric
from benchmarks.service.searching import GRAPHS, served
from benchmarks.support.memory import child_in_role, store_url
from benchmarks.support.results import Row, require_equal
from benchmarks.support.stopwatch import TimedClient, median
from tests.support.processes import HOPMARK, Api, Client, Serve, eventually

KEYWORDS, PATCHES, NEW_NODES, REMOVALS = 50_000, 100, 50_000, 30_000
SIDE, REWEIGHTINGS = 150, 20_000


@contextlib.contextmanager
def deezer(program):
    """It as a service, and the settings of another API process."""
    edges, keywords = GRAPHS / "deezer-hu.csv.gz", "deezer-hu.keywords.json.gz"
    with (
        tempfile.TemporaryDirectory() as folder,
        served(folder, edges, keywords, program=program, **NO_REBUILD) as serve,
        serve.client(600) as admin,
    ):
        admin.until_held()
        yield serve, {"program": program, "redis_url": store_url(folder)}


def wait_after(client, table, **body):
    """The milliseconds of the query that follows a change, and so takes it in."""
    client.patch(f"/admin/{table}", **body)
    return client.get("/neighbors", id=0, limit=1)[0]


def costs_on_nodes(program):
    with deezer(program) as (serve, settings):
        client, process = TimedClient(serve.url), child_in_role(serve, "api")
        wait_after(client, "nodes", add=[{"id": 2, "name": "Two"}], remove=[3])
        wait_after(client, "keywords", add=[[1, f"k{n}"] for n in range(KEYWORDS)])
        before = process.memory_info().rss
        turns = [
            [wait_after(client, "keywords", add=[[id, f"new{n}"]]) for id in (1, 2)]
            for n in range(PATCHES)
        ]
        grown = (process.memory_info().rss - before) / PATCHES / 1e3
        if len(client.get("/node", id=1)[1]["keywords"]) < KEYWORDS + PATCHES:
            raise SystemExit("A keyword was lost.")
        with Api(**settings) as late, Client(late.url) as own:
            started = time.perf_counter()
            own.answer("/node", id=2)
            restart = time.perf_counter() - started
        nodes = client.get("/index")[1]["nodes"]
        people = [
            {"id": f"n{n}", "name": f"Name {n}", "keywords": ["pop"]} for n in range(NEW_NODES)
        ]
        adding = wait_after(client, "nodes", add=people)
        removing = wait_after(client, "nodes", remove=list(range(10, 10 + REMOVALS)))
        require_equal(
            client.get("/index")[1]["nodes"], nodes + NEW_NODES - REMOVALS, "bulk changes"
        )
    return *map(median, zip(*turns, strict=True)), grown, restart, adding, removing


def on_nodes(program, suffix):
    heavy, light, grown, restart, adding, removing = costs_on_nodes(program)
    yield Row(
        f"Taking in one more keyword at a node with {KEYWORDS:,}, against one with a few{suffix}",
        f"{heavy / light:.1f} times: {heavy:.2f} ms against {light:.2f} ms, and {grown:.0f} kB kept. "
        f"After {PATCHES} of those, a new process first answers in {restart:.1f} s.",
    )
    yield Row(
        f"The query after one `PATCH` of {NEW_NODES:,} new nodes; of {REMOVALS:,} removals{suffix}",
        f"{adding:.0f} ms; {removing:.0f} ms",
    )


class Grid:
    """Streets between SIDE × SIDE crossings. Every tenth is a main road."""

    def __init__(self):
        self.draw, self.weights = random.Random(0), {}
        for row, column in itertools.product(range(SIDE), repeat=2):
            node = row * SIDE + column
            for step, along, across in ((1, column, row), (SIDE, row, column)):
                if along + 1 < SIDE:
                    slowness = 1 if across % 10 == 5 else 4
                    self.weights[node, node + step] = slowness * self.draw.randint(8, 12)
        middle = 75 * SIDE + 75
        self.main_streets = [(middle + shift, middle + shift + 1) for shift in (0, -1500, 1500)]

    @contextlib.contextmanager
    def served(self, **settings):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "grid.txt")
            file.write_text("".join(f"{a} {b} {w}\n" for (a, b), w in self.weights.items()))
            with (
                Serve(Path(folder, "data"), file, "--weighted", **settings) as serve,
                serve.client(600) as admin,
            ):
                admin.until_held()
                yield admin, TimedClient(serve.url)

    def reweight(self, client, street, weight):
        self.weights[street] = weight
        client.patch("/admin/edges", add=[[*street, weight]])

    def matrix(self, client, sources, targets):
        elapsed, answer = client.post("/distance/matrix", sources=sources, targets=targets)
        ends = np.array([*self.weights]).T
        streets = coo_array(([*self.weights.values()], ends), (SIDE**2,) * 2)
        require_equal(answer["distances"], dijkstra(streets, False, sources)[:, targets], "a grid")
        return elapsed


def repeated():
    grid = Grid()
    street = grid.main_streets[0]
    pairs = [grid.draw.sample(range(SIDE**2), 2) for _ in range(2000)]
    with grid.served(**NO_REBUILD) as (admin, client):
        times = []
        for count in (2, REWEIGHTINGS):
            for turn in range(count):
                grid.reweight(client, street, 20 + turn % 2)
                client.get("/neighbors", id=0)  # or only the last of many would be taken in
            eventually(lambda: time.sleep(0.5) or not metric(admin, "repair_lag"), 20)
            times.append(median([client.post("/distance/pairs", pairs=pairs)[0] for _ in range(3)]))
        grid.matrix(client, pairs[0], [a for a, _ in pairs])
    return Row(
        f"2,000 pairs of a grid after one street was reweighted {REWEIGHTINGS:,} times, against twice",
        f"{times[1] / times[0]:.1f} times: {times[1]:.0f} ms against {times[0]:.0f} ms",
    )


def slower_streets():
    grid = Grid()
    ends = [grid.draw.sample(range(SIDE**2), 100) for _ in range(2)]
    with grid.served() as (admin, client):
        admin.reindex()  # so that the worker has begun to rest
        admin.until_held()
        quiet, facts = (
            median([grid.matrix(client, *ends) for _ in range(3)]),
            admin.answer("/index"),
        )
        for street in grid.main_streets:
            grid.reweight(client, street, 100)
        started, times = time.perf_counter(), []
        while admin.answer("/index")["index"] == facts["index"]:
            times.append(client.post("/distance/matrix", sources=ends[0], targets=ends[1])[0])
        seconds, build = time.perf_counter() - started, facts["seconds"]["total"]
        grid.matrix(client, *ends)
    return Row(
        "100 × 100 matrices of that grid, after three main roads got slower",
        f"{median(times) / quiet:.0f} times as long, until a rebuild ends it after {seconds:.1f} s, or "
        f"{seconds / build:.1f} times a build",
    )


def run(options):
    yield from on_nodes(HOPMARK, "")
    if options.earlier:
        for row in on_nodes(options.earlier, ", in the earlier release"):
            yield Row(row.what, "", row.measured)
    yield repeated()
    yield slower_streets()
