"""`GET /distance` under load, beside a route that does nothing."""

import sys
import tempfile
from pathlib import Path

from benchmarks.load import PairLoad
from benchmarks.results import Row
from tests.support.datasets import DATA, ROOT, Reference
from tests.support.processes import Process, Serve

ROUNDS, SECONDS = 3, 8


def run(options):
    path = DATA / "graphs" / "dblp.txt.gz"
    with (
        tempfile.TemporaryDirectory() as scratch,
        Serve(Path(scratch) / "data", path, "--method", "exact") as serve,
        serve.client(1200),
        Process([sys.executable, "-m", "benchmarks.empty_route"], cwd=ROOT) as empty,
    ):
        load = PairLoad(Reference(path), Path(scratch))
        urls = [serve.url, empty.wait_for(r"Listening on (\S+)")[1]]
        rounds = [[load.on(url, SECONDS) for url in urls] for _ in range(ROUNDS)]
    ours, baseline = sorted(rounds, key=lambda pair: pair[0].rate / pair[1].rate)[ROUNDS // 2]
    if any(first.errors or not first.checked for first, _ in rounds):
        raise SystemExit("Requests failed under load.")
    ratio = ours.rate / baseline.rate
    yield Row(
        "`GET /distance` on exact dblp, against an empty FastAPI route",
        f"{ratio:.2f} times its rate: {ours}, against {baseline}",
        "half its rate",
        ratio >= 0.5,
    )
