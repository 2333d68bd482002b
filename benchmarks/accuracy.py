"""The paper's three approximate methods on its own graphs, by `hopmark evaluate`."""

import json
import math
import subprocess

from benchmarks.results import Row
from tests.support.datasets import DATA
from tests.support.processes import HOPMARK

# For each graph: its nodes, the sketch's H, and the most stretch and entries that it may have.
GRAPHS = {
    "dblp": (317_080, 1600, 0.015, 320),
    "twitter": (81_306, 800, 0.0029, math.inf),
    "cnr-2000": (325_557, 800, None, None),
}


def run(options):
    for name, (nodes, landmarks, most_stretch, most_entries) in GRAPHS.items():
        for flags in (
            ["--method", "sketch", "--landmarks", landmarks],
            [
                "--method",
                "thorup-zwick,das-sarma",
                "--landmarks",
                math.ceil(nodes**0.5),
                "--repetitions",
                5,
            ],
        ):
            command = [
                HOPMARK,
                "evaluate",
                DATA / "graphs" / f"{name}.txt.gz",
                "--json",
                *map(str, flags),
            ]
            found = json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL))
            for result in found["results"]:
                row = Row(
                    f"{name}, {result['method']}, H = {result['landmarks']}".removesuffix(
                        ", H = 0"
                    ),
                    result.get("error", ""),
                )
                row.measured = row.measured or (
                    "{relative_stretch:.2%} stretch, {entries_per_node:.0f} entries a node, at most "
                    "+{max_additive_stretch:.0f}, {false_disconnects} false disconnects in "
                    "{reachable_pairs:,} reachable pairs"
                ).format(**result)
                if result["method"] == "sketch" and most_stretch:
                    row.target = f"{most_stretch:.2%}" + f", {most_entries} entries" * (
                        most_entries < math.inf
                    )
                    row.met = (
                        result["relative_stretch"] <= most_stretch
                        and result["entries_per_node"] <= most_entries
                    )
                yield row
