"""How labels grow with n on random graphs, beside the paper's exponents."""

import math

import numpy as np
import pyarrow as pa
from matplotlib.figure import Figure

from benchmarks.support.results import Row
from hopmark.core.graph.csr import build_graph
from hopmark.core.graph.generators.random_graphs import erdos_renyi, power_law
from hopmark.core.labels.build.accuracy import measure, verify
from hopmark.core.labels.build.methods import choose_scheme
from hopmark.core.labels.build.samples import draw_sample
from hopmark.core.labels.build.workbench import Workbench
from hopmark.core.options import BuildOptions

POWER_LAW_SIZES, ERDOS_RENYI_SIZES = 4000 * 3 ** np.arange(5), 1000 * 2 ** np.arange(8)
BETAS, DELTA, SEEDS = [2.2, 2.5, 2.8, 3.5], 8, 3


def trial(n, edges, **options):
    """Entries per node and relative stretch, from the labels of a sample."""
    graph = build_graph(pa.array(np.arange(n)).cast(pa.string()), *edges, None, directed=False)
    options = BuildOptions(**options, order="degree", memory_budget="1000GB")
    bench = Workbench(graph, options)
    _, scheme = choose_scheme(bench, options, bench.budget)
    sample = draw_sample(graph, 20, 20, 0, bench.threads, lambda: None)
    estimates, proven = bench.estimates(scheme, sample)
    verify(graph, sample, estimates, proven)
    ranks = np.random.default_rng(0).integers(n, size=400).astype(np.int32)
    return len(scheme.label(0, ranks)[0].hubs) / len(ranks), measure(
        sample, estimates
    ).relative_stretch


def curve(axes, name, sizes, results, exponent, is_exact=False):
    entries, stretch = np.mean(results, axis=1).T
    (line,) = axes.loglog(sizes, entries, "o-", label=name)
    axes.loglog(sizes, entries[0] * (sizes / sizes[0]) ** exponent, ":", color=line.get_color())
    slope = np.polyfit(np.log(sizes), np.log(entries), 1)[0]
    measured = f"n^{slope:.2f}, to {entries[-1]:,.0f} at n = {sizes[-1]:,}"
    if not is_exact:
        measured += f"; stretch at most {stretch.max():.2%}"
    return Row(f"Entries per node, {name}", f"{measured}. The paper: n^{exponent:.2f}")


def run(options):
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    for beta in BETAS:
        results = [
            [
                trial(n, power_law(n, beta, 7, seed), preset="power-law", beta=beta, delta=DELTA)
                for seed in range(SEEDS)
            ]
            for n in POWER_LAW_SIZES.tolist()
        ]
        exponent = 0.5 if beta > 3 else max((beta - 2) / (beta - 1), (3 - beta) / (4 - beta))
        yield curve(left, f"β = {beta}", POWER_LAW_SIZES, results, exponent)
    for name, exponent, sizes, method in [
        ("Erdős–Rényi, exact labels", 1, ERDOS_RENYI_SIZES[:5], {"method": "exact"}),
        ("Erdős–Rényi, balls", 0.5, ERDOS_RENYI_SIZES, {"preset": "erdos-renyi"}),
    ]:
        results = [
            [trial(n, erdos_renyi(n, 2 * math.log(n) / n, 0), **method)] for n in sizes.tolist()
        ]
        yield curve(right, name, sizes, results, exponent, is_exact="method" in method)
    left.set_title(f"The power-law preset, δ = {DELTA}")
    right.set_title("p = 2 ln n / n")
    for axes in (left, right):
        axes.set(xlabel="Nodes (dotted: the paper's exponent)", ylabel="Entries per node")
        axes.legend(fontsize=8)
    figure.savefig(options.plots / "growth.png", dpi=110)
