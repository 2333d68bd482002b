"""Real histories of changes, through Redis and a held copy, against SciPy."""

import asyncio
import itertools
import random

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from hopmark.core.graph.ids import text_array
from hopmark.core.queries.distances import batch, matrix_cells
from hopmark.core.queries.executor import Executor
from hopmark.core.store.changes import record
from hopmark.core.store.records import Request
from tests.support.datasets import lines_of
from tests.support.in_process import reading, run, settle, upload


def periods(path):
    """The edges that each day or month added, and those that it removed."""
    for _, rows in itertools.groupby(map(str.split, lines_of(path)), lambda row: row[-1]):
        rows = list(rows)
        yield [r[:2] for r in rows if r[2] != "-"], [r[:2] for r in rows if r[2] == "-"]


@pytest.mark.parametrize(
    ("name", "count", "rebuild_every"),
    [
        ("as733-changes", 30, 20),
        pytest.param("as733-changes", None, 60, marks=pytest.mark.exhaustive),
        pytest.param("facebook-wosn-monthly", None, 2, marks=pytest.mark.exhaustive),
    ],
)
def test_a_replay(store, data, name, count, rebuild_every):
    (first, _), *later = itertools.islice(periods(data / "graphs" / f"{name}.tsv.gz"), count)
    file = upload(store, "".join(f"{a} {b}\n" for a, b in first).encode())
    run(store, Request(uploads={"graph": file}, options={"method": "exact"}))
    edges, number, draw, pace = set(), {}, random.Random(0), Executor()

    def follow(added, removed):
        def arcs(pairs):
            return {frozenset(number.setdefault(id, len(number)) for id in pair) for pair in pairs}

        edges.difference_update(arcs(removed))
        edges.update(arc for arc in arcs(added) if len(arc) == 2)

    async def check(snapshot):
        ids, ends = list(number), np.array(list(map(list, edges)), np.int32).reshape(-1, 2)
        matrix = csr_array((np.ones(len(ends)), tuple(ends.T.copy())), shape=(len(ids), len(ids)))
        sources = draw.sample(range(len(ids)), 8)
        asked = text_array([ids[source] for source in sources] + ids)
        cells = await batch(snapshot, asked, *matrix_cells(len(sources), len(ids)))
        truth = dijkstra(matrix, directed=False, indices=sources, unweighted=True)
        np.testing.assert_array_equal(cells.distances, truth.ravel())

    async def replay():
        async with reading(store, is_held=True) as reader:
            for turn, (added, removed) in enumerate(later, 1):
                record(store, "edges", added, removed)
                follow(added, removed)
                await reader.answer(check)  # while repairs lag
                await settle(reader)
                await reader.answer(check, pace)
                if turn % rebuild_every == 0:
                    assert run(store, Request(is_automatic=True)).state == "succeeded"

    follow(first, [])
    asyncio.run(replay())
    assert pace.searched < pace.answers
    assert count is None or 0 < pace.searched < pace.answers / 4
