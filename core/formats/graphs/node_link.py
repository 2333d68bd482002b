"""A graph as one JSON object.

Either node-link data, as NetworkX, D3, Cytoscape and Graphology write it; or an object with a list
of neighbours for each node.
"""

from typing import Any

from hopmark.core.errors import quoted
from hopmark.core.formats.edge_list import EdgeList
from hopmark.core.formats.graphs.declared import Declarations, weight_of
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.text.json_text import Members, Number, cell_text


def read_node_link(
    document: Members, options: EdgeOptions, limits: Limits, report: Report
) -> EdgeList:
    top = _fields(document, "elements", "graph", "options")
    links = next((top[key] for key in ("links", "edges") if isinstance(top.get(key), list)), None)
    if links is None or (links and isinstance(links[0], str)):
        return _neighbour_lists(document).edge_list(options, limits, report)
    graph, nodes = Declarations("item"), top.get("nodes", [])
    if isinstance(nodes, Members):
        nodes = [
            Members((("id", id), *(own if isinstance(own, Members) else ()))) for id, own in nodes
        ]
    kind = cell_text(top.get("directed")) or cell_text(top.get("type"))
    graph.directed = {"true": True, "1": True, "directed": True, "false": False, "0": False}.get(
        kind
    )
    ids = _declare_nodes(graph, nodes if isinstance(nodes, list) else [])
    edges = [_edge(link, number, options) for number, link in enumerate(links, 1)]
    ends, known = [end for *pair, _ in edges for end in pair], set(ids)
    positions = {str(position): id for position, id in enumerate(ids)}
    by_position = all(
        isinstance(end, Number) and end in positions and end not in known for end in ends
    )
    if ends and by_position:
        report.notice("The links name nodes by their place in the list of nodes, from 0.")
    for number, (source, target, fields) in enumerate(edges, 1):
        pair = (positions[source], positions[target]) if by_position else (source, target)
        directed = False if fields.get("undirected") == "true" else None
        graph.edge(*pair, weight_of(fields, options), directed, number)
    return graph.edge_list(options, limits, report)


def _fields(item: Members, *wrappers: str) -> dict[str, Any]:
    """An object's members by case-folded key, with those of its wrapped objects beneath them."""
    own = {key.casefold(): value for key, value in item}
    for wrapper in wrappers:
        if isinstance(own.get(wrapper), Members):
            own = _fields(own[wrapper]) | own
    return own


def _declare_nodes(graph: Declarations, nodes: list[Any]) -> list[str]:
    ids = []
    for position, node in enumerate(nodes):
        fields = _fields(node, "data", "attributes") if isinstance(node, Members) else {"id": node}
        name = cell_text(fields.get("name")) or cell_text(fields.get("label"))
        id = next((fields[key] for key in ("id", "key") if key in fields), name or str(position))
        if not isinstance(id, str):
            raise invalid(f"The id of node {position + 1} is neither a text nor a number.")
        ids.append(id)
        graph.node(id, name, position + 1)
    return ids


def _edge(link: Any, number: int, options: EdgeOptions) -> tuple[str, str, dict[str, str]]:
    if isinstance(link, list):
        link = Members(zip(("source", "target", "weight"), link, strict=False))
    fields = _fields(link, "data", "attributes") if isinstance(link, Members) else {}
    ends = []
    for wanted, usual in (
        (options.source_column, ("source", "from")),
        (options.target_column, ("target", "to")),
    ):
        end = next(
            (fields[key] for key in ([wanted.casefold()] if wanted else usual) if key in fields),
            None,
        )
        end = _fields(end).get("id") if isinstance(end, Members) else end
        if not isinstance(end, str):
            raise invalid(f"Link {number} has no {wanted or usual[0]} that is a text or a number.")
        ends.append(end)
    return ends[0], ends[1], {key: cell_text(value) for key, value in fields.items()}


def _neighbour_lists(document: Members) -> Declarations:
    graph = Declarations("key")
    for number, (node, neighbours) in enumerate(document, 1):
        if not isinstance(neighbours, list) or not all(isinstance(n, str) for n in neighbours):
            raise invalid(
                f"The JSON has no list of links or edges, and {quoted(node)} is not a node with a "
                "list of neighbours."
            )
        graph.node(node, "", number)
        for neighbour in neighbours:
            graph.edge(node, neighbour, None, None, number)
    if {key.casefold() for key, _ in document} >= {"source", "target"} and len(document) <= 3:
        raise invalid("The JSON has a list for each column. Write it as a list of rows.")
    return graph
