"""The sketch of Das Sarma, Gollapudi, Najork and Panigrahy (2010).

Each repetition draws sets of 1, 2, 4, … random nodes, and gives every node the nearest member of
each set. A node's label is the union, and the node itself.
"""

from collections.abc import Callable

import numpy as np

from hopmark.core.graph.search.traversal import nearest_of
from hopmark.core.kernels.arrays import Array, offsets_of
from hopmark.core.kernels.threads import in_order
from hopmark.core.labels.build.ranks import RankedGraph
from hopmark.core.labels.packed.entries import Entries


class DasSarma:
    landmarks = 0
    radius = None

    @staticmethod
    def memory(graph: RankedGraph, repetitions: int) -> int:
        return 12 * len(graph.sides) * graph.nodes * repetitions * graph.nodes.bit_length()

    def __init__(
        self,
        graph: RankedGraph,
        repetitions: int,
        seed: int,
        threads: int,
        on_done: Callable[[float], None],
    ) -> None:
        sizes = graph.nodes.bit_length()
        shape = len(graph.sides), repetitions * sizes, graph.nodes
        self._nearest, self._distances = np.full(shape, -1, np.int32), np.full(shape, np.inf)

        def search(number: int) -> None:
            random = np.random.default_rng([seed, number])
            seeds = np.sort(random.choice(graph.nodes, 2 ** (number % sizes), replace=False))
            for side, edges in enumerate(reversed(graph.sides)):
                found = nearest_of(edges, seeds)
                self._nearest[side, number], self._distances[side, number] = found

        for done, _ in enumerate(in_order(search, range(shape[1]), threads), 1):
            on_done(done / shape[1])

    def label(self, side: int, ranks: Array) -> tuple[Entries, Array]:
        hubs = np.vstack([ranks, self._nearest[side][:, ranks]]).T
        distances = np.vstack([np.zeros(len(ranks)), self._distances[side][:, ranks]]).T
        order = np.argsort(hubs, axis=1, kind="stable")
        hubs, distances = (np.take_along_axis(table, order, axis=1) for table in (hubs, distances))
        is_first = np.diff(hubs, axis=1, prepend=-1) != 0  # also drops the -1 of no seed reached
        offsets = offsets_of(is_first.sum(axis=1))
        entries = Entries(offsets, hubs[is_first].astype(np.uint32), distances[is_first])
        return entries, np.zeros(len(ranks))
