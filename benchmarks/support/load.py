"""Load from wrk, for a bounded time, on a server that the benchmark started on loopback."""

import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

CONNECTIONS = 64


@dataclass
class Load:
    rate: float
    median_ms: float
    p99_ms: float
    errors: float
    checked: float
    wrong: float

    def __str__(self):
        return f"{self.rate:,.0f}/s, median {self.median_ms:.1f} ms, p99 {self.p99_ms:.1f} ms"


class PairLoad:
    def __init__(self, reference, folder, known=None):
        """`known` has pairs of node numbers, each with its distance. Default: random ones."""
        if shutil.which("wrk") is None:
            raise SystemExit("This benchmark needs wrk on the PATH.")
        self.files = [folder / "ids.txt", folder / "known.txt"]
        ids = reference.ids
        self.files[0].write_text("\n".join(ids))
        lines = (
            f"{ids[a]} {ids[b]} {d:.0f}" for a, b, d in known or reference.random_pairs(50, 200)
        )
        self.files[1].write_text("\n".join(lines).replace("inf", "null"))

    def on(self, url, seconds):
        script = Path(__file__).with_name("pairs.lua")
        flags = ["-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "--timeout", "10s", "-s", script]
        output = subprocess.check_output(["wrk", *flags, url, "--", *self.files], text=True)
        load = Load(*map(float, output.partition("RESULT")[2].split()))
        if load.wrong:
            raise SystemExit(f"{load.wrong:.0f} wrong answers under load.")
        return load
