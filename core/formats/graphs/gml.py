"""GML: nested lists of keys and values. A node's `id` is its id, and its `label` its name."""

import html
import re
from collections.abc import Iterator

from hopmark.core.errors import quoted
from hopmark.core.formats.edge_list import EdgeList
from hopmark.core.formats.graphs.declared import Declarations
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import Report, invalid

_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[\[\]"]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&#?\w{1,10};")

_List = tuple[str, dict[str, str], int]  # its key, its plain values, and its line


def read_gml(text: bytes, options: EdgeOptions, limits: Limits, report: Report) -> EdgeList:
    graph, has_graph = Declarations(options), False
    for path, (key, values, line) in _lists(text.decode(), limits):
        for needed in {"node": ["id"], "edge": ["source", "target"]}.get(key, []):
            if path == ["graph"] and needed not in values:
                raise invalid(f"The {key} on line {line} has no {needed}.")
        if (path, key) == (["graph"], "node"):
            graph.node(values["id"], values.get("label") or values.get("name", ""), line)
        elif (path, key) == (["graph"], "edge"):
            graph.edge(values["source"], values["target"], values, None, line)
        elif (path, key) == ([], "graph"):
            if has_graph:
                raise invalid(f"A second graph starts on line {line}. Give a file with one.")
            has_graph = True
            graph.directed = (
                values["directed"] not in ("0", "false") if "directed" in values else None
            )
    return graph.edge_list(limits, report)


def _lists(text: str, limits: Limits) -> Iterator[tuple[list[str], _List]]:
    """Each list once it is closed, with the keys of those around it."""
    stack: list[_List] = [("", {}, 1)]
    key, line, counted_to = None, 1, 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        line, counted_to = line + text.count("\n", counted_to, match.start()), match.start()
        if token[0] == "#":
            continue
        if (
            token == '"'
            or (token == "]" and (key or len(stack) == 1))
            or (not key and token[0] in '["')
        ):
            raise invalid(f"The GML is not valid on line {line}: {quoted(token)} is out of place.")
        if token == "]":
            closed = stack.pop()
            yield [outer[0] for outer in stack[1:]], closed
        elif key is None:
            key = token.casefold()
            continue
        elif token == "[":
            if len(stack) > limits.max_nesting:
                raise limits.exceeded(f"The nesting on line {line}", "max_nesting")
            stack.append((key, {}, line))
        else:
            stack[-1][1][key] = _ENTITY.sub(
                lambda entity: html.unescape(entity[0]), token.strip('"')
            )
        key = None
    if len(stack) > 1:
        raise invalid(
            f"The list that opens on line {stack[-1][2]} is never closed: the file is truncated."
        )
