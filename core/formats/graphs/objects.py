"""Graphs that are in memory already: edge arrays, SciPy matrices and NetworkX graphs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from hopmark.core.formats.limits import DEFAULT_LIMITS
from hopmark.core.formats.report import invalid
from hopmark.core.formats.text.interning import file_texts, intern_ids
from hopmark.core.formats.weights import checked_weights
from hopmark.core.graph.csr import Graph, build_graph
from hopmark.core.kernels.arrays import Array


def _place(row: int) -> str:
    return f"edge {row + 1}"


def _weights(values: Iterable[Any] | None, edges: int) -> Array | None:
    if values is None:
        return None
    try:
        weights = np.asarray(values if isinstance(values, np.ndarray) else list(values), np.float64)
    except (TypeError, ValueError) as error:
        raise invalid(f"The weights must be numbers: {error}.") from None
    if weights.shape != (edges,):
        raise invalid(f"There are {edges:,} edges but {weights.size:,} weights.")
    return checked_weights(weights, _place, lambda row: str(weights[row]))


def graph_of_edges(edges: Any, weights: Iterable[float] | None, directed: bool) -> Graph:
    edges = np.asarray(edges) if hasattr(edges, "__array__") else list(edges)
    if isinstance(edges, np.ndarray) and edges.dtype.kind == "f":
        raise invalid("The array holds floats, which make poor ids. Convert it with astype(int).")
    if isinstance(edges, np.ndarray) and edges.dtype.kind in "iu" and edges.shape[1:] == (2,):
        columns = [pa.array(column).cast(pa.large_string()) for column in edges.T]
    else:
        for row, edge in enumerate(edges):
            if isinstance(edge, str) or not hasattr(edge, "__len__") or len(edge) != 2:
                raise invalid(
                    f"Each edge must be a pair of nodes, and {_place(row)} is not. Give weights apart."
                )
        columns = [
            file_texts("" if edge[end] is None else str(edge[end]) for edge in edges)
            for end in range(2)
        ]
    ids, (sources, targets) = intern_ids(columns, _place, DEFAULT_LIMITS)
    return build_graph(ids, sources, targets, _weights(weights, len(sources)), directed)


def graph_of_matrix(matrix: Any, directed: bool, weighted: bool) -> Graph:
    if not hasattr(matrix, "tocsr") or matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise invalid("Give a square SciPy sparse matrix.")
    entries = matrix.tocsr().tocoo()  # which sums repeated entries, as SciPy defines them
    ids = pa.array(np.arange(matrix.shape[0])).cast(pa.large_string())
    weights = _weights(entries.data if weighted else None, entries.nnz)
    return build_graph(ids, entries.row, entries.col, weights, directed)


def graph_of_networkx(graph: Any, weight: str | None) -> Graph:
    ids, (codes,) = intern_ids(
        [file_texts(map(str, graph))], lambda row: f"node {row + 1}", DEFAULT_LIMITS
    )
    if len(ids) < len(codes):
        raise invalid("Two nodes have the same text, as 1 and '1' do. Relabel them.")
    number = dict(zip(graph, codes.tolist(), strict=True))
    edges = list(graph.edges(data=True))
    sources, targets = (
        np.array([number[edge[end]] for edge in edges], np.int32) for end in range(2)
    )
    if weight is not None and edges and not any(weight in edge[2] for edge in edges):
        raise invalid(f"No edge has the attribute {weight!r}. Leave out weight to count hops.")
    weights = None if weight is None else (edge[2].get(weight, 1) for edge in edges)
    return build_graph(ids, sources, targets, _weights(weights, len(edges)), graph.is_directed())
