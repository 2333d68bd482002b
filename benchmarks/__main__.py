"""Runs the benchmarks and prints their table."""

import argparse
import importlib

from benchmarks.results import HEADING, hardware
from tests.support.datasets import DATA

BENCHMARKS = ["building", "serving", "searching"]


def main():
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"of {', '.join(BENCHMARKS)}; default: all"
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
