"""A graph as one JSON object.

Either node-link data, as NetworkX, D3, Cytoscape, Graphology and JSON Graph Format have it; or an
object with the neighbours of each node.
"""

import re
from typing import Any

from hopmark.core.errors import quoted
from hopmark.core.formats.edge_list import EdgeList
from hopmark.core.formats.graphs.declared import Declarations
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.text.json.parsing import Members, Number, cell_text, fields_of

_DIRECTED = dict.fromkeys(["true", "1", "directed", "mixed"], True)
_DIRECTED |= dict.fromkeys(["false", "0", "undirected"], False)
_WRAPPERS = "data", "attributes", "metadata", "properties", "value"
_ELEMENT_KEY = re.compile(
    r"data|group|position|classes|select(ed|able)|locked|(grabb|pann)able|removed"
)


def read_node_link(
    document: Members, options: EdgeOptions, limits: Limits, report: Report
) -> EdgeList:
    top = graph_fields(document)
    links = next((top[key] for key in ("links", "edges") if isinstance(top.get(key), list)), None)
    if top.get("hyperedges"):
        raise invalid("The JSON has hyperedges. Turn them into ordinary edges.")
    if links is None and "nodes" in top and isinstance(top.get("adjacency"), list):
        links = _adjacent(top["nodes"], top["adjacency"])
    if links is None or (links and isinstance(links[0], str)):
        return _neighbour_lists(document, options).edge_list(limits, report)
    graph = Declarations(options, "item")
    graph.directed = _direction(document, top)
    ids = _declare_nodes(graph, top.get("nodes", []))
    edges = [_edge(link, number, options) for number, link in enumerate(links, 1)]
    ends = [end for *pair, _ in edges for end in pair]
    positions = {str(position): id for position, id in enumerate(ids)}
    by_position = not set(ids).issuperset(ends) and all(
        isinstance(end, Number) and end in positions for end in ends
    )
    if by_position:
        report.notice("The links name nodes by their place in the list of nodes, from 0.")
    for number, (source, target, fields) in enumerate(edges, 1):
        pair = (positions[source], positions[target]) if by_position else (source, target)
        is_two_way = fields.get("undirected") == "true"
        directed = False if is_two_way else _DIRECTED.get(fields.get("directed", ""))
        graph.edge(*pair, fields, directed, number)
    return graph.edge_list(limits, report)


def are_elements(document: Any) -> bool:
    """Whether it is Cytoscape's bare list of nodes and edges."""

    def is_element(item: Any) -> bool:
        return isinstance(item, Members) and all(_ELEMENT_KEY.fullmatch(key) for key, _ in item)

    if not isinstance(document, list) or not all(map(is_element, document)):
        return False
    return any("source" in fields_of(item, "data") for item in document)


def graph_fields(document: Members) -> dict[str, Any]:
    """Its members, with `nodes` and `edges` as lists at the top, however the format nests them."""
    top = fields_of(document, "elements", "graph", "options")
    graphs, elements = top.get("graphs"), top.get("elements")
    if isinstance(graphs, list) and graphs and isinstance(graphs[0], Members):
        if len(graphs) > 1:
            raise invalid(f"The JSON has {len(graphs)} graphs. Give a file with one.")
        top = fields_of(graphs[0])
    if isinstance(elements, list) and all(isinstance(item, Members) for item in elements):
        top["nodes"], top["edges"] = [], []
        for item in elements:
            top["edges" if "source" in fields_of(item, "data") else "nodes"].append(item)
    if isinstance(top.get("nodes"), Members):
        top["nodes"] = [
            Members((("id", id), *(own if isinstance(own, Members) else ())))
            for id, own in top["nodes"]
        ]
    return top


def _direction(document: Members, top: dict[str, Any]) -> bool | None:
    """What it declares; else its format's default, where the shape tells the format."""
    declared = _DIRECTED.get(cell_text(top.get("directed")) or cell_text(top.get("type")))
    own, nodes = fields_of(document), top.get("nodes")
    is_json_graph = "edges" in top and "edges" not in own and bool({"graph", "graphs"} & own.keys())
    first = (
        fields_of(nodes[0])
        if isinstance(nodes, list) and nodes and isinstance(nodes[0], Members)
        else {}
    )
    is_graphology = "edges" in own and "key" in first and first.keys() <= {"key", "attributes"}
    return True if declared is None and (is_json_graph or is_graphology) else declared


def _adjacent(nodes: Any, rows: list[Any]) -> list[Members]:
    """The links of NetworkX's `adjacency_data`."""
    is_even = isinstance(nodes, list) and len(nodes) == len(rows)
    if not is_even or not all(isinstance(row, list) for row in rows):
        raise invalid("The JSON's adjacency must have a list for each of its nodes.")
    return [
        Members(
            (("source", node), ("target", other), *(other if isinstance(other, Members) else ()))
        )
        for node, row in zip(nodes, rows, strict=True)
        for other in row
    ]


def _declare_nodes(graph: Declarations, nodes: Any) -> list[str]:
    ids = []
    for position, node in enumerate(nodes if isinstance(nodes, list) else []):
        fields = fields_of(node, *_WRAPPERS) if isinstance(node, Members) else {"id": node}
        name = cell_text(fields.get("name")) or cell_text(fields.get("label"))
        id = next(
            (fields[key] for key in ("id", "key", "v") if key in fields), name or str(position)
        )
        if not isinstance(id, str):
            raise invalid(f"The id of node {position + 1} is neither a text nor a number.")
        ids.append(id)
        graph.node(id, name, position + 1)
    return ids


def _edge(link: Any, number: int, options: EdgeOptions) -> tuple[str, str, dict[str, str]]:
    if isinstance(link, list):
        has_attributes = len(link) > 2 and isinstance(link[-1], Members)
        named = zip(
            ("source", "target", "weight"), link[:2] if has_attributes else link, strict=False
        )
        link = Members((*(link[-1] if has_attributes else ()), *named))
    fields = fields_of(link, *_WRAPPERS) if isinstance(link, Members) else {}
    if fields.keys() >= {"v", "w"} and "source" not in fields:  # graphlib
        fields |= {"source": fields.pop("v"), "target": fields.pop("w")}
    ends = []
    for option, wanted, usual in (
        ("source_column", options.source_column, ("source", "from", "src")),
        ("target_column", options.target_column, ("target", "to", "dst")),
    ):
        keys = [wanted.casefold()] if wanted else usual
        end = next((fields[key] for key in keys if key in fields), None)
        end = fields_of(end).get("id") if isinstance(end, Members) else end
        if not isinstance(end, str):
            raise invalid(
                f"Link {number} has no {keys[0]} that is a text or a number. Its keys are "
                f"{', '.join(map(quoted, list(fields)[:10])) or 'none'}; the option {option} names one."
            )
        ends.append(end)
    return ends[0], ends[1], {key: cell_text(value) for key, value in fields.items()}


def _neighbour_lists(document: Members, options: EdgeOptions) -> Declarations:
    """Each is a list; or an object, which gives each neighbour's weight or attributes."""
    graph = Declarations(options, "key")
    for number, (node, neighbours) in enumerate(document, 1):
        if isinstance(neighbours, list) and all(isinstance(n, str) for n in neighbours):
            neighbours = Members((neighbour, Members()) for neighbour in neighbours)
        if not isinstance(neighbours, Members) or not all(
            isinstance(own, Members | Number) for _, own in neighbours
        ):
            raise invalid(
                f"The JSON has no list of links or edges, and {quoted(node)} is not a node with a "
                "list of neighbours."
            )
        graph.node(node, "", number)
        for neighbour, own in neighbours:
            fields = fields_of(own) if isinstance(own, Members) else {"weight": own}
            graph.edge(node, neighbour, {k: cell_text(v) for k, v in fields.items()}, None, number)
    return graph
