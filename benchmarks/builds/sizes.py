"""Exact labels of every public graph, in the default order beside an earlier release's."""

import json
import subprocess

from benchmarks.support.results import Row
from tests.support.datasets import DATA
from tests.support.processes import HOPMARK

GRAPHS = [
    "dblp.txt.gz",
    "twitter.txt.gz --directed",
    "slashdot.txt.gz --directed",
    "cnr-2000.txt.gz --directed",
    "wiki-vote.txt.gz --directed",
    "wikispeedia.tsv.gz --directed",
    "bitcoin-otc.csv.gz --directed",
    "deezer-hu.csv.gz",
    "facebook-pages.csv.gz",
    "facebook-wosn-monthly.tsv.gz",
    "new-york.gr.xz",
    "rome99.gr",
]


def exact_build(program, file, *flags):
    """Its seconds, and its entries for each node. `evaluate` stops at a wrong answer."""
    how = "--method exact --order auto --pairs 2000 --sources 20 --json"
    command = [program, "evaluate", file, *flags, *how.split()]
    (result,) = json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL))["results"]
    return result["build_seconds"], result["entries_per_node"]


def beside_a_release(what, earlier, *arguments):
    seconds, entries = exact_build(HOPMARK, *arguments)
    row = Row(what, f"{seconds:.2g} s, {entries:.1f} entries a node")
    if earlier:
        their_seconds, theirs = exact_build(earlier, *arguments)
        slower = their_seconds / seconds
        row.beside_a_release = (
            f"the earlier release takes {slower:.1f} times as long, for {theirs:.1f}"
        )
    return row


def run(options):
    for name, *flags in map(str.split, GRAPHS):
        what = name.split(".")[0] + ", directed" * ("--directed" in flags)
        yield beside_a_release(what, options.earlier, DATA / "graphs" / name, *flags)
