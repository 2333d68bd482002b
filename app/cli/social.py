"""The commands that ask a running service about a node's neighbourhood."""

from hopmark.app.answers import Neighbors
from hopmark.app.cli import terms
from hopmark.app.cli.display import out, print_next, print_table, print_unknown
from hopmark.app.cli.remote import AsJson, Url, connect, print_json
from hopmark.app.cli.terms import seeing


def neighbors(
    source: terms.Source,
    limit: terms.Limit = 100,
    cursor: terms.Cursor = None,
    direction: terms.Direction = "out",
    avoid: terms.Avoid = None,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """List a node's neighbours."""
    with connect(url) as client:
        answer = client.neighbors(source, **seeing(direction, avoid, limit=limit, cursor=cursor))
    (print_json if as_json else _print_page)(answer)


def mutual(
    source: terms.Source,
    target: terms.Target,
    limit: terms.Limit = 100,
    cursor: terms.Cursor = None,
    direction: terms.Direction = "out",
    avoid: terms.Avoid = None,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """List the mutual neighbours of two nodes."""
    with connect(url) as client:
        options = seeing(direction, avoid, limit=limit, cursor=cursor)
        answer = client.mutual(source, target, **options)
    (print_json if as_json else _print_page)(answer)


def _print_page(answer: Neighbors) -> None:
    if answer.nodes:
        print_table([[node.id, node.name or ""] for node in answer.nodes], ["Id", "Name"])
    out.print(f"{answer.count:,} in all.")
    print_next(answer.next)


def suggestions(
    source: terms.Source,
    keywords: terms.Keywords = None,
    match: terms.Match = "all",
    k: terms.K = 10,
    direction: terms.Direction = "out",
    avoid: terms.Avoid = None,
    exclude: terms.Exclude = None,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """List the neighbours of neighbours, by how many they have in common."""
    with connect(url) as client:
        options = seeing(direction, avoid, exclude=exclude or (), match=match, k=k)
        answer = client.suggestions(source, keywords or (), **options)
    if as_json:
        print_json(answer)
        return
    print_unknown(answer.unknown_keywords, has_results=bool(answer.results))
    if answer.results:
        rows = [[f"{result.mutual:,}", result.id, result.name or ""] for result in answer.results]
        print_table(rows, ["Mutual", "Id", "Name"], right={0})
    elif not answer.unknown_keywords:
        out.print("No match is two edges away.")
