"""Writes the stored tables as CSV files that read back to the same data."""

import io
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.csv

from hopmark.core.formats.text.grid import EXPORT_MARK
from hopmark.core.graph.csr import Graph, edge_arrays

_ROWS_PER_PART = 1 << 16


def edge_table(graph: Graph) -> pa.Table:
    """The edges, sorted by their ids."""
    sources, targets, weights = edge_arrays(graph)
    table = pa.table({"source": graph.ids.take(sources), "target": graph.ids.take(targets)})
    return table if weights is None else table.append_column("weight", pa.array(weights))


def export_files(graph: Graph, nodes: pa.Table, pairs: pa.Table) -> dict[str, Iterator[bytes]]:
    """The files by name, in parts. A node without edges gets a self-loop, which keeps it."""
    edges = edge_table(graph)
    lone = graph.ids.filter(
        (np.diff(graph.outgoing.offsets) + np.diff(graph.incoming.offsets)) == 0
    )
    loops = pa.table([lone, lone, np.zeros(len(lone))][: edges.num_columns], edges.column_names)
    kind = (
        f"# {'Directed' if graph.directed else 'Undirected'} graph{', weighted' * graph.weighted}\n"
    )
    return {
        "edges.csv": _csv(pa.concat_tables([edges, loops]), kind),
        "nodes.csv": _csv(nodes),
        "keywords.csv": _csv(pairs),
    }


def _csv(table: pa.Table, comment: str = "") -> Iterator[bytes]:
    yield f"{EXPORT_MARK}\n{comment}".encode()
    for start in range(0, max(len(table), 1), _ROWS_PER_PART):
        part, options = io.BytesIO(), pyarrow.csv.WriteOptions(include_header=start == 0)
        pyarrow.csv.write_csv(table.slice(start, _ROWS_PER_PART), part, options)
        yield part.getvalue()
