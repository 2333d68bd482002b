"""A service whose queries are timed one at a time, each in turn with a plain `/distance`."""

import contextlib
import random
import tempfile

import numpy as np

from benchmarks.support.memory import settled
from benchmarks.support.results import Row
from benchmarks.support.stopwatch import TimedClient
from tests.support.datasets import DATA
from tests.support.processes import Serve

CALLS, CHECKED = 2000, 200


class Service:
    def __init__(self, serve, admin, ids):
        self.client, self.admin, self.ids, self.draw = (
            TimedClient(serve.url),
            admin,
            ids,
            random.Random(0),
        )

    def pair(self, ids=None):
        return dict(zip(("source", "target"), self.draw.sample(ids or self.ids, 2), strict=True))

    def row(self, title, route, ask, check, unit=None, checked=CHECKED, method="get"):
        """`unit` makes the parameters of the call to compare with; by default a plain `/distance`."""
        times = []
        for turn in range(CALLS):
            base = (
                self.client.get(route, **unit())
                if unit
                else self.client.get("/distance", **self.pair())
            )
            elapsed, answer = getattr(self.client, method)(route, **(asked := ask()))
            times.append((elapsed, base[0]))
            if turn < checked:
                check(asked, answer)
        (ours, base), tail = np.median(times, axis=0), np.percentile(times, 99, axis=0)[0]
        measured = f"{ours / base:.1f} times {'the same without' if unit else '`/distance`'}"
        return Row(title, f"{measured}: {ours:.2f} ms against {base:.2f} ms; p99 {tail:.1f} ms")


@contextlib.contextmanager
def serving(file, ids, *flags):
    with (
        tempfile.TemporaryDirectory() as folder,
        Serve(folder, DATA / "graphs" / file, *flags) as serve,
        serve.client(1200) as admin,
    ):
        settled(admin, folder)
        yield Service(serve, admin, ids)


def require(is_right, what):
    if not is_right:
        raise SystemExit(f"Wrong answers from {what}.")
