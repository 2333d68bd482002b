"""What a newcomer waits for: the demo's first answer and first change, with no kernel compiled yet."""

import tempfile
import time
from pathlib import Path

from benchmarks.support.results import Row
from tests.support.processes import Serve

PAIR = {"source": "1", "target": "9000"}


def first_steps(**program):
    with tempfile.TemporaryDirectory() as scratch:
        started, cache = time.perf_counter(), {"NUMBA_CACHE_DIR": str(Path(scratch, "kernels"))}
        with (
            Serve(Path(scratch, "data"), "--demo", **cache, **program) as serve,
            serve.client(600) as client,
        ):
            client.answer("/distance", **PAIR)
            answered = time.perf_counter() - started
            if program:
                return answered, None
            client.patch("/admin/edges", json={"add": [list(PAIR.values())]}).raise_for_status()
            if client.answer("/distance", **PAIR)["distance"] != 1:
                raise SystemExit("A change did not show.")
            return answered, time.perf_counter() - started


def run(options):
    answered, changed = first_steps()
    row = Row("From `serve --demo` to its first answer, compiling", f"{answered:.0f} s")
    if options.earlier:
        earlier, _ = first_steps(program=options.earlier)
        row.beside_a_release = (
            f"{earlier / answered:.1f} times faster than the earlier release's {earlier:.0f} s"
        )
    yield row
    yield Row("And on to the first answer that shows a change", f"{changed:.0f} s from the start")
