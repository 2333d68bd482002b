"""Runs the benchmarks and prints their table."""

import argparse
import importlib
from pathlib import Path

from benchmarks.results import HEADING, hardware
from tests.support.datasets import DATA, ROOT

BENCHMARKS = ["building", "serving", "searching", "reading", "accuracy", "growth"]


def main():
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"of {', '.join(BENCHMARKS)}; default: all"
    )
    parser.add_argument(
        "--plots", type=Path, default=ROOT / "docs" / "images", help="where plots go"
    )
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"no benchmark is called {unknown.pop()}")
    if not DATA.is_dir():
        parser.error("set HOPMARK_DATA to the folder of public graphs; see docs/benchmarks.md")
    print(f"{hardware()}\n\n{HEADING}", flush=True)
    for name in options.names or BENCHMARKS:
        for row in importlib.import_module(f"benchmarks.{name}").run(options):
            print(row.markdown(), flush=True)


if __name__ == "__main__":
    main()
