"""From a graph and build options to verified, packed labels."""

from dataclasses import dataclass

import numpy as np

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph.csr import Graph
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.jit import working_time
from hopmark.core.kernels.progress import Progress, silent
from hopmark.core.labels.build.accuracy import Accuracy, Sample, measure, spread, verify
from hopmark.core.labels.build.blocks import OutOfBlocksError
from hopmark.core.labels.build.methods import choose_scheme
from hopmark.core.labels.build.packer import stored_bytes
from hopmark.core.labels.build.scheme import Scheme
from hopmark.core.labels.build.workbench import OverBudgetError, Workbench
from hopmark.core.labels.packed.codec import COMPLETE, Packed, concatenated, radii_of
from hopmark.core.labels.packed.intersect import pairs
from hopmark.core.options import BuildOptions
from hopmark.core.sizes import readable_size

_SWALLOWED = 0.1  # entries in a label, as a share of all nodes


@dataclass(frozen=True)
class LabelSet:
    """Every node's packed labels, in the order of the graph's nodes."""

    sides: tuple[Packed, ...]  # forward, then backward if the graph is directed
    method: str
    landmarks: int
    radius: int | None
    entries: int
    parameters: dict[str, str | float]  # what the build chose by itself, such as the order
    notices: list[str]
    seconds: float  # ordering, labelling and packing

    @property
    def size(self) -> int:
        return sum(map(stored_bytes, self.sides))

    @property
    def least_radius(self) -> int:
        """The least that any target's label counts towards a proof."""
        return int(radii_of(self.sides[-1]).min(initial=COMPLETE))


@dataclass(frozen=True)
class VerifiedLabels(LabelSet):
    accuracy: Accuracy
    spread: list[dict[str, float]]
    example: tuple[int, int] | None  # two nodes that are connected, and distinct if possible


def build_labels(
    graph: Graph, options: BuildOptions, progress: Progress = silent, room: int | None = None
) -> VerifiedLabels:
    """Label a graph. `room` is how many bytes of labels the store could take, if that is known."""
    labels, bench = pack_labels(graph, options, progress, room)
    bench.phase = "verify"
    sample = bench.sample
    estimates, proven = pairs(labels.sides[0], sample.sources, labels.sides[-1], sample.targets)
    verify(graph, sample, estimates, proven)
    accuracy, example = measure(sample, estimates), _example(sample, np.isfinite(estimates))
    return VerifiedLabels(**vars(labels), accuracy=accuracy, spread=spread(sample), example=example)


def _example(sample: Sample, is_answered: Array) -> tuple[int, int] | None:
    merit = is_answered * (1 + (sample.sources != sample.targets))
    return (
        (int(sample.sources[merit.argmax()]), int(sample.targets[merit.argmax()]))
        if merit.any()
        else None
    )


def pack_labels(
    graph: Graph, options: BuildOptions, progress: Progress = silent, room: int | None = None
) -> tuple[LabelSet, Workbench]:
    """The labels, not yet verified."""
    started = working_time()
    bench = Workbench(graph, options, progress, room)
    try:
        method, scheme, parts, entries = _pack_within_budget(bench, options)
    except OverBudgetError as error:
        if options.memory_budget is None and bench.budget == room:
            raise HopmarkError(
                Code.STORE_FULL,
                f"The labels need {error.qualifier} {readable_size(error.size)}, and Redis has room "
                f"for {readable_size(bench.budget)}. Raise its maxmemory, or ask for a smaller index.",
            ) from None
        advice = "the method auto, fewer landmarks or a smaller radius"
        if options.preset:
            advice = "the paper's settings make balls swallow a graph of this size, so set a smaller delta"
        raise HopmarkError(
            Code.OVER_BUDGET,
            f"The labels need {error.qualifier} {readable_size(error.size)}, and memory_budget is "
            f"{readable_size(bench.budget)}. Raise it, or ask for a smaller index: {advice}.",
        ) from None
    except (OutOfBlocksError, MemoryError):
        raise HopmarkError(
            Code.OVER_BUDGET,
            f"The build needs more than the {readable_size(bench.memory)} of memory that it may "
            "use here. Give the worker more, or ask for a sketch with fewer landmarks.",
        ) from None
    landmarks, radius = scheme.landmarks, scheme.radius
    del scheme
    bench.release()  # before the parts are joined, which takes their size again
    sides = tuple(concatenated(parts.pop(0)) for _ in range(len(parts)))
    notices = []
    if options.preset and entries > _SWALLOWED * len(sides) * graph.nodes**2:
        share = entries / (len(sides) * graph.nodes**2)
        notices.append(
            f"A label holds {share:.0%} of all nodes: the balls swallow this graph. Set a smaller delta."
        )
    if options.chosen_method == "auto" and method != "exact":
        notices.append(
            f"Exact labels do not fit in {readable_size(bench.budget)}, so this is a "
            "sketch. See memory_budget."
        )
    seconds = working_time() - started
    return LabelSet(
        sides, method, landmarks, radius, entries, bench.parameters, notices, seconds
    ), bench


def _pack_within_budget(
    bench: Workbench, options: BuildOptions
) -> tuple[str, Scheme, list[list[Packed]], int]:
    allowance = bench.budget
    while True:
        method, scheme = choose_scheme(bench, options, allowance)
        try:
            return method, scheme, *_pack_all(bench, scheme)
        except OverBudgetError:
            if options.chosen_method != "auto":
                raise
            allowance = int(0.9 * allowance)  # the choice rested on a sample that fell short


def _pack_all(bench: Workbench, scheme: Scheme) -> tuple[list[list[Packed]], int]:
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
    return parts, entries
