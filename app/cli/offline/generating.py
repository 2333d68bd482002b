"""`hopmark generate`: seeded random graphs."""

import gzip
import math
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from hopmark.app.cli.display import err
from hopmark.core.errors import Code, HopmarkError


def generate(
    model: Annotated[
        Literal["erdos-renyi", "power-law", "chung-lu"],
        typer.Argument(help="erdos-renyi, or power-law (Chung–Lu).", metavar="MODEL"),
    ],
    nodes: Annotated[int, typer.Option("--nodes", "-n", min=2, max=2**31 - 1)] = 10_000,
    mean_degree: Annotated[
        float | None,
        typer.Option(
            "--mean-degree", "--degree", min=0, help="Default: 2 ln n for erdos-renyi, else 7."
        ),
    ] = None,
    beta: Annotated[float, typer.Option(help="The power law's exponent, above 2.")] = 2.5,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Default: standard output. A .gz is compressed."),
    ] = None,
) -> None:
    """Write a seeded random graph as an edge list. Nodes without edges are not in it."""
    from hopmark.core.graph.generators.random_graphs import erdos_renyi, power_law

    if not 2 < beta < math.inf or not (mean_degree or 0) < nodes:
        raise HopmarkError(
            Code.INVALID_REQUEST, "Give a --beta above 2, and a --mean-degree below --nodes."
        )
    if model == "erdos-renyi":
        probability = (
            2 * math.log(nodes) / nodes if mean_degree is None else mean_degree / (nodes - 1)
        )
        edges, what = erdos_renyi(nodes, probability, seed), f"Erdos-Renyi, p = {probability:.6g}"
    else:
        degree = 7 if mean_degree is None else mean_degree
        edges, what = (
            power_law(nodes, beta, degree, seed),
            f"Chung-Lu, beta = {beta:g}, mean degree {degree:g}",
        )
    comment = f"# Undirected graph: synthetic {what}, {nodes} nodes, seed {seed}\n"
    if output is None:
        _write(sys.stdout.buffer, comment, edges)
        return
    try:
        with (
            gzip.GzipFile(output, "wb", 1, mtime=0)
            if output.suffix == ".gz"
            else output.open("wb") as file
        ):
            _write(file, comment, edges)
    except OSError as error:
        raise HopmarkError(
            Code.INVALID_REQUEST, f"Cannot write {output}: {error.strerror}."
        ) from None
    err.print(f"Wrote {len(edges[0]):,} edges to {output}.")


def _write(file: Any, comment: str, edges: tuple[Any, Any]) -> None:
    import pyarrow as pa
    import pyarrow.csv

    file.write(comment.encode())
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t")
    pyarrow.csv.write_csv(pa.table(list(edges), ["source", "target"]), file, options)
