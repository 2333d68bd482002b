"""The Hopmark worker's side of a build on Dask. It connects only once a sketch is to be built."""

import contextlib
import operator
from collections.abc import Iterator
from typing import Any

from hopmark.core.graph.csr import Graph
from hopmark.core.graph.texts import Texts
from hopmark.core.kernels.array_file import flattened
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.progress import Progress
from hopmark.core.labels.build.packer import Packer, Tally
from hopmark.core.labels.build.ranks import RankedGraph, arrays_of_ranked
from hopmark.core.labels.build.shares import Shares, entries_in
from hopmark.core.labels.build.sketch import Sketch
from hopmark.core.labels.packed.codec import Packed
from hopmark.core.labels.packed.entries import Entries
from hopmark.core.search.catalog import Holders
from hopmark.core.search.lists import Lists
from hopmark.core.store.building import bundles, mappings
from hopmark.core.store.building.jobs import Attempt
from hopmark.core.store.building.sources import write_arrays
from hopmark.core.store.records import Shards
from hopmark.workers.dask import tasks
from hopmark.workers.dask.cluster import Cluster

_SHARES_PER_THREAD = 4  # so that a lost worker's can be spread, and one share's labels are small
_MOST_NODES_PER_SHARE = 1 << 17


class _SharesOnDask(Shares):
    def __init__(self, graph: RankedGraph, cluster: Cluster, orders: tasks.Orders) -> None:
        super().__init__(graph, orders.share_size)
        self._cluster, self._orders = cluster, orders
        self.parts: list[Any] = [[]] * self.count  # of each share, as a future
        self.homes = [cluster.worker_for(share) for share in range(self.count)]

    def extend(self, landmarks: int) -> Iterator[int]:
        submit, runs = self._cluster.submit, self.runs_until(landmarks)
        split = []
        for run in runs:  # no future of a whole run is kept, so Dask frees it once it is split
            whole = submit(tasks.search_run, self._orders, run)
            split.append([submit(operator.getitem, whole, share) for share in range(self.count)])
            del whole
        self.parts = [
            submit(tasks.collect, earlier, *own, on=home)
            for earlier, home, *own in zip(self.parts, self.homes, *split, strict=True)
        ]
        for run in runs:
            self._cluster.wait(split.pop(0)[0])
            yield run.stop
        for parts in self.parts:
            self._cluster.wait(parts)
        self.landmarks = runs[-1].stop

    def _entries_of(self, side: int, rows: dict[int, Array]) -> list[Entries]:
        sides, cluster = len(self.graph.sides), self._cluster
        futures = [
            cluster.submit(entries_in, self.parts[share], side, sides, own, on=self.homes[share])
            for share, own in rows.items()
        ]
        return list(map(cluster.result, futures))


class DaskBuild(contextlib.AbstractContextManager["DaskBuild"]):
    def __init__(self, attempt: Attempt, graph: Graph, progress: Progress) -> None:
        self.sides: list[Shards] = []  # once the machines have written them
        self.machines: set[str] = set()
        self._attempt, self._graph, self._progress = attempt, graph, progress
        self._phase = "label"
        self._cluster: Cluster | None = None

    def __exit__(self, *_: object) -> None:
        if self._cluster is not None:
            self._cluster.close(tasks.forget)

    @property
    def threads(self) -> int:
        return max(sum(self._cluster.threads.values()), 1) if self._cluster else 1

    def shares(self, ranked: RankedGraph, packer: Packer) -> Shares:
        attempt, settings = self._attempt, self._attempt.store.settings
        assert settings.dask_scheduler and settings.redis_url  # noqa: PT018
        if self._cluster is None:
            self._cluster = Cluster(settings.dask_scheduler, settings.dask_seconds, self._tick)
            self._cluster.await_workers()
            arrays = arrays_of_ranked(ranked) | flattened("ids", Texts.of(self._graph.ids))
            arrays |= flattened("landscape", packer.landscape)
            reach = {
                "redis_url": settings.redis_url.get_secret_value(),
                "namespace": settings.namespace,
            }
            size = min(
                ranked.nodes // (_SHARES_PER_THREAD * self.threads) + 1, _MOST_NODES_PER_SHARE
            )
            blob = write_arrays(attempt.store, attempt.register, arrays)
            self._orders = tasks.Orders(reach, attempt.token, blob, size)
        self._shares = _SharesOnDask(ranked, self._cluster, self._orders)
        return self._shares

    def store(self, sketch: Sketch, size: int) -> tuple[Tally, int | None]:
        assert self._cluster is not None
        store, shares, sides = self._attempt.store, self._shares, len(self._shares.graph.sides)
        bundles.sweep(store)
        self.sides = [
            mappings.plan_labels(self._attempt.register, self._graph.ids, size // sides)
            for _ in range(sides)
        ]
        self._phase, asked = "store", (sketch.landmarks, sketch.reach, self.sides)
        total, radii = Tally(), []
        with bundles.needing(store, mappings.footprint(sides * self._graph.nodes, size)):
            futures = [
                self._cluster.submit(
                    tasks.on_worker, tasks.write_share, self._orders, share, parts, *asked, on=home
                )
                for share, (parts, home) in enumerate(zip(shares.parts, shares.homes, strict=True))
            ]
            shares.parts.clear()
            for done in range(shares.count):
                self._progress("store", done / shares.count)
                written, machine = self._cluster.result(futures.pop(0))
                total.include(written.tally)
                radii.append(written.radius)
                self.machines.add(machine)
        for shards in self.sides:
            mappings.require_whole(store, shards)
        return total, None if None in radii else max(radii)

    def labels_of(self, side: int, nodes: Array) -> Packed:
        return mappings.read_labels(
            self._attempt.store, self.sides[side], self._graph.ids.take(nodes)
        )

    def lists_of(self, keywords: list[Holders]) -> list[Lists]:
        assert self._cluster is not None
        self._phase = "search"
        future = self._cluster.submit(tasks.build_lists, self._orders, self.sides[-1], keywords)
        lists: list[Lists] = self._cluster.result(future)
        return lists

    def _tick(self) -> None:
        self._progress(self._phase, 0)
