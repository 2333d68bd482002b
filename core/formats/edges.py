"""The one way from an edge file to a graph."""

from hopmark.core.formats.compression import unpacked
from hopmark.core.formats.delimited import read_delimited
from hopmark.core.formats.edge_columns import EDGE_HEADERS
from hopmark.core.formats.edge_list import to_graph
from hopmark.core.formats.edge_table import read_edge_table
from hopmark.core.formats.limits import DEFAULT_LIMITS, Limits
from hopmark.core.formats.report import Report
from hopmark.core.formats.text import as_utf8
from hopmark.core.graph.csr import Graph
from hopmark.core.options import EdgeOptions


def read_edges(
    data: bytes, filename: str, options: EdgeOptions, limits: Limits = DEFAULT_LIMITS
) -> tuple[Graph, Report]:
    report = Report({"format": "table"})
    data, filename = unpacked(data, filename, limits, report)
    text = as_utf8(data, options.encoding, report)
    table = read_delimited(text, options, EDGE_HEADERS, limits, report)
    return to_graph(read_edge_table(table, options, limits, report), options, report), report
