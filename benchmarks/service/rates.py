"""Exact dblp with its venues under load: each kind of query, beside a route that does nothing."""

import random
import sys
import tempfile

from benchmarks.service.searching import GRAPHS, served
from benchmarks.support.load import DISTINCT, PairLoad, Requests
from benchmarks.support.memory import settled
from benchmarks.support.results import Row
from benchmarks.support.stopwatch import TimedClient, median
from tests.support.datasets import ROOT, Reference, real_holders
from tests.support.processes import Process

ROUNDS, SECONDS, CALLS = 3, 3, 5000


def loads(reference, keywords, folder):
    """By title, each with its route."""
    draw, ids, arcs = (
        random.Random(0),
        reference.ids,
        (reference.matrix + reference.matrix.T).tocsr(),
    )

    def two_steps_apart():
        source = target = draw.randrange(len(ids))
        for _ in range(2):
            target = draw.choice(arcs.indices[arcs.indptr[target] : arcs.indptr[target + 1]])
        return f"source={ids[source]}&target={ids[target]}"

    for title, spelling in {
        "`/distance`": "source={0}&target={1}",
        "`/distance`, with `target` first": "target={1}&source={0}",
        "`/distance`, with `max_distance`": "max_distance=30&source={0}&target={1}",
        "`/distance`, with `min_revision=0`": "source={0}&target={1}&min_revision=0",
    }.items():
        yield title, "/distance", PairLoad(reference, folder, spelling=spelling)
    for title, route, query in [
        ("`/neighbors`", "/neighbors", lambda: f"id={draw.choice(ids)}"),
        ("`/mutual`, of a pair that has some", "/mutual", two_steps_apart),
        ("`/suggestions`", "/suggestions", lambda: f"source={draw.choice(ids)}"),
        (
            "Top-10 `/search`",
            "/search",
            lambda: f"source={draw.choice(ids)}&keyword={draw.choice(keywords)}",
        ),
    ]:
        yield title, route, Requests(folder, (f"{route}?{query()}" for _ in range(DISTINCT)))


def against_an_empty_route(title, route, load, url):
    with Process(
        [sys.executable, "-m", "benchmarks.support.empty_route", route], cwd=ROOT
    ) as empty:
        urls = [url, empty.wait_for(r"Listening on (\S+)")[1]]
        rounds = [[load.on(own, SECONDS) for own in urls] for _ in range(ROUNDS)]
    if any(ours.errors or (route == "/distance" and not ours.checked) for ours, _ in rounds):
        raise SystemExit("Requests failed under load.")
    ours, baseline = sorted(rounds, key=lambda pair: pair[0].rate / pair[1].rate)[ROUNDS // 2]
    return Row(
        title,
        f"{ours.rate / baseline.rate:.1f} times its rate: {ours.rate:,.0f}/s against "
        f"{baseline.rate:,.0f}/s; median {ours.median_ms:.1f} ms, p99 {ours.p99_ms:.1f} ms",
    )


def without_a_trip(url, ids):
    client, draw = TimedClient(url), random.Random(1)

    def call(**more):
        return client.get("/distance", source=draw.choice(ids), target=draw.choice(ids), **more)[0]

    times = [(call(), call(min_revision=0)) for _ in range(CALLS)]
    usual, at_hand = map(median, zip(*times, strict=True))
    return Row(
        "One `/distance` at a time with `min_revision=0`, against one without",
        f"{usual / at_hand:.1f} times faster: {at_hand:.3f} ms against {usual:.3f} ms",
    )


def run(options):
    reference, file = Reference(GRAPHS / "dblp.txt.gz"), "dblp.keywords.tsv.gz"
    with (
        tempfile.TemporaryDirectory() as folder,
        tempfile.TemporaryDirectory() as scratch,
        served(folder, GRAPHS / "dblp.txt.gz", file) as serve,
        serve.client(1200) as admin,
    ):
        settled(admin, folder)
        for own in loads(reference, real_holders(GRAPHS / file)[1], scratch):
            yield against_an_empty_route(*own, serve.url)
        yield without_a_trip(serve.url, reference.ids)
