"""Where a keyword's lists pay with the graph at hand: a top-10 search in process, with them and without."""

import random
from unittest import mock

import numpy as np

from benchmarks.support.results import Row
from benchmarks.support.stopwatch import median, timed
from hopmark import Index
from hopmark.core.formats.files import read_edges
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.graph.csr import edge_arrays
from hopmark.core.search import catalog
from tests.support.datasets import DATA

HOLDERS, SEARCHES = [100, 300, 1000, 3000, 10_000], 300


def graphs():
    """Each with its edges, and any weights: whole ones from 1 to 100."""
    for name, file, is_weighted in [
        ("dblp", "dblp.txt.gz", False),
        ("cnr-2000", "cnr-2000.txt.gz", False),
        ("slashdot with weights", "slashdot.txt.gz", True),
        ("the roads of new-york", "new-york.gr.xz", False),
        ("those with weights", "new-york.gr.xz", True),
    ]:
        path = DATA / "graphs" / file
        graph = read_edges(path.read_bytes(), file, EdgeOptions(directed=False))[0]
        edges = np.column_stack(edge_arrays(graph)[:2])
        edges = edges[edges[:, 0] < edges[:, 1]]
        yield (
            name,
            edges,
            np.random.default_rng(0).integers(1, 101, len(edges)) if is_weighted else None,
        )


def run(options):
    for name, edges, weights in graphs():
        draw, keywords = random.Random(0), {}
        for count in HOLDERS:
            for node in draw.sample(np.unique(edges).tolist(), count):
                keywords.setdefault(node, []).append(f"k{count}")
        usual = Index.from_edges(edges, weights, keywords=keywords)
        with mock.patch.object(catalog, "LEAST_WORK_FOR_LISTS", 0):
            listed = Index.from_edges(edges, weights, keywords=keywords)
        data, ids, parts = usual._snapshot().version.data, usual.nodes, []
        for count in HOLDERS:
            row = data.directory.keywords.find(keyword := f"k{count}")
            is_held = data.lists.stops[row] > data.lists.starts[row]
            data.lists.stops[row], times = data.lists.starts[row], []
            for source in draw.sample(ids, SEARCHES):
                (bare, found), (helped, same) = (
                    timed(own.search, source, keyword) for own in (usual, listed)
                )
                if found != same:
                    raise SystemExit("Lists change a search's results.")
                times.append((bare, helped))
            bare, helped = map(median, zip(*times, strict=True))
            figure = f"{bare / helped:.1f}"
            parts.append(f"{count:,}: **{figure}**" if is_held else f"{count:,}: {figure}")
        yield Row(f"On {name}", "; ".join(parts))
