"""The one way in for edge, node and keyword files."""

from hopmark.core.formats.attribute_table import (
    KEYWORD_HEADERS,
    NODE_HEADERS,
    read_keyword_table,
    read_node_table,
)
from hopmark.core.formats.compression import unpacked
from hopmark.core.formats.delimited import read_delimited
from hopmark.core.formats.edge_columns import EDGE_HEADERS
from hopmark.core.formats.edge_list import to_graph
from hopmark.core.formats.edge_table import read_edge_table
from hopmark.core.formats.keyword_json import read_keyword_json
from hopmark.core.formats.limits import DEFAULT_LIMITS, Limits
from hopmark.core.formats.report import Report
from hopmark.core.formats.text import as_utf8
from hopmark.core.graph.attributes import Attributes
from hopmark.core.graph.csr import Graph
from hopmark.core.options import EdgeOptions, KeywordOptions, NodeOptions


def read_edges(
    data: bytes, filename: str, options: EdgeOptions, limits: Limits = DEFAULT_LIMITS
) -> tuple[Graph, Report]:
    report = Report({"format": "table"})
    data, filename = unpacked(data, filename, limits, report)
    text = as_utf8(data, options.encoding, report)
    table = read_delimited(text, options, EDGE_HEADERS, limits, report)
    return to_graph(read_edge_table(table, options, limits, report), options, report), report


def read_nodes(
    data: bytes, filename: str, options: NodeOptions, limits: Limits = DEFAULT_LIMITS
) -> tuple[Attributes, Report]:
    report = Report({"format": "table"})
    text = as_utf8(unpacked(data, filename, limits, report)[0], options.encoding, report)
    table = read_delimited(text, options, NODE_HEADERS, limits, report)
    return read_node_table(table, options, limits, report), report


def read_keywords(
    data: bytes, filename: str, options: KeywordOptions, limits: Limits = DEFAULT_LIMITS
) -> tuple[Attributes, Report]:
    report = Report({"format": "table"})
    text = as_utf8(unpacked(data, filename, limits, report)[0], options.encoding, report)
    if text.lstrip().startswith(b"{"):
        report.facts["format"] = "json"
        return read_keyword_json(text, limits, report), report
    table = read_delimited(text, options, KEYWORD_HEADERS, limits, report)
    return read_keyword_table(table, options, limits, report), report
