"""Runs the benchmarks, prints their tables, and with --write puts them into docs/benchmarks.md."""

import argparse
import importlib
import re
import tempfile
from pathlib import Path

from benchmarks.support.results import HEADING, hardware
from tests.support.datasets import DATA, ROOT

FOLDER = Path(__file__).parent
BENCHMARKS = {
    file.stem: f"benchmarks.{group}.{file.stem}"
    for group in ("builds", "service")
    for file in sorted((FOLDER / group).glob("[a-z]*.py"))
}
PAGE = ROOT / "docs" / "benchmarks.md"


def write(name, table):
    block = f"<!-- {name} -->\n{table}\n\n*{hardware()}*\n<!-- end -->"
    PAGE.write_text(
        re.sub(rf"(?s)<!-- {name} -->.*?<!-- end -->", lambda _: block, PAGE.read_text())
    )


def main():
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"of {', '.join(BENCHMARKS)}; default: all"
    )
    parser.add_argument(
        "--outside", type=Path, metavar="PROGRAM", help="another labelling program to time"
    )
    parser.add_argument(
        "--earlier", metavar="PROGRAM", help="the hopmark command of an earlier release, to time"
    )
    parser.add_argument(
        "--write", action="store_true", help="update the tables and plots of the docs"
    )
    parser.add_argument("--short", action="store_true", help="soak with each kind of fault once")
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"no benchmark is called {unknown.pop()}")
    if not DATA.is_dir():
        parser.error("set HOPMARK_DATA to the folder of public graphs; see docs/benchmarks.md")
    options.plots = PAGE.with_name("images") if options.write else Path(tempfile.mkdtemp())
    print(f"{hardware()}. Plots go to {options.plots}.")
    for name in options.names or BENCHMARKS:
        lines = [HEADING]
        print(f"\n{name}\n\n{HEADING}", flush=True)
        for row in importlib.import_module(BENCHMARKS[name]).run(options):
            lines += [row.markdown(is_for_the_docs=True)] if row.measured else []
            print(row.markdown(), flush=True)
        if options.write:
            write(name, "\n".join(lines))


if __name__ == "__main__":
    main()
