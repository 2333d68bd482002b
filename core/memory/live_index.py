"""The current graph: an index in memory, with every change since it was built."""

import functools
import itertools
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from hopmark.core.graph.change import TABLES, Applied, Change
from hopmark.core.graph.ids import text_array
from hopmark.core.graph.live.edges import REMOVE, LiveEdges
from hopmark.core.graph.search.frontiers import Scratch, new_scratch
from hopmark.core.graph.search.rows import Rows
from hopmark.core.kernels.pool import Pool
from hopmark.core.labels.repair.repairs import Repairs
from hopmark.core.memory.index_data import IndexData
from hopmark.core.search.live_directory import Listing, LiveDirectory

NOTHING_APPLIED: Applied = dict.fromkeys(TABLES, 0)


@dataclass
class Losses:
    """The time of the searches that labels would have spared, had no edge changed."""

    seconds: float = 0


@dataclass(frozen=True)
class Version:
    """The index after some whole changes. Later ones leave it as it is."""

    data: IndexData
    listing: Listing
    rows: Rows
    scratch: Pool[Scratch]  # for searches; versions share it while they share their arrays
    edge_count: int
    repairs: Repairs | None  # where there are exact labels, which can follow the changes
    losses: Losses


class LiveIndex:
    """One thread at a time applies changes. Any may read `version`."""

    def __init__(
        self,
        data: IndexData,
        applied: Applied = NOTHING_APPLIED,
        repairer: Executor | None = None,
        repair_bytes: int | None = None,
    ) -> None:
        """Labels are repaired on `repairer`, which has one thread; without one, in `apply`."""
        metadata = data.metadata
        self.data = data
        self.repairs = None
        if data.labels and metadata.is_exact:
            self.repairs = Repairs(data.labels, metadata.build_seconds, repair_bytes)
        self._losses = Losses()
        self._applied = applied
        self._repairer = repairer
        self._directory = LiveDirectory(data.directory)
        self._edges = LiveEdges(data.sides[0], data.sides[-1], metadata.directed, metadata.weighted)
        self.first = self.version = self._now(None)

    def apply(self, changes: Iterable[Change]) -> None:
        """They show together, once all are in."""
        self._directory.begin_change()
        for kind, run in itertools.groupby(changes, attrgetter("kind")):
            if kind == "edges":
                self._change_edges([c for c in run if c.number > self._applied["graph"]])
            else:
                for change in run:
                    self._change_nodes(change)
        self.version = self._now(self.version)
        if self.repairs is not None and self._edges.tick:
            self.repairs.aim(self._edges.sides, self._edges.tick, self.version.listing.size)
            if self._repairer is None:
                self.repairs.advance()
            else:
                self._repairer.submit(self.repairs.advance)

    def needs_a_rebuild(self, build_seconds: float) -> bool:
        is_beyond_repair = self.repairs is not None and self.repairs.needs_a_rebuild
        return is_beyond_repair or self._losses.seconds > build_seconds

    def close(self) -> None:
        if self.repairs is not None:
            self.repairs.stop()

    def _change_edges(self, changes: list[Change]) -> None:
        edges = [edge for change in changes for edge in (*change.remove, *change.add)]
        sizes = [size for change in changes for size in (len(change.remove), len(change.add))]
        is_added = np.repeat(np.arange(len(sizes)) % 2 == 1, sizes)
        weights = np.array([edge[2] if len(edge) > 2 else 1 for edge in edges], np.float64)
        weights[~is_added] = REMOVE
        ids = text_array([end for edge in edges for end in edge[:2]])
        sources, targets = self._directory.numbers(ids, is_added.repeat(2)).reshape(-1, 2).T
        are_known = np.minimum(sources, targets) >= 0
        self._edges.make_room(self._directory.size, 0)
        self._edges.change(sources[are_known], targets[are_known], weights[are_known])

    def _change_nodes(self, change: Change) -> None:
        tables = change.missing_from(self._applied)
        if change.kind == "nodes" and change.remove and "graph" in tables:
            self._edges.make_room(self._directory.size, 0)
            nodes = self._directory.listing().find_all(list(change.remove))
            self._edges.isolate(nodes[nodes >= 0])
        self._directory.apply(change, tables)

    def _now(self, before: Version | None) -> Version:
        self._edges.make_room(self._directory.size, 0)
        sides = self._edges.sides
        if before is not None and before.rows.sides is sides:
            scratch = before.scratch
        else:
            scratch = Pool(functools.partial(new_scratch, sides[0]))
        rows, listing = Rows(sides, self._edges.tick), self._directory.listing()
        return Version(
            self.data, listing, rows, scratch, self._edges.count, self.repairs, self._losses
        )
