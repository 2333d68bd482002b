"""Reads a stored index, checking each value, and writes it as a file of arrays.

Run as a program, it takes its orders from standard input, and ends when that is closed.
"""

import gc
import importlib.abc
import json
import os
import sys
import threading
from collections.abc import Iterator

from hopmark.core.errors import HopmarkError
from hopmark.core.kernels.array_file import ArrayFileError, ArrayWriter
from hopmark.core.kernels.arrays import Array, pieces
from hopmark.core.labels.packed.codec import Packed, from_values
from hopmark.core.memory.index_data import ListsOfKeyword, Metadata, write_index_data
from hopmark.core.options import BuildOptions
from hopmark.core.search.catalog import worth_holding
from hopmark.core.search.directory import Directory, build_directory
from hopmark.core.settings import Settings
from hopmark.core.store.building.mappings import read_labels, read_mapping
from hopmark.core.store.building.sources import read_tables
from hopmark.core.store.connection import Store
from hopmark.core.store.records import Shards, State
from hopmark.core.store.redis.failures import damaged
from hopmark.core.store.serving.fetched.postings import Posting

_KEYWORDS_PER_READ = 64


def fill(store: Store, state: State, descriptor: int, most_bytes: int) -> str:
    """Returns what went wrong, or "". It closes the descriptor."""
    try:
        with os.fdopen(descriptor, "wb") as file:
            _write(store, state, ArrayWriter(file, most_bytes))
    except ArrayFileError as error:
        return f"it {error}. See HOPMARK_HOLD_BYTES."
    except (HopmarkError, OSError, MemoryError) as error:
        return str(error) or "memory ran out."
    return ""


def _write(store: Store, state: State, writer: ArrayWriter) -> None:
    labels, catalog = state.labels, state.catalog
    assert labels and catalog  # noqa: PT018
    tables = read_tables(store, state)
    directory, graph = build_directory(tables), tables.graph
    if (graph.nodes, directory.size) != (labels.nodes, catalog.nodes.rows):
        raise damaged("the tables are not those of the index")

    def labels_of(side: int, nodes: Array) -> Packed:
        return read_labels(store, labels.sides[side], graph.ids.take(nodes))

    lists = _lists(store, catalog.postings, directory, worth_holding(directory, graph, labels.size))
    write_index_data(writer, directory, graph, labels_of, lists)
    options = BuildOptions.checked(state.options)
    metadata = Metadata.of(
        graph, labels.method, options, labels.least_radius, labels.seconds["total"]
    )
    writer.finish(metadata._replace(estimates_id=labels.estimates_id)._asdict())


def _lists(
    store: Store, postings: Shards, directory: Directory, wanted: Array
) -> Iterator[ListsOfKeyword]:
    for numbers in pieces(wanted, _KEYWORDS_PER_READ):
        keywords = directory.keywords.texts.take(numbers)
        values = read_mapping(store, postings, Posting.fields(keywords))
        heads = dict(zip(numbers.tolist(), map(Posting.parse, keywords, values), strict=True))
        fields = [field for head in heads.values() for field in head.page_fields()]
        pages = iter(read_mapping(store, postings, fields))
        for number, head in heads.items():
            if len(head.first_hubs):
                yield number, head.first_hubs, from_values([next(pages) for _ in head.first_hubs])


class _WithoutExtras(importlib.abc.MetaPathFinder):
    """Arrow imports pandas, and Numba SciPy, where they are installed. That is slow."""

    def find_spec(self, name: str, *_: object) -> None:
        if name in ("pandas", "scipy.linalg"):
            raise ModuleNotFoundError(name=name)


def _main() -> None:
    gc.disable()  # it makes no cycles, and ends soon
    sys.meta_path.insert(0, _WithoutExtras())
    orders = json.loads(sys.stdin.readline())
    threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
    store, state = Store(Settings(**orders["settings"])), State.model_validate(orders["state"])
    print(fill(store, state, orders["descriptor"], orders["most_bytes"]), end="", flush=True)
    os._exit(0)


if __name__ == "__main__":
    _main()
