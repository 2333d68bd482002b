"""Writes the stored tables as CSV files that read back to the same data."""

import io
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from hopmark.core.formats.export_lines import first_line, kind_line
from hopmark.core.formats.text.exports import are_formulas, marked
from hopmark.core.graph.csr import Graph
from hopmark.core.graph.edge_types import STAMP_BITS, STAMP_MASK, STAMP_OF_1970, UNTYPED
from hopmark.core.graph.ids import text_array
from hopmark.core.graph.multigraph import edges_of

_ROWS_PER_PART = 1 << 16


def edge_table(graph: Graph) -> pa.Table:
    """The edges of all types, sorted by their ids. It has only the columns that they need."""
    edges, census = edges_of(graph), graph.census
    if edges.tags is not None:
        edges = edges.at(np.lexsort((edges.targets, edges.sources)))
    columns = {"source": graph.ids.take(edges.sources), "target": graph.ids.take(edges.targets)}
    if edges.weights is not None:
        columns["weight"] = pa.array(edges.weights)
    if census.counted().keys() - {UNTYPED}:
        columns["type"] = text_array(edges.types).take(edges.tagged() >> STAMP_BITS)
    if census.timed:
        stamps = edges.tagged() & STAMP_MASK
        times = pa.array(stamps - STAMP_OF_1970, pa.timestamp("s"), mask=stamps == 0)
        texts = pc.replace_substring_regex(times.cast(pa.large_string()), " (.+)", r"T\1Z")
        columns["time"] = texts.fill_null("")
    return pa.table(columns)


def export_files(
    graph: Graph, nodes: pa.Table, pairs: pa.Table, is_raw: bool = False
) -> dict[str, Iterator[bytes]]:
    """The files by name, in parts. A node without edges gets a self-loop, which keeps it."""
    edges = edge_table(graph)
    rows = (graph.multi or graph).outgoing
    is_lone = np.diff(rows.offsets) == 0
    is_lone[rows.targets] = False
    lone = graph.ids.filter(is_lone)
    blank = text_array([""] * len(lone))
    cells = {
        "source": lone,
        "target": lone,
        "weight": np.zeros(len(lone)),
        "type": blank,
        "time": blank,
    }
    loops = pa.table(cells).select(edges.column_names)
    kind = kind_line(graph.directed, graph.weighted, graph.default_types)
    # Every id is in the node table, so few texts need to be looked at.
    has_odd_ids, has_odd_names, has_odd_keywords, has_odd_types = (
        not is_raw and pc.any(are_formulas(cells), min_count=0).as_py()
        for cells in (
            nodes["id"],
            nodes["name"],
            pairs["keyword"].unique(),
            text_array(graph.census.types),
        )
    )
    return {
        "edges.csv": _csv(pa.concat_tables([edges, loops]), has_odd_ids or has_odd_types, kind),
        "nodes.csv": _csv(nodes, has_odd_ids or has_odd_names),
        "keywords.csv": _csv(pairs, has_odd_ids or has_odd_keywords),
    }


def _csv(table: pa.Table, has_marks: bool, comment: str = "") -> Iterator[bytes]:
    yield (first_line(has_marks) + comment).encode()
    for start in range(0, max(len(table), 1), _ROWS_PER_PART):
        rows = table.slice(start, _ROWS_PER_PART)
        if has_marks:
            texts = [own if pa.types.is_floating(own.type) else marked(own) for own in rows.columns]
            rows = pa.table(texts, rows.column_names)
        part, options = io.BytesIO(), pyarrow.csv.WriteOptions(include_header=start == 0)
        pyarrow.csv.write_csv(rows, part, options)
        yield part.getvalue()
