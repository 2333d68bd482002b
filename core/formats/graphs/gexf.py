"""GEXF, Gephi's format. An edge without a weight has weight 1; times are ignored."""

from hopmark.core.formats.edge_list import EdgeList
from hopmark.core.formats.graphs.declared import Declarations, weight_of
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import Report
from hopmark.core.formats.text.xml_elements import Element, walk

_DIRECTED = {"directed": True, "undirected": False, "mutual": False}


def read_gexf(text: bytes, options: EdgeOptions, limits: Limits, report: Report) -> EdgeList:
    graph = Declarations()
    graph.default_weight = "1" if options.weight_column is None else ""
    titles: dict[str, str] = {}

    def on_end(element: Element, ancestors: list[Element]) -> None:
        attributes = element.attributes
        match element.tag, ancestors[-1].tag if ancestors else None:
            case "attribute", "attributes" if ancestors[-1].attributes.get("class") == "edge":
                titles[element.require("id")] = attributes.get("title", "").casefold()
            case "attvalue", "attvalues" if len(ancestors) > 1 and ancestors[-2].tag == "edge":
                key = attributes.get("for") or element.require("id")
                ancestors[-2].values[titles.get(key) or key.casefold()] = element.require("value")
            case "node", "nodes":
                graph.node(element.require("id"), attributes.get("label", ""), element.line)
            case "edge", "edges":
                ends = element.require("source"), element.require("target")
                own = {
                    name: value
                    for name, value in element.values.items()
                    if name == "weight" or options.weight_column
                }
                directed = _DIRECTED.get(attributes.get("type", "").lower())
                graph.edge(*ends, weight_of(own | attributes, options), directed, element.line)
            case "graph", _:
                graph.directed = _DIRECTED.get(attributes.get("defaultedgetype", "").lower())
                if attributes.get("mode") == "dynamic":
                    report.notice(
                        "The graph is dynamic. All of its edges were kept, whatever their times."
                    )

    walk(text, limits, on_end)
    return graph.edge_list(options, limits, report)
