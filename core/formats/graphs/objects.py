"""Graphs that are in memory already: edge arrays, SciPy matrices and NetworkX graphs."""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core import conversion
from hopmark.core.errors import HopmarkError
from hopmark.core.formats.limits import DEFAULT_LIMITS
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.tags import with_tags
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
from hopmark.core.graph.multigraph import Edges, graph_of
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
    return _texts(nodes, conversion.Ids().one, place)


def _texts(values: Iterable[Any], text_of: Callable[[Any], str], place: Place) -> pa.Array:
    texts: list[str] = []
    try:
        texts.extend(map(text_of, values))
    except HopmarkError as error:
        raise invalid(f"{place(len(texts)).capitalize()}: {error.detail}") from None
    return file_texts(texts)


def _tagged(edges: Edges, types: Iterable[Any] | None, times: Iterable[Any] | None) -> Edges:
    def texts(values: Any, what: str, plain: Callable[[Any], Any]) -> pa.Array | None:
        if values is None:
            return None
        if (cells := _whole_column(values, what)) is None:
            cells = _texts(conversion.items(values), plain, _place)
        if len(cells) != len(edges.sources):
            raise invalid(f"There are {len(edges.sources):,} edges but {len(cells):,} {what}.")
        return cells

    def time(value: Any) -> str:
        return "" if (plain := conversion.time(value)) is None else str(plain)

    cells = texts(types, "types", conversion.edge_type), texts(times, "times", time)
    return with_tags(edges, *cells, _place, "seconds", DEFAULT_LIMITS, Report())


def _whole_column(values: Any, what: str) -> pa.Array | None:
    """As texts, where Arrow can make them all at once."""
    with contextlib.suppress(pa.ArrowException, TypeError, ValueError):
        if hasattr(values, "dtype") or isinstance(values, pa.Array | pa.ChunkedArray):
            column = pa.chunked_array(
                [values] if hasattr(values, "dtype") else values
            ).combine_chunks()
            if pa.types.is_timestamp(column.type) and what == "times":
                column = pc.floor_temporal(
                    column.cast(pa.timestamp(column.type.unit)), unit="second"
                )
                column = column.cast(pa.timestamp("s")).cast(pa.int64())
            if pa.types.is_integer(column.type) or column.type in (pa.string(), pa.large_string()):
                return column.cast(pa.large_string()).fill_null("")
    return None


def graph_of_edges(edges: Any, directed: bool, **columns: Any) -> Graph:
    """The `weights`, `types` and `times` are each None, a value for each edge, or a column's name."""
    names = [own for own in columns.values() if isinstance(own, str)]
    edges, named = conversion.split_columns(edges, names)
    for name in sorted(set(names) - named.keys()):
        raise invalid(f"The edges are no data frame with a column {name!r}.")
    columns = {role: named[own] if isinstance(own, str) else own for role, own in columns.items()}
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
        raise invalid(f"{error} Give weights, types and times apart.") from None
    if are_numbers:
        ids, (sources, targets) = _interned_numbers(array)
    else:
        ends = [_id_texts((pair[end] for pair in pairs), _place) for end in range(2)]
        ids, (sources, targets) = intern_ids(ends, _place, DEFAULT_LIMITS)
    plain = Edges(sources, targets, _weights(columns["weights"], len(sources)))
    return graph_of(ids, _tagged(plain, columns["types"], columns["times"]), directed)


def ends_of(edges: Any, **columns: Any) -> Iterator[Any]:
    """The caller's own, edge by edge, of what `graph_of_edges` has taken."""
    edges, _ = conversion.split_columns(
        edges, [own for own in columns.values() if isinstance(own, str)]
    )
    return itertools.chain.from_iterable(conversion.rows(edges, _ENDS, 2, may_swap=True))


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


def graph_of_networkx(graph: Any, weight: str | None, type: str | None, time: str | None) -> Graph:
    ids, (codes,) = intern_ids([_id_texts(graph, _node_place)], _node_place, DEFAULT_LIMITS)
    if len(ids) < len(codes):
        raise invalid("Two nodes have the same text, as 1 and '1' do. Relabel them.")
    number = dict(zip(graph, codes.tolist(), strict=True))
    if type == "key" and graph.is_multigraph():
        edges = [
            (a, b, {"key": key} | data) for a, b, key, data in graph.edges(keys=True, data=True)
        ]
    else:
        edges = list(graph.edges(data=True))
    sources, targets = (
        np.array([number[edge[end]] for edge in edges], np.int32) for end in range(2)
    )
    if weight is not None and edges and not any(weight in edge[2] for edge in edges):
        raise invalid(f"No edge has the attribute {weight!r}. Leave out weight to count hops.")
    weights = None if weight is None else (edge[2].get(weight, 1) for edge in edges)
    for name in (type, time):
        if name is not None and edges and not any(name in edge[2] for edge in edges):
            raise invalid(f"No edge has the attribute {name!r}.")
    tags = (
        None if name is None else [edge[2].get(name) for edge in edges] for name in (type, time)
    )
    plain = Edges(sources, targets, _weights(weights, len(edges)))
    return graph_of(ids, _tagged(plain, *tags), graph.is_directed())
