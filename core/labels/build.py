"""From a graph and build options to verified, packed labels."""

from dataclasses import dataclass

import numpy as np

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph.csr import Graph
from hopmark.core.jit import working_time
from hopmark.core.labels.accuracy import Accuracy, measure, verify
from hopmark.core.labels.blocks import OutOfBlocksError
from hopmark.core.labels.codec import COMPLETE, Packed, concatenated
from hopmark.core.labels.intersect import pairs
from hopmark.core.labels.methods import choose_scheme
from hopmark.core.labels.packer import stored_bytes
from hopmark.core.labels.sketch import Scheme
from hopmark.core.labels.workbench import OverBudgetError, Workbench
from hopmark.core.options import BuildOptions
from hopmark.core.progress import Progress, silent
from hopmark.core.sizes import readable_size


@dataclass(frozen=True)
class LabelSet:
    """Every node's packed labels, in the order of the graph's nodes."""

    sides: tuple[Packed, ...]  # forward, then backward if the graph is directed
    method: str
    landmarks: int
    radius: int | None
    least_radius: int  # the least that any label counts towards a proof
    entries: int
    accuracy: Accuracy
    example: tuple[int, int] | None  # two nodes that are connected, and distinct if possible
    seconds: float  # ordering, labelling and packing

    @property
    def size(self) -> int:
        return sum(map(stored_bytes, self.sides))


def build_labels(
    graph: Graph, options: BuildOptions, progress: Progress = silent, room: int | None = None
) -> LabelSet:
    """Label a graph. `room` is how many bytes of labels the store could take, if that is known."""
    started = working_time()
    bench = Workbench(graph, options, progress, room)
    try:
        method, scheme, sides, entries = _pack_within_budget(bench, options)
    except OverBudgetError as error:
        raise HopmarkError(
            Code.OVER_BUDGET,
            f"The labels need {error.qualifier} {readable_size(error.size)}, and memory_budget is "
            f"{readable_size(bench.budget)}. Raise it, or ask for a smaller index: the method "
            "auto, fewer landmarks or a smaller radius.",
        ) from None
    except (OutOfBlocksError, MemoryError):
        raise HopmarkError(
            Code.OVER_BUDGET,
            f"The build needs more than the {readable_size(bench.memory)} of memory that it may "
            "use here. Give the worker more, or ask for a sketch with fewer landmarks.",
        ) from None
    seconds = working_time() - started
    bench.phase = "verify"
    sample = bench.sample
    estimates, proven = pairs(sides[0], sample.sources, sides[-1], sample.targets)
    verify(graph, sample, estimates, proven)
    accuracy = measure(sample, estimates)
    connected = np.flatnonzero(np.isfinite(estimates))  # random pairs come first
    distinct = connected[sample.sources[connected] != sample.targets[connected]]
    examples = [
        (int(sample.sources[i]), int(sample.targets[i])) for i in [*distinct[:1], *connected[:1]]
    ]
    example = examples[0] if examples else None
    least = int(scheme.proof_radii(np.arange(graph.nodes)).min(initial=COMPLETE))
    return LabelSet(
        sides, method, scheme.landmarks, scheme.radius, least, entries, accuracy, example, seconds
    )


def _pack_within_budget(
    bench: Workbench, options: BuildOptions
) -> tuple[str, Scheme, tuple[Packed, ...], int]:
    allowance = bench.budget
    while True:
        method, scheme = choose_scheme(bench, options, allowance)
        try:
            return method, scheme, *_pack_all(bench, scheme)
        except OverBudgetError:
            if options.chosen_method != "auto":
                raise
            allowance = int(0.9 * allowance)  # the choice rested on a sample that fell short


def _pack_all(bench: Workbench, scheme: Scheme) -> tuple[tuple[Packed, ...], int]:
    nodes, sides = bench.ranked.nodes, len(bench.ranked.sides)
    parts: list[list[Packed]] = [[] for _ in range(sides)]
    entries = size = done = 0
    for side in range(sides):
        for packed, count in bench.packer.stream(scheme, side, np.arange(nodes)):
            parts[side].append(packed)
            entries += count
            size += stored_bytes(packed)
            done += len(packed.offsets) - 1
            if size > bench.budget:
                raise OverBudgetError(size * sides * nodes // done, "about")
            bench.progress("pack", done / max(sides * nodes, 1))
    return tuple(concatenated(parts.pop(0)) for _ in range(sides)), entries
