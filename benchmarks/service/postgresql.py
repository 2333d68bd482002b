"""Exact dblp with its venues, one request at a time, beside the same questions in PostgreSQL."""

import random
import tempfile

import numpy as np

from benchmarks.service.searching import GRAPHS, served
from benchmarks.support.memory import settled
from benchmarks.support.postgres import postgres
from benchmarks.support.results import Row
from benchmarks.support.stopwatch import TimedClient
from tests.support.datasets import Reference, real_holders


class Questions:
    """Each method puts a new one to both. It gives our time and rows, and then theirs."""

    def __init__(self, ours, theirs, ids, keywords):
        self.ours, self.theirs, self.ids, self.keywords = ours, theirs, ids, keywords
        self.draw = random.Random(0)

    def distance(self):
        source, target = self.draw.sample(self.ids, 2)
        elapsed, answer = self.ours.get("/distance", source=source, target=target)
        return elapsed, [(answer["distance"],)], *self.theirs.ask("distance", source, target)

    def matrix(self):
        source, *targets = self.draw.sample(self.ids, 1001)
        elapsed, answer = self.ours.post("/distance/matrix", sources=[source], targets=targets)
        listed = f"{{{','.join(targets)}}}"
        return elapsed, zip(answer["distances"][0]), *self.theirs.ask("matrix", source, listed)

    def search(self):
        source, keyword = self.draw.choice(self.ids), self.draw.choice(self.keywords)
        elapsed, answer = self.ours.get("/search", source=source, keyword=keyword)
        rows = [(own["distance"], own["id"]) for own in answer["results"]]
        return elapsed, rows, *self.theirs.ask("search", source, keyword)

    def neighbors(self):
        elapsed, answer = self.ours.get("/neighbors", id=(id := self.draw.choice(self.ids)))
        return elapsed, [(own["id"],) for own in answer["nodes"]], *self.theirs.ask("neighbors", id)

    def mutual(self):
        source = target = self.draw.choice(self.ids)
        for _ in range(2):  # both sides take these steps, which warms both alike
            self.theirs.ask("neighbors", target)
            target = self.draw.choice(self.ours.get("/neighbors", id=target)[1]["nodes"])["id"]
        elapsed, answer = self.ours.get("/mutual", source=source, target=target)
        rows = [(own["id"],) for own in answer["nodes"]]
        return elapsed, rows, *self.theirs.ask("mutual", source, target)

    def suggestions(self, **more):
        id = self.draw.choice(self.ids)
        elapsed, answer = self.ours.get("/suggestions", source=id, **more)
        rows = [(own["id"], own["mutual"]) for own in answer["results"]]
        return elapsed, rows, *self.theirs.ask("suggestions", id)


def compared(title, ask, count):
    times = []
    for _ in range(count):
        ours, our_rows, theirs, their_rows = ask()
        if [
            tuple(None if cell is None else str(cell) for cell in row) for row in our_rows
        ] != their_rows:
            raise SystemExit(f"Hopmark and PostgreSQL disagree: {title}.")
        times.append((ours, theirs))
    (ours, theirs), tails = np.percentile(times, [50, 99], axis=0)
    ratio = max(ours / theirs, theirs / ours)
    measured = f"{ratio:,.{int(ratio < 20)}f} times {'faster' if ours < theirs else 'slower'}: "
    measured += f"{ours:.2f} ms against {theirs:,.2f} ms"
    return Row(title, measured + f"; p99 {tails[0]:.2f} against {tails[1]:.2f} ms" * (count >= 500))


def run(options):
    reference, file = Reference(GRAPHS / "dblp.txt.gz"), "dblp.keywords.tsv.gz"
    holders, keywords = real_holders(GRAPHS / file)
    with (
        tempfile.TemporaryDirectory() as folder,
        served(folder, GRAPHS / "dblp.txt.gz", file) as serve,
        serve.client(1200) as admin,
        postgres(reference, holders) as database,
    ):
        settled(admin, folder)
        own = Questions(TimedClient(serve.url), database, reference.ids, keywords)
        yield compared("1 × 1,000 matrix", own.matrix, 9)
        yield compared("Top-10 search", own.search, 500)
        yield compared("One distance", own.distance, 2000)
        yield compared("Suggestions", own.suggestions, 5000)
        yield compared(
            "The same with `min_revision=0`", lambda: own.suggestions(min_revision=0), 5000
        )
        yield compared("Mutual neighbours", own.mutual, 5000)
        yield compared("Neighbours", own.neighbors, 5000)
