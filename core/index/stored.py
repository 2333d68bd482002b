"""What an `Index` consists of, how that is built, and its file."""

import os
import secrets
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph import tables as source
from hopmark.core.graph.change import Change
from hopmark.core.graph.multigraph import narrowed
from hopmark.core.graph.tables import Tables
from hopmark.core.graph.texts import Texts
from hopmark.core.kernels.array_file import (
    ArrayFileError,
    Arrays,
    ArraySink,
    ArrayWriter,
    flattened,
    map_arrays,
    restored,
)
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.progress import Progress, silent
from hopmark.core.labels.build.label_set import build_labels
from hopmark.core.labels.packed.codec import Packed
from hopmark.core.memory.index_data import LAYOUT_VERSION, Metadata, write_index_data
from hopmark.core.options import BuildOptions, default_types
from hopmark.core.search.catalog import Holders, frequent_lists, lists_of, worth_holding
from hopmark.core.search.directory import build_directory
from hopmark.core.search.lists import Lists
from hopmark.core.search.names import sorted_keys


class Stored(NamedTuple):
    arrays: Arrays  # its `IndexData`, and the source tables for a rebuild
    facts: dict[str, Any]
    changes: list[Change]  # since it was built

    def tables(self) -> Tables:
        graph, nodes, keywords = (
            {name[len(table) :]: a for name, a in self.arrays.items() if name.startswith(table)}
            for table in ("graph:", "nodes:", "keywords:")
        )
        edges = source.graph_of_arrays(graph, default_types(self.facts["options"]))
        return Tables(edges, *map(source.attributes_of_arrays, (nodes, keywords)))


def build(tables: Tables, options: dict[str, Any], progress: Progress = silent) -> Stored:
    chosen = BuildOptions().overridden(options).or_declared(tables.graph.default_types)
    graph = narrowed(tables.graph, default_types(chosen.given()))
    labels, directory, sink = (
        build_labels(graph, chosen, progress),
        build_directory(tables),
        ArraySink(),
    )

    def read_labels(side: int, nodes: Array) -> Packed:
        (offsets, data), first = labels.sides[side], nodes[0] if len(nodes) else 0
        return Packed(offsets[first : first + len(nodes) + 1], data)

    def build_lists(keywords: list[Holders]) -> list[Lists]:
        return lists_of(keywords, lambda nodes: (labels.sides[-1], nodes), graph.nodes)

    keywords = worth_holding(directory, graph, labels.size)
    frequent = frequent_lists(directory, keywords, build_lists, labels.size, chosen.chosen_threads)
    lists = ((keyword, *own) for keyword, own in frequent)
    write_index_data(sink, directory, graph, read_labels, lists)
    for table, arrays in {
        "graph": source.arrays_of_graph(graph),
        "nodes": source.arrays_of_attributes(tables.nodes),
        "keywords": source.arrays_of_attributes(tables.keywords),
    }.items():
        sink.add({f"{table}:{name}": array for name, array in arrays.items()})
    facts = Metadata.of(graph, labels.method, chosen, labels.least_radius, labels.seconds)
    facts = facts._replace(estimates_id=labels.fingerprint)
    accuracy = asdict(labels.accuracy) | {"near": labels.near_accuracy}
    more = {"method": labels.method, "accuracy": accuracy, "options": chosen.given()}
    return Stored(sink.arrays, facts._asdict() | more, [])


def save(stored: Stored, path: Path) -> None:
    """By way of another name, since the old file may be mapped, and must survive a failure."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        with draft.open("wb") as file:
            writer = ArrayWriter(file)
            writer.add(stored.arrays)
            writer.finish(stored.facts | {"version": LAYOUT_VERSION, "changes": stored.changes})
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def load(path: Path) -> Stored:
    try:
        with path.open("rb") as file:
            arrays, facts = map_arrays(file.fileno())
    except ArrayFileError as error:
        detail = f"{path} {error}. Index.load takes only what Index.save wrote."
        raise HopmarkError(Code.INVALID_INPUT, detail) from None
    if facts["version"] > LAYOUT_VERSION:
        raise HopmarkError(
            Code.INVALID_INPUT,
            f"{path} has version {facts['version']}, and this Hopmark reads up to "
            f"{LAYOUT_VERSION}. Upgrade Hopmark.",
        )
    if facts["version"] == 1:  # its names' keys kept their accents, and it listed no hubs
        keys, nodes = sorted_keys(restored("directory.names", Texts, arrays).arrow())
        arrays |= flattened("directory.name_keys", keys) | {"directory.named": nodes}
        arrays["hubs"] = np.empty(0, np.int64)
    return Stored(arrays, facts, [Change(*change) for change in facts.pop("changes")])
