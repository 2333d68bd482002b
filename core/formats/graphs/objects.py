"""Graphs that are in memory already: edge arrays, SciPy matrices and NetworkX graphs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from hopmark.core import conversion
from hopmark.core.errors import HopmarkError
from hopmark.core.formats.limits import DEFAULT_LIMITS
from hopmark.core.formats.report import invalid
from hopmark.core.formats.text.interning import (
    Place,
    file_texts,
    intern,
    intern_ids,
    intern_numbers,
    number_limit,
)
from hopmark.core.formats.weights import checked_weights
from hopmark.core.graph.csr import Graph, build_graph
from hopmark.core.kernels.arrays import Array

_ENDS = conversion.EDGE[:2]


def _place(row: int) -> str:
    return f"edge {row + 1}"


def _node_place(row: int) -> str:
    return f"node {row + 1}"


def _filled(values: list[Any]) -> list[Any]:
    return [
        np.nan if type(own) is not float and conversion.is_missing(own) else own for own in values
    ]


def _weights(values: Iterable[Any] | None, edges: int) -> Array | None:
    if values is None:
        return None
    try:
        is_plain = type(values) is np.ndarray
        weights = np.asarray(values if is_plain else _filled(conversion.items(values)), np.float64)
    except (TypeError, ValueError) as error:
        raise invalid(f"The weights must be numbers: {error}.") from None
    if weights.shape != (edges,):
        raise invalid(f"There are {edges:,} edges but {weights.size:,} weights.")
    return checked_weights(weights, _place, lambda row: str(weights[row]))


def _id_texts(nodes: Iterable[Any], place: Place) -> pa.Array:
    ids, texts = conversion.Ids(), list[str]()
    try:
        texts.extend(map(ids.one, nodes))
    except HopmarkError as error:
        raise invalid(f"{place(len(texts)).capitalize()}: {error.detail}") from None
    return file_texts(texts)


def graph_of_edges(edges: Any, weights: Iterable[float] | None, directed: bool) -> Graph:
    if isinstance(edges, np.ndarray) and edges.dtype.kind == "f":  # perhaps an adjacency matrix
        raise invalid("The array holds floats, which make poor ids. Convert it with astype(int).")
    array = np.asarray(edges) if hasattr(edges, "__array__") else np.empty(0)
    are_numbers = (
        array.dtype.kind in "iu" and array.shape[1:] == (2,) and not np.ma.is_masked(edges)
    )
    try:
        conversion.require_columns(edges, _ENDS, 2, may_swap=True)
        table = array if array.dtype.kind in "mM" else edges  # times are named as NumPy spells them
        pairs = [] if are_numbers else conversion.rows(table, _ENDS, 2, may_swap=True)
    except (HopmarkError, TypeError) as error:
        raise invalid(f"{error} Give weights apart.") from None
    if are_numbers:
        ids, (sources, targets) = _interned_numbers(array)
    else:
        columns = [_id_texts((pair[end] for pair in pairs), _place) for end in range(2)]
        ids, (sources, targets) = intern_ids(columns, _place, DEFAULT_LIMITS)
    return build_graph(ids, sources, targets, _weights(weights, len(sources)), directed)


def _interned_numbers(edges: Array) -> tuple[pa.Array, list[Array]]:
    if edges.size and edges.min() >= 0 and edges.max() < number_limit(edges.size):
        return intern_numbers([column.astype(np.int32) for column in edges.T])
    return intern([pa.array(column).cast(pa.large_string()) for column in edges.T])


def graph_of_matrix(matrix: Any, directed: bool, weighted: bool) -> Graph:
    if not hasattr(matrix, "tocsr") or matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise invalid("Give a square SciPy sparse matrix.")
    entries = matrix.tocsr().tocoo()  # which sums repeated entries, as SciPy defines them
    ids = pa.array(np.arange(matrix.shape[0])).cast(pa.large_string())
    weights = _weights(entries.data if weighted else None, entries.nnz)
    return build_graph(ids, entries.row, entries.col, weights, directed)


def graph_of_networkx(graph: Any, weight: str | None) -> Graph:
    ids, (codes,) = intern_ids([_id_texts(graph, _node_place)], _node_place, DEFAULT_LIMITS)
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
