"""Hopmark's command with a bug in it, to show that the soak can fail: BUG ARGUMENT..."""

import sys
import time

import numpy as np

from hopmark.app.cli.main import main
from hopmark.core.graph.live.multigraph import LiveMultigraph
from hopmark.core.labels.repair.repairs import Repairs
from hopmark.core.memory.live_index import LiveIndex
from hopmark.core.store.serving.pipeline import Pipeline
from hopmark.core.store.serving.replica import Replica


def skipped_log_entry():
    apply = LiveIndex.apply
    LiveIndex.apply = lambda self, changes: apply(self, [c for c in changes if c.number % 7])


def cached_revision():
    """While the index is the same, the head of the log is believed for a tenth of a second."""
    read, latest = Pipeline.head, [0, None]

    async def head(self):
        now = await read(self)
        if time.monotonic() > latest[0] + 0.1 or now.version != latest[1].version:
            latest[:] = time.monotonic(), now
        return latest[1]

    Pipeline.head = head


def forgotten_min_revision():
    at_hand = Replica.at_hand
    Replica.at_hand = lambda self, least: at_hand(self, least and 0)


def forgotten_replacement():
    LiveMultigraph.clearing = lambda self, nodes, types: self.removal(np.empty((0, 2), int), [])


def trusted_lower_bound():
    """Repaired labels answer even where a removal has broken them."""
    pairs = Repairs.pairs

    def all_proven(self, *arguments, **keywords):
        distances, _ = pairs(self, *arguments, **keywords)
        return distances, np.ones(len(distances), bool)

    Repairs.pairs = all_proven


if __name__ == "__main__":
    globals()[sys.argv.pop(1)]()
    main()
