"""Exact dblp under changes: held-out edges are added, with one removal to four additions."""

import random
import re
import shutil
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkit
import numpy as np
import redis
from networkit.dynamics import GraphEvent, GraphEventType

from benchmarks.service.searching import GRAPHS, bidirectional, served
from benchmarks.support.load import PairLoad
from benchmarks.support.memory import settled, store_url
from benchmarks.support.results import Row, require_equal
from benchmarks.support.stopwatch import TimedClient, median, questions, timed
from hopmark import Index
from tests.support.datasets import Reference, lines_of, real_holders
from tests.support.graphs import as_floats
from tests.support.processes import Api, Client, Serve, eventually

CHANGES, RATE, SECONDS, WRITERS, ROUNDS = 10_000, 200, 120, 16, 1000
NO_REBUILD = {"rebuild_after_seconds": 10**6}


class Changing:
    """The graph without some of its edges, in NetworKit, which follows the changes as the oracle."""

    def __init__(self, reference):
        edges = np.random.default_rng(0).permutation(reference.distinct_edges()).tolist()
        self.ids, self._draw, self._count = reference.ids, random.Random(0), 0
        self._held_out, self.present = edges[: RATE * SECONDS], edges[RATE * SECONDS :]
        self._doomed = self.present[: RATE * SECONDS]
        self.graph = networkit.Graph(len(self.ids))
        for edge in self.present:
            self.graph.addEdge(*edge)

    def text(self):
        loops = ((node, node) for node in range(len(self.ids)))
        return "".join(f"{self.ids[a]} {self.ids[b]}\n" for a, b in (*self.present, *loops))

    def next_change(self):
        """The body of a PATCH, and a pair whose distance it is likely to change."""
        self._count += 1
        is_removal = self._count % 5 == 0
        a, b = (self._doomed if is_removal else self._held_out).pop()
        (self.graph.removeEdge if is_removal else self.graph.addEdge)(a, b)
        beyond = self._draw.choice([b, *self.graph.iterNeighbors(b)])
        return {"remove" if is_removal else "add": [[self.ids[a], self.ids[b]]]}, (a, beyond)

    def change_and_read(self, writer, reader):
        """The milliseconds of a PATCH and of the query after it, and whether that was right."""
        body, (a, b) = self.next_change()
        writing, receipt = writer.patch("/admin/edges", **body)
        reading, answer = reader.get("/distance", source=self.ids[a], target=self.ids[b])
        truth = bidirectional(self.graph, a, b) if a != b else 0
        found = as_floats(answer["distance"]), answer["exact"], answer["revision"]
        return writing + reading, found == (truth, True, receipt["revision"])


def metric(client, name):
    return float(re.search(rf"(?m)^hopmark_{name} (.+)", client.get("/metrics").text)[1])


def read_your_writes(changing, writer, reader, quiet, ask):
    turns = [(*changing.change_and_read(writer, reader), ask(quiet)[0]) for _ in range(CHANGES)]
    times, are_right, units = zip(*turns, strict=True)
    wrong, unit = are_right.count(False), median(units)
    what = "Stale or wrong answers, writing on one process and reading on another"
    yield Row(what, f"{wrong} of {CHANGES:,}")
    yield Row(
        "One `PATCH` and the query that sees it, median",
        f"{median(times) / unit:.1f} quiet `/distance` calls: {median(times):.2f} ms against {unit:.2f} ms",
    )


def repair_from_scratch(folder, rebuild_seconds):
    """A new process finds all the changes in the log."""
    with Api(redis_url=store_url(folder)) as process, Client(process.url) as client:
        client.until_held()
        started = time.perf_counter()
        eventually(lambda: time.sleep(0.2) or not metric(client, "repair_lag"))
        seconds, size = time.perf_counter() - started, metric(client, "repair_bytes")
    return Row(
        f"Repairing those {CHANGES:,} changes, against a rebuild from file to served",
        f"{seconds / rebuild_seconds:.2f} times: {seconds:.1f} s against {rebuild_seconds:.0f} s, "
        f"in {size / 1e6:.0f} MB",
    )


def proven_share(changing, admin):
    draw, ids = random.Random(1), changing.ids
    pairs = [draw.sample(range(len(ids)), 2) for _ in range(60_000)]
    before = metric(admin, 'answers_total{by="search"}')
    answer = admin.post("/distance/pairs", json={"pairs": [[ids[a], ids[b]] for a, b in pairs]})
    share = 1 - (metric(admin, 'answers_total{by="search"}') - before) / len(pairs)
    truth = [bidirectional(changing.graph, *pair) for pair in pairs]
    require_equal(as_floats(answer.json()["distances"]), truth, "repaired labels")
    what = f"With {CHANGES:,} changes not folded in: random pairs that labels alone prove"
    return Row(what, f"{share:.2%} of {len(pairs):,}")


def against_quiet(changed, quiet, asked):
    for what, ask in asked.items():
        times = [[ask(client)[0] for client in (changed, quiet)] for _ in range(ROUNDS)]
        ours, calm = map(median, zip(*times, strict=True))
        tails = np.percentile(times, 99, axis=0)
        yield Row(
            f"Then: {what}, against its quiet time",
            f"{ours / calm:.2f} times: {ours:.2f} ms against {calm:.2f} ms; "
            f"p99 {tails[0]:.1f} against {tails[1]:.1f} ms",
        )


def under_a_stream(changing, serve, admin, load):
    def write(bodies):
        """Changes touch distinct edges, so their order does not matter."""
        client, started = TimedClient(serve.url), time.perf_counter()
        for count, body in enumerate(bodies):
            elapsed = time.perf_counter() - started
            time.sleep(max(count * SECONDS / len(bodies) - elapsed, 0))
            client.patch("/admin/edges", **body)
        return time.perf_counter() - started

    bodies = [changing.next_change()[0] for _ in range(RATE * SECONDS)]
    calm, first = load.on(serve.url, 15), admin.answer("/index")["index"]
    with ThreadPoolExecutor(WRITERS + 1) as pool:
        loading = pool.submit(load.on, serve.url, SECONDS)
        writing = [pool.submit(write, bodies[own::WRITERS]) for own in range(WRITERS)]
        busy, has_switched = loading.result(), admin.answer("/index")["index"] != first
        rate = len(bodies) / max(part.result() for part in writing)
    proven_share(changing, admin)  # which checks the answers after it all
    return Row(
        f"`/distance` during {rate:.0f} changes a second for {SECONDS} s, "
        f"with {'a' if has_switched else 'an unfinished'} rebuild",
        f"{busy.errors:.0f} errors; {busy.rate / calm.rate:.2f} times its quiet rate: {busy}, against {calm}",
    )


def against_networkit():
    number, rows = {}, map(str.split, lines_of(GRAPHS / "facebook-wosn-monthly.tsv.gz")[1:])
    edges = [[number.setdefault(id, len(number)) for id in row[:2]] for row in rows]
    first, later = edges[:60_000], edges[60_000:61_000]
    nodes = int(np.max(first + later)) + 1
    graph = networkit.Graph(nodes)
    for edge in first:
        graph.addEdge(*edge)
    peer = networkit.distance.DynPrunedLandmarkLabeling(graph).run()
    index = Index.from_edges(first + [[node, node] for node in range(nodes)], method="exact")

    def add_to_peer(a, b):
        graph.addEdge(a, b)
        peer.update(GraphEvent(GraphEventType.EDGE_ADDITION, a, b, 1))

    times = [
        (timed(index.change_edges, add=[edge])[0], timed(add_to_peer, *edge)[0]) for edge in later
    ]
    pairs = np.random.default_rng(0).integers(nodes, size=(5000, 2)).tolist()
    truth = [bidirectional(graph, a, b) if a != b else 0 for a, b in pairs]
    require_equal(index.pairs(pairs), truth, "an Index with changes")
    ours, theirs = np.mean(times[1:], axis=0)  # the first loads the kernels
    return Row(
        "An addition on 60,000 edges of facebook-wosn, against NetworKit's dynamic labels; mean",
        f"{theirs / ours:.1f} times faster: {ours:.2f} ms against {theirs:.2f} ms",
    )


def run(options):
    yield against_networkit()  # first, which also compiles the repairs
    reference, keywords = Reference(GRAPHS / "dblp.txt.gz"), "dblp.keywords.tsv.gz"
    asked, changing = (
        questions(reference.ids, real_holders(GRAPHS / keywords)[1]),
        Changing(reference),
    )
    with tempfile.TemporaryDirectory() as scratch:
        edges, folder, twin = (Path(scratch, name) for name in ("edges.txt", "data", "twin"))
        edges.write_text(changing.text())
        with served(folder, edges, keywords) as serve, serve.client(1200) as admin:
            rebuild_seconds = admin.answer("/index")["seconds"]["total"]
            settled(admin, folder)
        shutil.copytree(folder, twin)
        with (
            Serve(twin) as calm,
            calm.client() as calm_admin,
        ):
            with Serve(folder, **NO_REBUILD) as serve, serve.client() as admin:
                with (
                    Api(redis_url=store_url(folder), **NO_REBUILD) as other,
                    Client(other.url) as client,
                ):
                    for own in (calm_admin, admin, client):
                        own.until_held()
                    writer, reader, quiet = (TimedClient(p.url) for p in (other, serve, calm))
                    yield from read_your_writes(
                        changing, writer, reader, quiet, asked["`/distance`"]
                    )
                eventually(lambda: not metric(admin, "repair_lag"))
                yield proven_share(changing, admin)
                yield from against_quiet(*(TimedClient(p.url) for p in (serve, calm)), asked)
                yield repair_from_scratch(folder, rebuild_seconds)
            with redis.Redis.from_url(store_url(twin)) as server:  # as if it was built long ago
                server.hdel("{hopmark}:state", "rest_until")
            changing = Changing(reference)
            load = PairLoad(reference, Path(scratch), [(*e, 1) for e in changing.present[-10_000:]])
            yield under_a_stream(changing, calm, calm_admin, load)
