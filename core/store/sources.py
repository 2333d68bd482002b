"""What users loaded, as stored: NumPy archives of flat arrays, with nothing pickled."""

import io

import numpy as np
import pyarrow as pa

from hopmark.core.graph.attributes import PAIR, Attributes
from hopmark.core.graph.csr import Adjacency, Graph, empty_graph
from hopmark.core.graph.ids import from_arrays, to_arrays
from hopmark.core.kernels.arrays import Array
from hopmark.core.store.bundles import Register, read_blob, write_blob
from hopmark.core.store.connection import Store
from hopmark.core.store.records import Blob, Source

_Arrays = dict[str, Array]


def write_graph(store: Store, register: Register, graph: Graph) -> Blob:
    arrays = _of_texts("ids", graph.ids) | graph.outgoing._asdict()
    if graph.names is not None:
        arrays |= _of_texts("names", graph.names)
    return _write(store, register, arrays | {"kind": np.array([graph.directed, graph.weighted])})


def read_graph(store: Store, source: Source | None) -> Graph:
    if source is None:
        return empty_graph()
    arrays = _read(store, source.blob)
    outgoing = Adjacency(*(arrays[name] for name in Adjacency._fields))
    names = _texts("names", arrays) if "names_offsets" in arrays else None
    directed, weighted = arrays["kind"].tolist()
    return Graph(_texts("ids", arrays), outgoing, directed, weighted, names)


def write_attributes(store: Store, register: Register, table: Attributes) -> Blob:
    arrays = _of_texts("ids", table.ids) | _of_texts("names", table.names)
    for part, pairs in (("pairs", table.pairs), ("withdrawn", table.withdrawn)):
        for column in PAIR:
            encoded = pairs[column].combine_chunks().dictionary_encode()
            arrays |= _of_texts(f"{part}_{column}", encoded.dictionary)
            arrays[f"{part}_{column}_codes"] = encoded.indices.to_numpy()
    return _write(store, register, arrays)


def read_attributes(store: Store, source: Source | None) -> Attributes:
    if source is None:
        return Attributes()
    arrays = _read(store, source.blob)
    pairs, withdrawn = (
        pa.table({c: _texts(f"{part}_{c}", arrays).take(arrays[f"{part}_{c}_codes"]) for c in PAIR})
        for part in ("pairs", "withdrawn")
    )
    return Attributes(_texts("ids", arrays), _texts("names", arrays), pairs, withdrawn)


def _of_texts(name: str, texts: pa.Array) -> _Arrays:
    offsets, data = to_arrays(texts)
    return {f"{name}_offsets": offsets, f"{name}_bytes": data[: offsets[-1]]}


def _texts(name: str, arrays: _Arrays) -> pa.LargeStringArray:
    return from_arrays(arrays[f"{name}_offsets"], arrays[f"{name}_bytes"])


def _write(store: Store, register: Register, arrays: _Arrays) -> Blob:
    archive = io.BytesIO()
    np.savez(archive, allow_pickle=False, **arrays)
    return write_blob(store, register, archive.getvalue())


def _read(store: Store, blob: Blob) -> _Arrays:
    with np.load(io.BytesIO(read_blob(store, blob)), allow_pickle=False) as archive:
        return dict(archive)
