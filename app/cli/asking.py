"""The commands that query a running service."""

from typing import Annotated, Literal

import typer

from hopmark.app.answers import NamedNode
from hopmark.app.cli.display import err, number, out, print_table, printable
from hopmark.app.cli.remote import AsJson, Url, connect, print_json
from hopmark.core.errors import quoted

Source = Annotated[str, typer.Argument(help="The id of the node to start from.")]
Target = Annotated[str, typer.Argument(help="The id of the node to reach.")]
Exact = Annotated[bool, typer.Option("--exact", help="On a sketch, make the answer a proven one.")]


def distance(
    source: Source, target: Target, exact: Exact = False, url: Url = None, as_json: AsJson = False
) -> None:
    """Print how far one node is from another."""
    with connect(url) as client:
        answer = client.distance(source, target, exact=exact)
    if as_json:
        print_json(answer)
        return
    out.print("no route" if answer.distance is None else number(answer.distance))
    if not answer.exact:
        err.print(
            "This is an estimate: the true distance may be less. --exact proves it.", style="yellow"
        )


def path(source: Source, target: Target, url: Url = None, as_json: AsJson = False) -> None:
    """Print a shortest path."""
    with connect(url) as client:
        answer = client.path(source, target)
    if as_json:
        print_json(answer)
    elif answer.path is None or answer.distance is None:
        out.print("no route")
    else:
        out.print(" → ".join(map(_shown, answer.path)))
        out.print(f"Distance: {number(answer.distance)}")


def _shown(node: NamedNode) -> str:
    return printable(f"{node.name} ({node.id})" if node.name else node.id)


def search(
    source: Source,
    keywords: Annotated[list[str], typer.Argument(help="What the results must hold.")],
    match: Annotated[Literal["all", "any"], typer.Option(help="How many of the keywords.")] = "all",
    k: Annotated[int, typer.Option("--k", "-k", help="The most results to give.")] = 10,
    max_distance: Annotated[float | None, typer.Option(help="Leave out what is further.")] = None,
    include_source: Annotated[
        bool, typer.Option("--include-source", help="Let SOURCE be a result.")
    ] = False,
    exact: Exact = False,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """List the nearest holders of keywords."""
    with connect(url) as client:
        answer = client.search(
            source,
            keywords,
            match=match,
            k=k,
            max_distance=max_distance,
            include_source=include_source,
            exact=exact,
        )
        unheld = [
            word
            for word in ([] if answer.results or as_json else answer.keywords)
            if word not in [found.keyword for found in client.keywords(word, limit=1).keywords]
        ]
    if as_json:
        print_json(answer)
        return
    rows = [
        [("" if r.exact else "≤ ") + number(r.distance), r.id, r.name or ""] for r in answer.results
    ]
    if rows:
        print_table(rows, ["Distance", "Id", "Name"], right={0})
    elif unheld:
        out.print(f"No node has the keyword {quoted(unheld[0])}.")
    else:
        out.print("No holder is within reach.")
    if not answer.exact:
        err.print("This ranking rests on estimates. --exact proves it.", style="yellow")
