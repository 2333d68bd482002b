"""An answer as JSON."""

from typing import Any

from pydantic_core import to_json

from hopmark.core.formats.text.json.node_objects import json_nodes
from hopmark.core.queries.node_lists import NodeList


def answer_json(answer: dict[str, Any]) -> bytes:
    field = "results" if "results" in answer else "nodes"
    if type(listed := answer.get(field)) is not NodeList:
        return to_json(answer)
    if not listed.listing.are_as_stored(listed.nodes):
        return to_json(answer | {field: list(listed)})
    stored, key = listed.listing.live.stored, listed.key and f',"{listed.key}":'
    more = key.encode(), listed.counts, b',"exact":true' if listed.is_exact else b""
    text = json_nodes(stored.ids.texts, stored.names, listed.nodes, *more)
    name = b'"%b":' % field.encode()  # no string has that, since its quotes would be escaped
    return to_json(answer | {field: 0}).replace(name + b"0", name + text, 1)
