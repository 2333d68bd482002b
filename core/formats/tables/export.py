"""Writes the stored tables as CSV files that read back to the same data."""

import io
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from hopmark.core.formats.text.exports import are_formulas, first_line, marked
from hopmark.core.graph.csr import Graph, edge_arrays

_ROWS_PER_PART = 1 << 16


def edge_table(graph: Graph) -> pa.Table:
    """The edges, sorted by their ids."""
    sources, targets, weights = edge_arrays(graph)
    table = pa.table({"source": graph.ids.take(sources), "target": graph.ids.take(targets)})
    return table if weights is None else table.append_column("weight", pa.array(weights))


def export_files(
    graph: Graph, nodes: pa.Table, pairs: pa.Table, is_raw: bool = False
) -> dict[str, Iterator[bytes]]:
    """The files by name, in parts. A node without edges gets a self-loop, which keeps it."""
    edges = edge_table(graph)
    lone = graph.ids.filter(
        (np.diff(graph.outgoing.offsets) + np.diff(graph.incoming.offsets)) == 0
    )
    loops = pa.table([lone, lone, np.zeros(len(lone))][: edges.num_columns], edges.column_names)
    kind = (
        f"# {'Directed' if graph.directed else 'Undirected'} graph{', weighted' * graph.weighted}\n"
    )
    # Every id is in the node table, so few texts need to be looked at.
    has_odd_ids, has_odd_names, has_odd_keywords = (
        not is_raw and pc.any(are_formulas(cells), min_count=0).as_py()
        for cells in (nodes["id"], nodes["name"], pairs["keyword"].unique())
    )
    return {
        "edges.csv": _csv(pa.concat_tables([edges, loops]), has_odd_ids, kind),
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
