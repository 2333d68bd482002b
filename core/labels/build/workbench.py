"""What every method works with: the ranked graph, growing pruned labels, and a way to judge them."""

from functools import cached_property
from typing import Protocol

import numpy as np

from hopmark.core.graph.csr import Graph
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.memory import free_memory
from hopmark.core.kernels.progress import Progress, silent
from hopmark.core.labels.build.accuracy import Accuracy, measure
from hopmark.core.labels.build.blocks import Blocks
from hopmark.core.labels.build.hops.labeler import HopLabeler
from hopmark.core.labels.build.orders.choice import Orderer
from hopmark.core.labels.build.packer import Landscape, Packer, Tally
from hopmark.core.labels.build.ranks import RankedGraph
from hopmark.core.labels.build.samples import Sample, draw_sample
from hopmark.core.labels.build.scheme import Scheme
from hopmark.core.labels.build.shares import LocalShares, Shares
from hopmark.core.labels.build.sketch import Reach, Sketch
from hopmark.core.labels.build.weights.labeler import WeightLabeler
from hopmark.core.labels.packed.codec import Packed
from hopmark.core.labels.packed.intersect import pairs
from hopmark.core.options import BuildOptions

_LARGEST_DEFAULT_BUDGET = 2 << 30
_MEMORY_PER_STORED_BYTE = 7  # growing labels, their packed form and its copy in a local Redis
_SHARE_OF_MEMORY_FOR_BLOCKS = 0.7
_MOST_BYTES_PER_ENTRY = 13
_SAMPLE_SOURCES, _SAMPLE_TARGETS = 128, 160
_MANY_ARCS, _FEWER_SOURCES = 1 << 26, 4  # since each source is a search of the whole graph
_TUNING_SEED = 2  # beyond the build's own, which verifies, and the next, which `evaluate` takes


class OverBudgetError(Exception):
    def __init__(self, size: int, qualifier: str) -> None:
        self.size = size
        self.qualifier = qualifier


class Machines(Protocol):
    """Other machines, which build a sketch and store it, so that its labels are never all here."""

    def shares(self, ranked: RankedGraph, packer: Packer) -> Shares: ...

    def store(self, sketch: Sketch, size: int) -> tuple[Tally, int | None]:
        """Given about its bytes. Also returns its largest radius."""

    def labels_of(self, side: int, nodes: Array) -> Packed:
        """As they were stored."""


class Sink(Protocol):
    """Takes labels as they are packed here."""

    def begin(self, sides: int, size: int) -> None:
        """Given about their bytes. What it took before is void."""

    def write(self, side: int, first: int, labels: Packed) -> None:
        """Those of consecutive nodes."""


class Workbench:
    def __init__(
        self,
        graph: Graph,
        options: BuildOptions,
        progress: Progress = silent,
        room: int | None = None,
        machines: Machines | None = None,
    ) -> None:
        self.graph = graph
        self.progress = progress
        self.machines = machines
        self.is_in_shares = False  # rather than in blocks, from which a pruned search reads
        self.seed = options.seed or 0
        self.threads = options.chosen_threads
        free = free_memory()
        self.memory = int(free * _SHARE_OF_MEMORY_FOR_BLOCKS)
        default = min(_LARGEST_DEFAULT_BUDGET, free // _MEMORY_PER_STORED_BYTE)
        self.budget = int(options.memory_budget or min(default, default if room is None else room))
        progress("order", 0)
        orderer = Orderer(self.seed, self.threads, lambda done: progress("order", done))
        self.ranked, order = orderer.ranked_by(graph, options.chosen_order)
        self.parameters: dict[str, str | float] = {"order": order}
        self.packer = Packer(self.ranked, Landscape.of(graph), self.threads)

    @cached_property
    def labeler(self) -> HopLabeler | WeightLabeler | Shares:
        if not self.is_in_shares:
            kind = WeightLabeler if self.graph.weighted else HopLabeler
            return kind(self.ranked, self.threads, self.memory)
        if self.machines is not None:
            return self.machines.shares(self.ranked, self.packer)
        return LocalShares(self.ranked, self.threads, self.memory)

    @property
    def pruned(self) -> Blocks | Shares:
        return self.labeler if isinstance(self.labeler, Shares) else self.labeler.blocks

    def draw(self, phase: str, seed: int) -> Sample:
        fewer = _FEWER_SOURCES if len(self.graph.outgoing.targets) > _MANY_ARCS else 1
        sizes = _SAMPLE_SOURCES // fewer, _SAMPLE_TARGETS * fewer
        return draw_sample(self.graph, *sizes, seed, self.threads, lambda: self.progress(phase, 0))

    @cached_property
    def tuning_sample(self) -> Sample:
        return self.draw("label", self.seed + _TUNING_SEED)

    def grow(self, landmarks: int) -> None:
        """Continue the pruned search up to `landmarks` roots, unless that outgrows the budget."""
        if self.labeler.landmarks >= landmarks:
            return
        next_check = self.budget // _MOST_BYTES_PER_ENTRY
        for done in self.labeler.extend(landmarks):
            # Early roots reach most nodes and late ones few, so time goes with a root of the count.
            self.progress("label", (done / landmarks) ** (1 if self.is_in_shares else 0.25))
            entries = self._entries()
            if entries > next_check and done < landmarks:
                size = self.packer.estimate_bytes(self.sketch(done, Reach()), self.budget)
                if size > self.budget:
                    raise OverBudgetError(size, "more than")
                next_check = int(entries * (1 + self.budget / size) / 2)

    def _entries(self) -> int:
        """Those in this process's memory."""
        if isinstance(pruned := self.pruned, LocalShares):
            return sum(len(part.roots) for parts in pruned.parts.values() for part in parts)
        return 0 if isinstance(pruned, Shares) else int(pruned.sizes.sum())

    def sketch(self, landmarks: int, reach: Reach) -> Sketch:
        """A sketch on landmarks that have been grown already."""
        return Sketch(self.ranked, self.pruned, landmarks, reach)

    def release(self) -> None:
        """Free the pruned labels."""
        vars(self).pop("labeler", None)

    def estimates(self, scheme: Scheme, sample: Sample) -> tuple[Array, Array]:
        """A scheme's answers for a sample, for which only the sample's labels are made."""
        sources, source_rows = np.unique(sample.sources, return_inverse=True)
        targets, target_rows = np.unique(sample.targets, return_inverse=True)
        forward = self.packer.labels(scheme, 0, sources)
        backward = self.packer.labels(scheme, len(self.ranked.sides) - 1, targets)
        return pairs(forward, source_rows, backward, target_rows)

    def accuracy(self, scheme: Scheme) -> Accuracy:
        return measure(self.tuning_sample, self.estimates(scheme, self.tuning_sample)[0])
