"""The paper's three approximate methods on its own graphs, by `hopmark evaluate`."""

import json
import math
import subprocess

from benchmarks.support.results import Row
from tests.support.datasets import DATA
from tests.support.processes import HOPMARK

# For each graph: its nodes, the H of the paper's sketch, and that of one in our order with radius 1.
GRAPHS = {
    "dblp": (317_080, 1600, 2150),
    "twitter": (81_306, 800, 3200),
    "cnr-2000": (325_557, 800, 3200),
}
MEASURED = (
    "{relative_stretch:.2%} stretch, {entries_per_node:.0f} entries a node, at most "
    "+{max_additive_stretch:.0f}, {false_disconnects} false disconnects in "
    "{reachable_pairs:,} reachable pairs"
)


def run(options):
    for name, (nodes, papers, ours) in GRAPHS.items():
        root = math.ceil(nodes**0.5)
        for what, flags in {
            f"sketch, H = {ours}, radius 1": f"sketch --landmarks {ours} --radius 1 --order auto",
            f"sketch, H = {papers}": f"sketch --landmarks {papers} --order auto",
            f"sketch, H = {papers}, degree order": f"sketch --landmarks {papers} --order degree",
            f"thorup-zwick, H = {root}": f"thorup-zwick --landmarks {root}",
            "das-sarma": "das-sarma --repetitions 5",
        }.items():
            file = DATA / "graphs" / f"{name}.txt.gz"
            command = [HOPMARK, "evaluate", file, "--json", "--method", *flags.split()]
            output = subprocess.check_output(command, stderr=subprocess.DEVNULL)
            (result,) = json.loads(output)["results"]
            yield Row(f"{name}, {what}", result.get("error") or MEASURED.format(**result))
