"""One acknowledged change to the graph, the node table or the keyword table."""

from typing import Any, Literal, NamedTuple

Kind = Literal["edges", "nodes", "keywords"]


class Change(NamedTuple):
    """One PATCH, with its ids and keywords in normal form.

    Edges are [id, id] or [id, id, weight]; keywords [id, keyword]; removed nodes ids; and added
    nodes [id] or [id, name].
    """

    number: int
    kind: Kind
    add: list[Any]
    remove: list[Any]
