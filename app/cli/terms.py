"""The arguments and flags that the query commands share."""

from typing import Annotated, Any, Literal

import typer

Source = Annotated[str, typer.Argument(help="The id of the node to start from.")]
Target = Annotated[str, typer.Argument(help="The id of the node to reach.")]
Keywords = Annotated[list[str] | None, typer.Argument(help="What the results must hold.")]
Exact = Annotated[bool, typer.Option("--exact", help="On a sketch, make the answer a proven one.")]
Direction = Annotated[
    Literal["out", "in", "both"],
    typer.Option(help="'in' reverses every edge, and 'both' lets it run both ways."),
]
Avoid = Annotated[list[str] | None, typer.Option(help="Answer as if it had no edges. May repeat.")]
Exclude = Annotated[list[str] | None, typer.Option(help="Leave it out of the results. May repeat.")]
MaxDistance = Annotated[float | None, typer.Option(help="Leave out what is further.")]
Match = Annotated[Literal["all", "any"], typer.Option(help="How many of the keywords.")]
K = Annotated[int, typer.Option("--k", "-k", help="The most results to give.")]
Limit = Annotated[int, typer.Option(help="The most to give.")]
Cursor = Annotated[str | None, typer.Option(help="Go on from where an earlier page ended.")]


def seeing(direction: str, avoid: list[str] | None, **more: Any) -> dict[str, Any]:
    """As the client's methods take them."""
    return {"direction": direction, "avoid": avoid or (), **more}
