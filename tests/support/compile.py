"""Compiles the usual kernels before the tests start, a share on each core.

Otherwise every test process, and each service that one starts, would compile the same ones at once.
"""

import itertools
from concurrent.futures import ProcessPoolExecutor


def building():
    from hopmark.core.labels.build.label_set import build_labels
    from hopmark.core.options import BuildOptions
    from tests.support.graphs import random_example

    for (nodes, edges), kind, options in itertools.product(
        [(1500, 4000), (300, 290)], [False, True], [{"method": "exact"}, {"landmarks": 3}]
    ):
        graph = random_example(nodes, edges, 0, kind, kind).graph()
        build_labels(graph, BuildOptions(**options))


def answering():
    import numpy as np

    from hopmark.app.api.queries import bodies
    from hopmark.core.formats.files import read_edges
    from hopmark.core.formats.options import EdgeOptions
    from hopmark.core.graph.change import Change
    from hopmark.core.graph.tables import Tables
    from hopmark.core.labels.packed.codec import empty_label, from_values
    from hopmark.core.memory.index_data import IndexData, Metadata
    from hopmark.core.memory.live_index import LiveIndex
    from hopmark.core.queries import warmup
    from hopmark.core.search.directory import build_directory
    from hopmark.core.search.lists import build_lists

    for step in (warmup.warm_up_labels, warmup.warm_up_all, bodies.warm_up):
        step()
    for text in (b"1 2\n", b"a,b\n"):
        read_edges(text, "", EdgeOptions())
    tables, labels = Tables(), from_values([empty_label()])
    contents = IndexData(
        Metadata(False, False), build_directory(tables), (tables.graph.outgoing,), (labels,)
    )
    LiveIndex(contents).apply([Change(1, "edges", [["a", "b"]], [])])
    build_lists([(labels, np.zeros(1, np.int64), np.zeros(1, np.int32))], np.zeros(1, np.int32))


def repairing():
    import networkx as nx

    from hopmark import Index

    Index.from_networkx(nx.path_graph(3)).change_edges(add=[(0, 2)])


def sketching():
    from hopmark.core.labels.build.label_set import build_labels
    from hopmark.core.options import BuildOptions
    from tests.support.graphs import random_example

    for is_weighted, options in itertools.product(
        [False, True], [{"order": "coverage"}, {"order": "betweenness"}, {"memory_budget": "300kB"}]
    ):
        graph = random_example(1000, 4000, weighted=is_weighted).graph()
        build_labels(graph, BuildOptions(**options))


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for share in list(map(pool.submit, [building, answering, repairing, sketching])):
            share.result()
