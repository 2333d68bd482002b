"""What a benchmark reports, and how it refuses a wrong answer."""

import os
import platform
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil


@dataclass
class Row:
    what: str
    measured: str
    beside_a_release: str = ""  # which is printed, and kept out of the docs

    def markdown(self, is_for_the_docs=False):
        parts = [self.measured] if is_for_the_docs else [self.measured, self.beside_a_release]
        return f"| {self.what} | {'; '.join(filter(None, parts))} |"


HEADING = "| What | Measured |\n|---|---|"


def require_equal(found, truth, what):
    """Stop the run: a fast wrong answer is no result."""
    if not np.allclose(np.asarray(found, float), np.asarray(truth, float), rtol=1e-9):
        raise SystemExit(f"Wrong answers from {what}.")


def hardware():
    details = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", details.read_text()) if details.exists() else None
    memory = psutil.virtual_memory().total / 2**30
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB, "
        f"Python {platform.python_version()}"
    )
