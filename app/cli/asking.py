"""The commands that ask a running service for distances, paths and the nearest matches."""

from typing import Annotated

import typer

from hopmark.app.answers import Holder, NamedNode, Search
from hopmark.app.cli import terms
from hopmark.app.cli.display import (
    err,
    number,
    out,
    print_next,
    print_table,
    print_unknown,
    printable,
)
from hopmark.app.cli.remote import AsJson, Url, connect, print_json
from hopmark.app.cli.terms import seeing


def distance(
    source: terms.Source,
    target: terms.Target,
    exact: terms.Exact = False,
    max_distance: terms.MaxDistance = None,
    direction: terms.Direction = "out",
    avoid: terms.Avoid = None,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """Print how far one node is from another."""
    with connect(url) as client:
        options = seeing(direction, avoid, max_distance=max_distance, exact=exact)
        answer = client.distance(source, target, **options)
    if as_json:
        print_json(answer)
        return
    out.print(_no_route(max_distance) if answer.distance is None else number(answer.distance))
    if not answer.exact:
        err.print(
            "This is an estimate: the true distance may be less. --exact proves it.", style="yellow"
        )


def path(
    source: terms.Source,
    target: terms.Target,
    max_distance: terms.MaxDistance = None,
    direction: terms.Direction = "out",
    avoid: terms.Avoid = None,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """Print a shortest path."""
    with connect(url) as client:
        answer = client.path(source, target, **seeing(direction, avoid, max_distance=max_distance))
    if as_json:
        print_json(answer)
    elif answer.path is None or answer.distance is None:
        out.print(_no_route(max_distance))
    else:
        out.print(" → ".join(map(_shown, answer.path)))
        out.print(f"Distance: {number(answer.distance)}")


def paths(
    source: terms.Source,
    target: terms.Target,
    limit: terms.Limit = 10,
    max_distance: terms.MaxDistance = None,
    direction: terms.Direction = "out",
    avoid: terms.Avoid = None,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """Count the shortest paths, and print some."""
    with connect(url) as client:
        options = seeing(direction, avoid, max_distance=max_distance, limit=limit)
        answer = client.paths(source, target, **options)
    if as_json:
        print_json(answer)
    elif answer.distance is None:
        out.print(_no_route(max_distance))
    else:
        for nodes in answer.paths:
            out.print(" → ".join(map(_shown, nodes)))
        count = "not counted" if answer.count is None else f"{answer.count:,}"
        more = " or more" if answer.count == 2**53 else ""
        out.print(f"Distance: {number(answer.distance)}. Shortest paths: {count}{more}.")


def _no_route(max_distance: float | None) -> str:
    return "no route" if max_distance is None else f"no route within {max_distance:g}"


def _shown(node: NamedNode) -> str:
    return printable(f"{node.name} ({node.id})" if node.name else node.id)


def search(
    source: terms.Source,
    keywords: terms.Keywords = None,
    prefix: Annotated[str, typer.Option(help="What words of the name start with.")] = "",
    match: terms.Match = "all",
    k: terms.K = 10,
    min_distance: Annotated[float | None, typer.Option(help="Leave out what is nearer.")] = None,
    max_distance: terms.MaxDistance = None,
    include_source: Annotated[
        bool, typer.Option("--include-source", help="Let SOURCE be a result.")
    ] = False,
    include_unreachable: Annotated[
        bool, typer.Option("--include-unreachable", help="List matches with no route last.")
    ] = False,
    mutual: Annotated[bool, typer.Option("--mutual", help="Count mutual neighbours.")] = False,
    exact: terms.Exact = False,
    direction: terms.Direction = "out",
    avoid: terms.Avoid = None,
    exclude: terms.Exclude = None,
    cursor: terms.Cursor = None,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """List the nearest nodes, by keyword or by name."""
    with connect(url) as client:
        answer = client.search(
            source,
            keywords or (),
            prefix=prefix,
            match=match,
            k=k,
            min_distance=min_distance,
            max_distance=max_distance,
            include_source=include_source,
            include_unreachable=include_unreachable,
            mutual=mutual,
            exact=exact,
            cursor=cursor,
            **seeing(direction, avoid, exclude=exclude or ()),
        )
    if as_json:
        print_json(answer)
        return
    print_unknown(answer.unknown_keywords, has_results=bool(answer.results))
    if answer.results or not answer.unknown_keywords:
        _print_results(answer, mutual)


def _print_results(answer: Search, has_mutual: bool) -> None:
    def row(result: Holder) -> list[str]:
        length = "no route" if result.distance is None else number(result.distance)
        cells = [("" if result.exact else "≤ ") + length, result.id, result.name or ""]
        return [*cells, f"{result.mutual:,}"] if has_mutual else cells

    if answer.results:
        heading = ["Distance", "Id", "Name", *(["Mutual"] if has_mutual else [])]
        print_table(list(map(row, answer.results)), heading, right={0})
    else:
        out.print("No holder is within reach." if answer.keywords else "No match is within reach.")
    print_next(answer.next)
    if not answer.exact:
        err.print("This ranking rests on estimates. --exact proves it.", style="yellow")
