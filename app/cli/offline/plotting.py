"""The plot of `hopmark evaluate`. It needs the extra `plot`."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure


def plot_trade_off(results: list[dict[str, Any]], title: str, path: Path) -> None:
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    curves: dict[str, list[dict[str, Any]]] = {}
    for result in results:
        if "error" not in result:
            curves.setdefault(result.get("preset") or result["method"], []).append(result)
    for (name, curve), marker in zip(curves.items(), "osD^vP*X", strict=False):
        points = [
            (result["entries_per_node"], 100 * result["relative_stretch"]) for result in curve
        ]
        axes.plot(*zip(*points, strict=True), marker=marker, label=name, clip_on=False)
        for result, point in zip(curve, points, strict=True):
            setting = "" if name == "exact" else str(result.get("repetitions", result["landmarks"]))
            axes.annotate(setting, point, xytext=(5, 4), textcoords="offset points", fontsize=7)
    axes.set_title(title, parse_math=False)
    axes.set(
        xlabel="Entries per node (points are marked with H, or repetitions)",
        ylabel="Relative stretch, %",
    )
    axes.set_yscale("symlog", linthresh=0.1)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlim=0, ylim=0)
    axes.grid(alpha=0.3)
    if curves:
        axes.legend()
    figure.savefig(path, dpi=130)
