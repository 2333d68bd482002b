"""The current graph: an index in memory, with every change since it was built."""

import functools
import itertools
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from operator import attrgetter

from hopmark.core.graph.change import TABLES, Applied, Change
from hopmark.core.graph.search.frontiers import Scratch, new_scratch
from hopmark.core.graph.search.rows import Rows
from hopmark.core.kernels.pool import Pool
from hopmark.core.labels.repair.repairs import Repairs
from hopmark.core.memory.index_data import IndexData
from hopmark.core.memory.live_graph import AllEdges, LiveGraph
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
    rows: Rows  # of the graph that labels cover
    all_edges: AllEdges
    scratch: Pool[Scratch]  # for searches; versions share it while they share their arrays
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
        self._graph = LiveGraph(data, self._directory)
        self.first = self.version = self._now(None)

    def apply(self, changes: Iterable[Change]) -> None:
        """They show together, once all are in."""
        self._directory.begin_change()
        for kind, run in itertools.groupby(changes, attrgetter("kind")):
            if kind == "edges":
                self._graph.change([c for c in run if c.number > self._applied["graph"]])
            else:
                for change in run:
                    self._change_nodes(change)
        self.version = now = self._now(self.version)
        if self.repairs is not None and now.rows.tick:
            self.repairs.aim(now.rows.sides, now.rows.tick, now.listing.size)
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

    def _change_nodes(self, change: Change) -> None:
        tables = change.missing_from(self._applied)
        if change.kind == "nodes" and change.remove and "graph" in tables:
            nodes = self._directory.listing().find_all(list(change.remove))
            self._graph.isolate(nodes[nodes >= 0])
        self._directory.apply(change, tables)

    def _now(self, before: Version | None) -> Version:
        every, plain = self._graph.all_edges(), self._graph.plain
        if before is not None and before.all_edges.rows.sides is every.rows.sides:
            scratch = before.scratch
        else:
            scratch = Pool(functools.partial(new_scratch, every.rows.sides[0]))
        rows, listing = Rows(plain.sides, plain.tick), self._directory.listing()
        return Version(self.data, listing, rows, every, scratch, self.repairs, self._losses)
