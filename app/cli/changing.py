"""The commands that add and remove an edge, a node or a keyword of a running service."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from hopmark.app.answers import Pending
from hopmark.app.cli.display import out
from hopmark.app.cli.help_page import Command
from hopmark.app.cli.remote import AsJson, Url, connect, print_json

if TYPE_CHECKING:
    from hopmark.app.client.blocking import Client

add = typer.Typer(name="add", help="Add an edge, a node or keywords.", no_args_is_help=True)
remove = typer.Typer(
    name="remove", help="Remove an edge, a node or keywords.", no_args_is_help=True
)

Id = Annotated[str, typer.Argument(help="A node's id.")]
Keywords = Annotated[list[str], typer.Argument(help="One or more keywords.")]


def _send(url: str | None, as_json: bool, change: Callable[["Client"], Pending]) -> None:
    with connect(url) as client:
        receipt = change(client)
    if as_json:
        print_json(receipt)
    else:
        out.print(f"Done, as revision {receipt.revision}.")


def _given(**fields: object) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value is not None}


@add.command("edge", cls=Command)
def add_edge(
    source: Id,
    target: Id,
    weight: Annotated[float | None, typer.Argument(help="For a weighted graph.")] = None,
    type: Annotated[str | None, typer.Option(help="Its type, such as follow.")] = None,
    time: Annotated[str | None, typer.Option(help="Its time: ISO 8601, or Unix seconds.")] = None,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """Add an edge, or set its weight and time. Unknown ends become nodes."""
    edge = _given(source=source, target=target, weight=weight, type=type, time=time)
    _send(url, as_json, lambda client: client.change_edges(add=[edge]))


@remove.command("edge", cls=Command)
def remove_edge(
    source: Id,
    target: Id,
    type: Annotated[str | None, typer.Option(help="Its type; or '*' for all.")] = None,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """Remove an edge. Its ends stay."""
    edge = _given(source=source, target=target, type=type)
    _send(url, as_json, lambda client: client.change_edges(remove=[edge]))


@add.command("node", cls=Command)
def add_node(
    id: Id,
    name: Annotated[str | None, typer.Option(help="Default: the name that it has.")] = None,
    keyword: Annotated[list[str] | None, typer.Option(help="One to add. May repeat.")] = None,
    url: Url = None,
    as_json: AsJson = False,
) -> None:
    """Add a node, or rename it."""
    node = {"id": id, "keywords": keyword or []} | ({} if name is None else {"name": name})
    _send(url, as_json, lambda client: client.change_nodes(add=[node]))


@remove.command("node", cls=Command)
def remove_node(id: Id, url: Url = None, as_json: AsJson = False) -> None:
    """Remove a node, with its name, edges and keywords."""
    _send(url, as_json, lambda client: client.change_nodes(remove=[id]))


@add.command("keyword", cls=Command)
def add_keyword(id: Id, keywords: Keywords, url: Url = None, as_json: AsJson = False) -> None:
    """Give a node keywords."""
    _send(url, as_json, lambda client: client.change_keywords(add=[(id, k) for k in keywords]))


@remove.command("keyword", cls=Command)
def remove_keyword(id: Id, keywords: Keywords, url: Url = None, as_json: AsJson = False) -> None:
    """Take keywords from a node."""
    _send(url, as_json, lambda client: client.change_keywords(remove=[(id, k) for k in keywords]))
