"""Compiles or loads the kernels that may run on an event loop, so that no request waits for them."""

import functools

import numpy as np

from hopmark.core.graph.change import Change
from hopmark.core.graph.tables import Tables
from hopmark.core.kernels.bits import members_of
from hopmark.core.labels.packed.codec import empty_label, from_values, unpack
from hopmark.core.labels.packed.intersect import between
from hopmark.core.labels.packed.one_to_many import many_pairs
from hopmark.core.memory.index_data import IndexData
from hopmark.core.memory.live_index import LiveIndex
from hopmark.core.queries import models, neighbors
from hopmark.core.queries.distances import batch, pair_cells
from hopmark.core.queries.executor import Executor, at_once
from hopmark.core.queries.nearest.search import search
from hopmark.core.queries.nearest.small import warm_up_scan
from hopmark.core.queries.routes.paths import path, paths
from hopmark.core.queries.snapshot import MemorySnapshot, Origin
from hopmark.core.search.directory import build_directory
from hopmark.core.search.lists import merge_lists


def warm_up_labels() -> None:
    label = from_values([empty_label()])
    between(label.data, 0, label.data, 0)
    for count in (1, 64):
        rows = np.zeros(count, np.int64)
        many_pairs(label, rows, label, rows, 1)
    _, hubs, distances = unpack(label)
    merge_lists(hubs, distances, np.empty(0, np.int64), label)


def _changed_graph(with_tags: bool) -> MemorySnapshot:
    tables = Tables()
    index = LiveIndex(IndexData.without_labels(build_directory(tables), tables.graph))
    index.apply([Change(1, "edges", [["a", "b"]], []), Change(2, "keywords", [["b", "k"]], [])])
    index.apply([Change(3, "edges", [["a", str(n)] for n in range(1024)], [])])  # more room
    index.apply([Change(4, "nodes", [], ["0"])])
    if with_tags:
        index.apply([Change(5, "edges", [["a", "b", None, "t", 0]], [], [])])
    return MemorySnapshot(index.version, Origin("", 0), Executor())


@functools.cache
def warm_up_graph() -> None:
    """Those without which an index in memory is of no use: for changes, distances, paths and search.

    The repairs have a thread of their own.
    """
    snapshot = _changed_graph(with_tags=False)
    at_once(path(snapshot, "a", "b"))
    at_once(search(snapshot, models.SearchQuery(source="a", keyword=["k"])))
    at_once(snapshot.node("a"))
    warm_up_scan(snapshot.version)


def warm_up_all() -> None:
    """Also the rarer ones. In a first run, a query that comes before its kernel compiles that itself."""
    warm_up_graph()
    snapshot = _changed_graph(with_tags=True)
    at_once(search(snapshot, models.SearchQuery(source="a", min_distance=1)))
    at_once(neighbors.neighbors(snapshot, models.NeighborsQuery(id="b")))
    at_once(neighbors.mutual(snapshot, models.MutualQuery(source="a", target="b")))
    at_once(neighbors.suggestions(snapshot, models.SuggestionsQuery(source="a")))
    at_once(batch(snapshot, ["a", "b"], *pair_cells(1), mutual=True))
    at_once(paths(snapshot, models.PathsQuery(source="a", target="b")))
    at_once(
        paths(snapshot, models.PathsQuery(source="a", target="b", longer=True, max_via_degree=1))
    )
    asked = models.NeighborsQuery(id="b", order="newest", edges=True, avoid_linked=["t"])
    at_once(neighbors.neighbors(snapshot, asked))
    members_of(np.zeros(1, np.uint64))
