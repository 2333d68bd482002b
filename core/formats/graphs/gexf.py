"""GEXF, Gephi's format. An edge without a weight has weight 1. Its `start` is that of its last spell."""

from hopmark.core.formats.edge_list import EdgeList
from hopmark.core.formats.graphs.declared import Declarations
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import Report
from hopmark.core.formats.text.xml_elements import Element, walk

_DIRECTED = {"directed": True, "undirected": False, "mutual": False}


def read_gexf(text: bytes, options: EdgeOptions, limits: Limits, report: Report) -> EdgeList:
    graph = Declarations(options)
    graph.implied_weight = "1"
    titles: dict[str, str] = {}

    def on_end(element: Element, ancestors: list[Element]) -> None:
        attributes = element.attributes
        match element.tag, ancestors[-1].tag if ancestors else None:
            case "attribute", "attributes" if ancestors[-1].attributes.get("class") == "edge":
                title = titles[element.require("id")] = attributes.get("title", "").casefold()
                if "default" in element.values:
                    graph.defaults[title] = element.values["default"]
            case "default", "attribute":
                ancestors[-1].values["default"] = element.text
            case "attvalue", "attvalues" if len(ancestors) > 1 and ancestors[-2].tag == "edge":
                key = attributes.get("for") or element.require("id")
                ancestors[-2].values[titles.get(key) or key.casefold()] = element.require("value")
            case "spell", "spells" if len(ancestors) > 1 and ancestors[-2].tag == "edge":
                ancestors[-2].values |= attributes
            case "node", "nodes":
                graph.node(element.require("id"), attributes.get("label", ""), element.line)
            case "edge", "edges":
                ends = element.require("source"), element.require("target")
                if (directed := _DIRECTED.get(attributes.get("type", "").lower())) is not None:
                    del attributes["type"]  # any other is the edge's own, as NetworkX writes it
                graph.edge(*ends, element.values | attributes, directed, element.line)
            case "graph", _:
                graph.directed = _DIRECTED.get(attributes.get("defaultedgetype", "").lower())
                if options.time_column and attributes.get("timezone", "UTC") not in ("UTC", "Z"):
                    report.notice(
                        "The graph's timezone was passed over. A time with no zone is in UTC."
                    )
                if attributes.get("mode") == "dynamic" and options.time_column is None:
                    report.notice(
                        "The graph is dynamic. All of its edges were kept, whatever their times. "
                        "The option time_column can name their start."
                    )

    walk(text, limits, on_end)
    return graph.edge_list(limits, report)
