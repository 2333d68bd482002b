"""`hopmark evaluate`: what each method costs in size and accuracy on one graph, with no service."""

import importlib.util
import json
from pathlib import Path
from typing import Annotated, Any

import typer

from hopmark.app.cli.display import err, out, print_notices, print_table, progress_bar
from hopmark.app.cli.flags import with_options
from hopmark.app.launch.dataset import File
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.options import BuildOptions
from hopmark.core.settings import Settings

_METHODS = ["sketch", "thorup-zwick", "das-sarma", "exact"]
_COLUMNS = {
    "Entries/node": ("entries_per_node", ".1f"),
    "Stretch": ("relative_stretch", ".3%"),
    "Max": ("max_relative_stretch", ".0%"),
    "Additive": ("mean_additive_stretch", ".3g"),
    "Max add.": ("max_additive_stretch", ".3g"),
    "False disc.": ("false_disconnects", ","),
    "Build s": ("build_seconds", ".2f"),
    "Query µs": ("query_microseconds", ".2f"),
}

_Values = list[str] | None


@with_options("reading", EdgeOptions, "Reading the edges")
def evaluate(
    reading: dict[str, Any],
    graph: Annotated[Path, typer.Argument(help="An edge file.")],
    method: Annotated[
        _Values,
        typer.Option("--method", "--methods", help=f"Some of {', '.join(_METHODS)}. Default: all."),
    ] = None,
    landmarks: Annotated[
        _Values, typer.Option(help="Values of H, such as 100,400. Default: the paper's.")
    ] = None,
    repetitions: Annotated[_Values, typer.Option(help="For das-sarma. Default: 5,10,20.")] = None,
    radius: Annotated[int | None, typer.Option(help="Of a sketch's balls. Default: 2.")] = None,
    preset: Annotated[_Values, typer.Option(help="Try these presets of the sketch.")] = None,
    beta: Annotated[float | None, typer.Option(help="For presets. Default: estimated.")] = None,
    delta: Annotated[float | None, typer.Option(help="For presets. Default: the paper's.")] = None,
    order: Annotated[
        str, typer.Option(help="degree, as in the paper; or betweenness, coverage or auto.")
    ] = "degree",
    pairs: Annotated[int, typer.Option(min=1, help="Random pairs to measure.")] = 20_000,
    sources: Annotated[int, typer.Option(min=1, help="Random sources that they start from.")] = 500,
    memory_budget: Annotated[
        str | None, typer.Option(help="Leave out what is larger, such as 500MB.")
    ] = None,
    threads: Annotated[int | None, typer.Option(help="Default: all cores.")] = None,
    seed: int = 0,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON rather than a table.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw stretch against size, as .png, .svg or .pdf.")
    ] = None,
) -> None:
    """Measure each method's accuracy and size on a graph, without a service."""
    from hopmark.core.formats.files import read_edges
    from hopmark.core.formats.limits import Limits
    from hopmark.core.labels.baselines import evaluation

    if plot is not None:
        _check_plot(plot)
    settings = Settings.with_flags()
    file = File.at(graph, reading, settings.max_upload_bytes)
    network, report = read_edges(
        file.content, file.name, EdgeOptions.checked(reading), Limits.of(settings)
    )
    print_notices({"graph": report.as_json()})
    shared = {"threads": threads, "seed": seed, "memory_budget": memory_budget}
    counts = _numbers(landmarks, "landmarks"), _numbers(repetitions, "repetitions")
    own = [
        trial
        | {
            "order": order if name in ("sketch", "exact") else None,
            "radius": radius if name == "sketch" else None,
        }
        for name in _items(method) or ([] if preset else _METHODS)
        for trial in evaluation.sweep(network.nodes, name, *counts)
    ]
    own += [{"preset": name, "beta": beta, "delta": delta} for name in _items(preset)]
    trials = [BuildOptions.checked(shared | trial) for trial in own]
    results: list[dict[str, Any]] = []
    with progress_bar() as show:
        show("Finding true distances", 0)
        sample = evaluation.evaluation_sample(network, pairs, sources, trials[0])

        def progress(phase: str, share: float) -> None:
            show(" ".join(_name(trials[len(results)].given())), len(results) / len(trials))

        for result in evaluation.evaluate(network, trials, sample, progress):
            results.append(result)
    facts = {"graph": file.name, "nodes": network.nodes, "edges": network.edges}
    facts |= {"pairs": int(sample.uniform.sum()), "sources": min(sources, network.nodes)}
    if as_json:
        print(json.dumps(facts | {"results": results}, indent=2))
    else:
        _print(facts, results)
    if plot is not None:
        from hopmark.app.cli.offline.plotting import plot_trade_off

        plot_trade_off(results, graph.name, plot)
        err.print(f"Wrote {plot}.")


def _check_plot(plot: Path) -> None:
    if importlib.util.find_spec("matplotlib") is None:
        raise HopmarkError(Code.INVALID_REQUEST, "--plot needs matplotlib: pip install matplotlib.")
    if plot.suffix not in (".png", ".svg", ".pdf") or not plot.parent.is_dir():
        raise HopmarkError(
            Code.INVALID_REQUEST, "Give --plot a .png, .svg or .pdf in a folder that exists."
        )


def _items(values: _Values) -> list[str]:
    return [item.strip() for value in values or [] for item in value.split(",") if item.strip()]


def _numbers(values: _Values, flag: str) -> list[int]:
    try:
        return [int(item) for item in _items(values)]
    except ValueError:
        raise HopmarkError(
            Code.INVALID_REQUEST, f"Give --{flag} whole numbers, such as 5,10."
        ) from None


def _name(trial: dict[str, Any]) -> list[str]:
    setting = (
        f"r = {trial['repetitions']}"
        if "repetitions" in trial
        else f"H = {trial.get('landmarks', 'n')}"
    )
    return [
        trial.get("preset") or trial["method"],
        setting if "preset" not in trial or "pairs" in trial else "",
    ]


def _print(facts: dict[str, Any], results: list[dict[str, Any]]) -> None:
    out.print(
        "{nodes:,} nodes, {edges:,} edges; {pairs:,} pairs from {sources:,} sources\n".format(
            **facts
        )
    )
    rows = [
        [*_name(result), *(format(result[key], form) for key, form in _COLUMNS.values())]
        for result in results
        if "error" not in result
    ]
    print_table(rows, ["Method", "Setting", *_COLUMNS], right=range(2, 2 + len(_COLUMNS)))
    for result in results:
        if "error" in result:
            out.print(f"Left out {' '.join(_name(result))}: {result['error']}", style="yellow")
