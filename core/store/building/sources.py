"""What users loaded, as stored: NumPy archives of flat arrays, with nothing pickled."""

import io
import threading

import numpy as np

from hopmark.core.graph import tables
from hopmark.core.graph.attributes import Attributes
from hopmark.core.graph.csr import Graph, empty_graph
from hopmark.core.graph.edge_types import TypeRule
from hopmark.core.graph.multigraph import narrowed
from hopmark.core.kernels.array_file import Arrays
from hopmark.core.options import default_types
from hopmark.core.store.building.bundles import Register, read_blob, write_blob
from hopmark.core.store.connection import Store
from hopmark.core.store.records import Blob, Source, State

# NumPy parses an array's header as Python, which CPython 3.11 cannot do on two threads at once.
_parsing = threading.Lock()


def write_table(store: Store, register: Register, table: Graph | Attributes) -> Blob:
    arrays = (
        tables.arrays_of_graph(table)
        if isinstance(table, Graph)
        else tables.arrays_of_attributes(table)
    )
    return write_arrays(store, register, arrays)


def write_arrays(store: Store, register: Register, arrays: Arrays) -> Blob:
    archive = io.BytesIO()
    np.savez(archive, allow_pickle=False, **arrays)
    return write_blob(store, register, archive.getvalue())


def read_graph(store: Store, source: Source | None, rule: TypeRule) -> Graph:
    """With these default types."""
    if source is None:
        return narrowed(empty_graph(), rule)
    return tables.graph_of_arrays(read_arrays(store, source.blob), rule)


def read_attributes(store: Store, source: Source | None) -> Attributes:
    return tables.attributes_of_arrays(read_arrays(store, source.blob)) if source else Attributes()


def read_tables(store: Store, state: State) -> tables.Tables:
    return tables.Tables(
        read_graph(store, state.sources.get("graph"), default_types(state.options)),
        read_attributes(store, state.sources.get("nodes")),
        read_attributes(store, state.sources.get("keywords")),
    )


def read_arrays(store: Store, blob: Blob) -> Arrays:
    content = io.BytesIO(read_blob(store, blob))
    with _parsing, np.load(content, allow_pickle=False) as archive:
        return dict(archive)
