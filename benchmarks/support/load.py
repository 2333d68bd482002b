"""Load from wrk, for a bounded time, on a server that the benchmark started on loopback."""

import math
import random
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

CONNECTIONS = 64
DISTINCT = 200_000  # requests, whose labels no cache of the CPU can hold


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


class Requests:
    def __init__(self, folder, urls, known=()):
        """`known` has pairs of ids, each with the distance that its answer must have."""
        if shutil.which("wrk") is None:
            raise SystemExit("This benchmark needs wrk on the PATH.")
        own = Path(tempfile.mkdtemp(dir=folder))
        self.files = [own / "urls.txt", own / "known.txt"]
        self.files[0].write_text("\n".join(urls))
        lines = (f"{a} {b} {'null' if d == math.inf else f'{d:.0f}'}" for a, b, d in known)
        self.files[1].write_text("\n".join(lines))

    def on(self, url, seconds):
        script = Path(__file__).with_name("requests.lua")
        flags = ["-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "--timeout", "10s", "-s", script]
        output = subprocess.check_output(["wrk", *flags, url, "--", *self.files], text=True)
        load = Load(*map(float, output.partition("RESULT")[2].split()))
        if load.wrong:
            raise SystemExit(f"{load.wrong:.0f} wrong answers under load.")
        return load


class PairLoad(Requests):
    def __init__(self, reference, folder, known=None, spelling="source={0}&target={1}"):
        """Uniform random pairs. One in twenty is of `known`: node numbers, with their distance."""
        draw, ids = random.Random(0), reference.ids
        known = [(ids[a], ids[b], d) for a, b, d in known or reference.random_pairs(50, 200)]
        pairs = (draw.choices(ids, k=2) if n % 20 else draw.choice(known) for n in range(DISTINCT))
        super().__init__(folder, (f"/distance?{spelling.format(*own)}" for own in pairs), known)
