"""GraphML. Nested graphs are flattened; a node's name is its label or name, or yEd's label."""

from hopmark.core.formats.edge_list import EdgeList
from hopmark.core.formats.graphs.declared import Declarations
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.text.xml_elements import Element, walk

_DIRECTED = {
    "directed": True,
    "true": True,
    "1": True,
    "undirected": False,
    "false": False,
    "0": False,
}


def read_graphml(text: bytes, options: EdgeOptions, limits: Limits, report: Report) -> EdgeList:
    graph = Declarations(options)
    key_names: dict[str, str] = {}
    graphs: list[Element] = []

    def on_end(element: Element, ancestors: list[Element]) -> None:
        attributes, values = element.attributes, element.values
        match element.tag, ancestors[-1].tag if ancestors else None:
            case "default", "key":
                ancestors[-1].values["default"] = element.text
            case "key", _:
                name = attributes.get("attr.name", element.require("id")).casefold()
                key_names[element.require("id")] = name
                if "default" in values and attributes.get("for", "all") in ("edge", "all"):
                    graph.defaults[name] = values["default"]
            case "data", "node" | "edge":
                key = element.require("key")
                ancestors[-1].values[key_names.get(key, key.casefold())] = element.text
            case "NodeLabel", _:
                for node in [a for a in ancestors if a.tag == "node"][-1:]:
                    node.values.setdefault("nodelabel", element.text)
            case "EdgeLabel", _:
                for edge in [a for a in ancestors if a.tag == "edge"][-1:]:
                    edge.values.setdefault("edgelabel", element.text)
            case "node", "graph":
                name = values.get("label") or values.get("name") or values.get("nodelabel", "")
                graph.node(element.require("id"), name, element.line)
            case "edge", "graph":
                stated = attributes.get("directed") or ancestors[-1].attributes.get(
                    "edgedefault", ""
                )
                ends = element.require("source"), element.require("target")
                for name in attributes.keys() & {"label", "id"}:  # Neo4j's types, NetworkX's keys
                    values.setdefault(name, attributes[name])
                graph.edge(*ends, values, _DIRECTED.get(stated.lower()), element.line)
            case "hyperedge", _:
                raise invalid(f"Line {element.line} has a hyperedge. Turn it into ordinary edges.")
            case "graph", "graphml":
                graphs.append(element)
                graph.directed = _DIRECTED.get(attributes.get("edgedefault", "").lower())

    walk(text, limits, on_end)
    if len(graphs) > 1:
        raise invalid(f"A second graph starts on line {graphs[1].line}. Give a file with one.")
    return graph.edge_list(limits, report)
