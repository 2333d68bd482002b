"""The commands that ask a running service. Their flags are the parameters of their queries."""

from typing import Annotated, Any

import typer

from hopmark.app.answers import Edge, Holder, NamedNode, Neighbors, Search, Suggestions
from hopmark.app.cli.display import err, number, out, print_next, print_table, printable
from hopmark.app.cli.flags import Given, with_query
from hopmark.app.cli.remote import AsJson, Url, connect, print_json
from hopmark.core.errors import quoted
from hopmark.core.queries import models

Source = Annotated[str, typer.Argument(help="The id of the node to start from.")]
Target = Annotated[str, typer.Argument(help="The id of the node to reach.")]
Keywords = Annotated[list[str] | None, typer.Argument(help="What the results must hold.")]


@with_query(models.DistanceQuery)
def distance(
    source: Source, target: Target, options: Given, url: Url = None, as_json: AsJson = False
) -> None:
    """Print how far one node is from another."""
    with connect(url) as client:
        answer = client.distance(source, target, **options)
    _print_unnamed(answer, as_json)
    if as_json:
        print_json(answer)
        return
    out.print(_no_route(options) if answer.distance is None else number(answer.distance))
    if not answer.exact:
        err.print(
            "This is an estimate: the true distance may be less. --exact proves it.", style="yellow"
        )


@with_query(models.PathQuery)
def path(
    source: Source, target: Target, options: Given, url: Url = None, as_json: AsJson = False
) -> None:
    """Print a shortest path."""
    with connect(url) as client:
        answer = client.path(source, target, **options)
    _print_unnamed(answer, as_json)
    if as_json:
        print_json(answer)
    elif answer.path is None or answer.distance is None:
        out.print(_no_route(options))
    else:
        out.print(_route(answer.path, answer.edges))
        out.print(f"Distance: {number(answer.distance)}")


@with_query(models.PathsQuery)
def paths(
    source: Source, target: Target, options: Given, url: Url = None, as_json: AsJson = False
) -> None:
    """Count the shortest paths, and print some."""
    with connect(url) as client:
        answer = client.paths(source, target, **options)
    _print_unnamed(answer, as_json)
    if as_json:
        print_json(answer)
    elif answer.distance is None:
        out.print(_no_route(options))
    else:
        for place, nodes in enumerate(answer.paths):
            length = f"{number(answer.distances[place])}: " if answer.distances else ""
            out.print(length + _route(nodes, answer.edges[place] if answer.edges else None))
        count = "not counted" if answer.count is None else f"{answer.count:,}"
        more = " or more" if answer.count == 2**53 else ""
        out.print(f"Distance: {number(answer.distance)}. Shortest paths: {count}{more}.")


@with_query(models.SearchQuery)
def search(
    options: Given,
    source: Annotated[
        str | None,
        typer.Argument(help="The id to start from; not with --sources or --source-keyword."),
    ] = None,
    keywords: Keywords = None,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """List the nearest nodes, by keyword or by name."""
    if source is not None and options.keys() & {"sources", "source_keyword"}:
        keywords = [source, *(keywords or ())]
        source = None
    with connect(url) as client:
        answer = client.search(source, keywords or (), **options)
    _print_unnamed(answer, as_json)
    if as_json:
        print_json(answer)
        return
    _print_unknown(answer.unknown_keywords, has_results=bool(answer.results))
    if answer.results or not answer.unknown_keywords:
        _print_results(answer, has_mutual=options.get("mutual", False))
    if answer.edges:
        rows = [[edge.source, edge.target, _described(edge)] for edge in answer.edges]
        print_table(rows, ["Source", "Target", "Edge"])


@with_query(models.NeighborsQuery)
def neighbors(source: Source, options: Given, url: Url = None, as_json: AsJson = False) -> None:
    """List a node's neighbours."""
    with connect(url) as client:
        answer = client.neighbors(source, **options)
    _print_unnamed(answer, as_json)
    (print_json if as_json else _print_page)(answer)


@with_query(models.MutualQuery)
def mutual(
    source: Source, target: Target, options: Given, url: Url = None, as_json: AsJson = False
) -> None:
    """List the mutual neighbours of two nodes."""
    with connect(url) as client:
        answer = client.mutual(source, target, **options)
    _print_unnamed(answer, as_json)
    (print_json if as_json else _print_page)(answer)


@with_query(models.SuggestionsQuery)
def suggestions(
    source: Source,
    options: Given,
    keywords: Keywords = None,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """List the neighbours of neighbours, by how many they have in common."""
    with connect(url) as client:
        answer = client.suggestions(source, keywords or (), **options)
    _print_unnamed(answer, as_json)
    if as_json:
        print_json(answer)
        return
    _print_unknown(answer.unknown_keywords, has_results=bool(answer.results))
    if answer.results:
        rows = [[f"{result.mutual:,}", result.id, result.name or ""] for result in answer.results]
        print_table(rows, ["Mutual", "Id", "Name"], right={0})
    elif not answer.unknown_keywords:
        out.print("No match is two edges away.")


@with_query(models.ReachQuery)
def reach(
    source: Source,
    options: Given,
    keywords: Keywords = None,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """Count the nodes that one reaches, at each distance."""
    with connect(url) as client:
        answer = client.reach(source, keywords or (), **options)
    _print_unnamed(answer, as_json)
    if as_json:
        print_json(answer)
        return
    if answer.levels:
        rows = [[str(level.distance), f"{level.count:,}"] for level in answer.levels]
        print_table(rows, ["Distance", "Nodes"], right={0, 1})
    out.print(f"{answer.count:,} in all, at a total distance of {number(answer.total_distance)}.")


def _no_route(options: Given) -> str:
    limit = options.get("max_distance")
    return "no route" if limit is None else f"no route within {limit:g}"


def _shown(node: NamedNode) -> str:
    return printable(f"{node.name} ({node.id})" if node.name else node.id)


def _described(edge: Edge) -> str:
    weight = None if edge.weight is None else number(edge.weight)
    return " ".join(filter(None, [edge.type, weight, edge.time]))


def _route(nodes: list[NamedNode], steps: list[list[Edge]] | None) -> str:
    """With its edges, an arrow points the way that they are stored."""
    if steps is None:
        return " → ".join(map(_shown, nodes))
    parts = [_shown(nodes[0])]
    for node, edges in zip(nodes[1:], steps, strict=True):
        ways = {edge.target == node.id for edge in edges}
        label = printable(", ".join(filter(None, map(_described, edges))))
        parts += [
            f"{'←' if False in ways else '–'}[{label}]{'→' if True in ways else '–'}",
            _shown(node),
        ]
    return " ".join(parts)


def _print_unnamed(answer: Any, as_json: bool) -> None:
    """The values of a filter that name nothing."""
    notes = [f"No edge has the type {quoted(type)}." for type in answer.unknown_types]
    notes += [f"There is no node {quoted(id)}." for id in getattr(answer, "unknown", None) or ()]
    if not isinstance(answer, Search | Suggestions):  # which print their own
        notes += [f"No node has the keyword {quoted(own)}." for own in answer.unknown_keywords]
    for note in [] if as_json else notes:
        err.print(note, style="yellow")


def _print_unknown(keywords: list[str], has_results: bool) -> None:
    """They are the answer where there is no other."""
    for keyword in keywords:
        (err if has_results else out).print(f"No node has the keyword {quoted(keyword)}.")


def _print_page(answer: Neighbors) -> None:
    if answer.nodes:
        columns = {
            "Id": [node.id for node in answer.nodes],
            "Name": [node.name or "" for node in answer.nodes],
            "Time": [node.time or "" for node in answer.nodes],
            "Edges": [", ".join(map(_described, node.edges or [])) for node in answer.nodes],
        }
        shown = {title: cells for title, cells in columns.items() if title == "Name" or any(cells)}
        print_table(list(map(list, zip(*shown.values(), strict=True))), list(shown))
    out.print(f"{answer.count:,} in all.")
    print_next(answer.next)


def _print_results(answer: Search, has_mutual: bool) -> None:
    def row(result: Holder) -> list[str]:
        length = "no route" if result.distance is None else number(result.distance)
        cells = [("" if result.exact else "≤ ") + length, result.id, result.name or ""]
        origin = " → ".join(map(_shown, result.path)) if result.path else result.source or ""
        return [*cells, *([f"{result.mutual:,}"] if has_mutual else []), *[origin] * has_origins]

    has_origins = any(result.source or result.path for result in answer.results)

    if answer.results:
        heading = ["Distance", "Id", "Name", *["Mutual"] * has_mutual, *["From"] * has_origins]
        print_table(list(map(row, answer.results)), heading, right={0})
    else:
        out.print("No holder is within reach." if answer.keywords else "No match is within reach.")
    print_next(answer.next)
    if not answer.exact:
        err.print("This ranking rests on estimates. --exact proves it.", style="yellow")
