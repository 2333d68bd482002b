"""The one way in for edge, node and keyword files: unpack, decode, detect, read."""

import contextlib
import gc
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow.compute as pc

from hopmark.core.formats.detection import binary_format, text_format
from hopmark.core.formats.edge_list import EdgeList, to_graph
from hopmark.core.formats.graphs.dimacs import read_dimacs
from hopmark.core.formats.graphs.gexf import read_gexf
from hopmark.core.formats.graphs.gml import read_gml
from hopmark.core.formats.graphs.graphml import read_graphml
from hopmark.core.formats.graphs.matrix_market import read_matrix_market
from hopmark.core.formats.graphs.metis import read_metis
from hopmark.core.formats.graphs.node_link import are_elements, graph_fields, read_node_link
from hopmark.core.formats.graphs.pajek import read_pajek
from hopmark.core.formats.limits import DEFAULT_LIMITS, Limits
from hopmark.core.formats.lookalikes import notice_lookalikes
from hopmark.core.formats.options import EdgeOptions, KeywordOptions, NodeOptions, ReadOptions
from hopmark.core.formats.prefixes import prefix_nodes, with_prefixed_ids
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.tables.attribute_columns import KEYWORD_HEADERS, NODE_HEADERS
from hopmark.core.formats.tables.attribute_table import (
    read_keyword_table,
    read_node_table,
)
from hopmark.core.formats.tables.column_names import EDGE_HEADERS
from hopmark.core.formats.tables.edge_table import read_edge_table
from hopmark.core.formats.tables.keyword_json import read_keyword_json
from hopmark.core.formats.text.compression import unpacked
from hopmark.core.formats.text.decoding import as_utf8
from hopmark.core.formats.text.delimited import read_delimited
from hopmark.core.formats.text.exports import exact_text, is_export
from hopmark.core.formats.text.grid import Table
from hopmark.core.formats.text.header import Vocabulary
from hopmark.core.formats.text.json.objects import rows_in
from hopmark.core.formats.text.json.parsing import Members, parse_json
from hopmark.core.formats.text.json.rows import is_json_lines, json_lines_table, json_table
from hopmark.core.formats.text.parquet import read_parquet
from hopmark.core.formats.text.xlsx import read_xlsx
from hopmark.core.graph.attributes import Attributes
from hopmark.core.graph.csr import Graph

_GRAPH_FORMATS: dict[str, Callable[[bytes, EdgeOptions, Limits, Report], EdgeList]] = {
    "mtx": read_matrix_market,
    "dimacs": read_dimacs,
    "metis": read_metis,
    "pajek": read_pajek,
    "graphml": read_graphml,
    "gml": read_gml,
    "gexf": read_gexf,
}


@dataclass
class _File:
    parts: list[
        bytes
    ]  # unpacked, and in UTF-8 unless the format is binary. Only Parquet has several.
    format: str
    options: ReadOptions
    limits: Limits
    report: Report

    @classmethod
    def opened(cls, data: bytes, filename: str, options: ReadOptions, limits: Limits) -> "_File":
        report = Report({"format": None})
        parts, filename = unpacked(data, filename, limits, report)
        parts = list(filter(None, parts)) or [b""]
        kind = options.format or binary_format(parts[0])
        if kind not in ("parquet", "xlsx"):
            text, has_header = _joined([_decoded(part, options, report) for part in parts])
            if not text or text.isspace():
                raise invalid("The file is empty.")
            if has_header and options.header is None:
                options = options.model_copy(update={"header": True})
            parts = [text]
            kind = kind or ("table" if is_export(text) else text_format(text, filename))
        report.facts["format"] = kind
        return cls(parts, kind, options, limits, report)

    @property
    def content(self) -> bytes:
        return self.parts[0]

    def rows(self, vocabulary: Vocabulary) -> Table | Members:
        """The file's table; or its members, where it is a JSON object of another kind."""
        if self.format in _GRAPH_FORMATS:
            raise invalid(f"This is a whole graph, in the format {self.format}. Give a table here.")
        if self.format == "parquet":
            return read_parquet(self.parts, self.limits, self.report)
        if self.format == "json" and is_json_lines(self.content, vocabulary, self.limits):
            self.format = self.report.facts["format"] = "jsonl"
        if self.format == "json":
            return self._json(parse_json(self.content, self.limits), vocabulary)
        readers = {"table": read_delimited, "jsonl": json_lines_table, "xlsx": read_xlsx}
        return readers[self.format](
            self.content, self.options, vocabulary, self.limits, self.report
        )

    def _json(self, document: Any, vocabulary: Vocabulary) -> Table | Members:
        if are_elements(document):
            return Members([("elements", document)])
        if isinstance(document, Members):
            if (rows := rows_in(document, self.options, vocabulary)) is None:
                return document
            document = rows
        return json_table(document, self.options, vocabulary, self.report)


def _decoded(part: bytes, options: ReadOptions, report: Report) -> bytes:
    if options.encoding is None and (text := exact_text(part)) is not None:
        report.facts["encoding"] = "utf-8"
        return text
    return as_utf8(part, options.encoding, report)


def _joined(parts: list[bytes]) -> tuple[bytes, bool]:
    """Also whether they have a header, which a first line that they all share must be."""
    if len(parts) == 1:
        return parts[0], False
    firsts, _, rests = zip(*(part.partition(b"\n") for part in parts), strict=True)
    has_header = len(set(firsts)) == 1
    kept = [parts[0], *rests[1:]] if has_header else parts
    return b"\n".join(part.removesuffix(b"\n") for part in kept if part) + b"\n", has_header


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """A parsed file can be millions of objects, and each pass over them would stall every thread."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collection()
def read_edges(
    data: bytes, filename: str, options: EdgeOptions, limits: Limits = DEFAULT_LIMITS
) -> tuple[Graph, Report]:
    edges, report = _edge_list(data, filename, options, limits)  # which lets go of the rows
    return to_graph(edges, options, report), report


def _edge_list(
    data: bytes, filename: str, options: EdgeOptions, limits: Limits
) -> tuple[EdgeList, Report]:
    file = _File.opened(data, filename, options, limits)
    if file.format in _GRAPH_FORMATS:
        edges = _GRAPH_FORMATS[file.format](file.content, options, limits, file.report)
    elif isinstance(rows := file.rows(EDGE_HEADERS), Table):
        return read_edge_table(rows, options, limits, file.report), file.report
    else:
        edges = read_node_link(rows, options, limits, file.report)
    prefix_nodes(edges, options, limits)
    return edges, file.report


@_without_collection()
def read_nodes(
    data: bytes, filename: str, options: NodeOptions, limits: Limits = DEFAULT_LIMITS
) -> tuple[Attributes, Report]:
    file = _File.opened(data, filename, options, limits)
    rows = file.rows(NODE_HEADERS)
    if not isinstance(rows, Table):
        listed = graph_fields(rows).get("nodes")
        if not isinstance(listed, list):
            raise invalid(
                'A node table in JSON is a list of objects: [{"id": "1", "name": "Ann"}].'
            )
        rows = json_table(listed, options, NODE_HEADERS, file.report)
    return _finished(read_node_table(rows, options, limits, file.report), options, file)


@_without_collection()
def read_keywords(
    data: bytes, filename: str, options: KeywordOptions, limits: Limits = DEFAULT_LIMITS
) -> tuple[Attributes, Report]:
    file = _File.opened(data, filename, options, limits)
    rows = file.rows(KEYWORD_HEADERS)
    if isinstance(rows, Table):
        return _finished(read_keyword_table(rows, options, limits, file.report), options, file)
    return _finished(read_keyword_json(rows, limits, file.report), options, file)


def _finished(table: Attributes, options: KeywordOptions, file: _File) -> tuple[Attributes, Report]:
    table, report = with_prefixed_ids(table, options.id_prefix, file.limits), file.report
    notice_lookalikes(table.ids, report)
    report.facts |= {
        "nodes": len(table.ids),
        "names": len(table.names) - pc.equal(table.names, "").true_count,
        "keywords": len(table.pairs["keyword"].unique()),
        "node_keyword_pairs": len(table.pairs),
    }
    return table, report


READERS: dict[str, Callable[..., tuple[Any, Report]]] = {
    "graph": read_edges,
    "nodes": read_nodes,
    "keywords": read_keywords,
}
