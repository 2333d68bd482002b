"""What users loaded, as stored: NumPy archives of flat arrays, with nothing pickled."""

import io

import numpy as np

from hopmark.core.arrays import Array
from hopmark.core.graph.csr import Adjacency, Graph
from hopmark.core.graph.ids import from_arrays, to_arrays
from hopmark.core.store.bundles import Register, read_blob, write_blob
from hopmark.core.store.connection import Store
from hopmark.core.store.records import Blob


def write_graph(store: Store, register: Register, graph: Graph) -> Blob:
    id_offsets, id_bytes = to_arrays(graph.ids)
    arrays = {"id_offsets": id_offsets, "id_bytes": id_bytes, **graph.outgoing._asdict()}
    kind = np.array([graph.directed, graph.weighted])
    return _write_arrays(store, register, arrays | {"kind": kind})


def read_graph(store: Store, blob: Blob) -> Graph:
    arrays = _read_arrays(store, blob)
    ids = from_arrays(arrays["id_offsets"], arrays["id_bytes"])
    outgoing = Adjacency(*(arrays[name] for name in Adjacency._fields))
    return Graph(ids, outgoing, *arrays["kind"].tolist())


def _write_arrays(store: Store, register: Register, arrays: dict[str, Array]) -> Blob:
    archive = io.BytesIO()
    np.savez(archive, allow_pickle=False, **arrays)
    return write_blob(store, register, archive.getvalue())


def _read_arrays(store: Store, blob: Blob) -> dict[str, Array]:
    with np.load(io.BytesIO(read_blob(store, blob)), allow_pickle=False) as archive:
        return dict(archive)
