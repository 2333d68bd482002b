"""From a graph and build options to verified, packed labels."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph.csr import Graph
from hopmark.core.graph.ids import id_hashes
from hopmark.core.kernels.arrays import Array, pieces
from hopmark.core.kernels.jit import working_time
from hopmark.core.kernels.progress import Progress, silent
from hopmark.core.labels.build.accuracy import (
    Accuracy,
    measure,
    measure_near,
    spread,
    verify,
)
from hopmark.core.labels.build.blocks import OutOfBlocksError
from hopmark.core.labels.build.methods import choose_scheme
from hopmark.core.labels.build.packer import Tally
from hopmark.core.labels.build.samples import Sample
from hopmark.core.labels.build.scheme import Scheme
from hopmark.core.labels.build.shares import LocalShares
from hopmark.core.labels.build.sketch import Sketch
from hopmark.core.labels.build.workbench import Machines, OverBudgetError, Sink, Workbench
from hopmark.core.labels.packed.codec import Packed, concatenated
from hopmark.core.labels.packed.intersect import pairs
from hopmark.core.options import BuildOptions
from hopmark.core.sizes import readable_size

_GROUPS, _LEAST_GROUP_BYTES = 8, 4 << 20  # a sink stores one while the next is packed
_SWALLOWED = 0.1  # entries in a label, as a share of all nodes


@dataclass(frozen=True)
class LabelSet:
    """Every node's packed labels, in the order of the graph's nodes."""

    sides: tuple[
        Packed, ...
    ]  # forward, then backward if directed; none if other machines stored them
    method: str
    landmarks: int
    radius: int | None
    entries: int
    size: int  # as stored
    least_radius: int  # that any target's label counts towards a proof
    parameters: dict[str, str | float]  # what the build chose by itself, such as the order
    notices: list[str]
    seconds: float  # ordering, labelling and packing


@dataclass(frozen=True)
class VerifiedLabels(LabelSet):
    accuracy: Accuracy
    near_accuracy: list[dict[str, float]]
    spread: list[dict[str, float]]
    example: tuple[int, int] | None  # two nodes that are connected, and distinct if possible
    fingerprint: str  # the same for labels that give the same estimates; empty for exact ones


def build_labels(
    graph: Graph,
    options: BuildOptions,
    progress: Progress = silent,
    room: int | None = None,
    machines: Machines | None = None,
    sink: Sink | None = None,
) -> VerifiedLabels:
    """Label a graph. `room` is how many bytes of labels the store could take, if that is known."""
    labels, bench = pack_labels(graph, options, progress, room, machines, sink)
    sample = bench.draw("verify", bench.seed)

    def labels_of(side: int, nodes: Array) -> tuple[Packed, Array]:
        if labels.sides or machines is None:
            return labels.sides[side], nodes
        distinct, rows = np.unique(nodes, return_inverse=True)
        return machines.labels_of(side, distinct), rows

    estimates, proven = pairs(*labels_of(0, sample.sources), *labels_of(-1, sample.targets))
    verify(graph, sample, estimates, proven)
    return VerifiedLabels(
        **vars(labels),
        accuracy=measure(sample, estimates),
        near_accuracy=measure_near(sample, estimates),
        spread=spread(sample),
        example=_example(sample, np.isfinite(estimates)),
        fingerprint="" if labels.method == "exact" else _fingerprint(graph, options, labels),
    )


def _fingerprint(graph: Graph, options: BuildOptions, labels: LabelSet) -> str:
    """Of what the labels follow from, since other machines may have stored them."""
    choices = labels.method, labels.landmarks, labels.radius, labels.entries, options.seed
    checksum = zlib.crc32(repr((choices, graph.directed, options.chosen_order)).encode())
    for array in (id_hashes(graph.ids, 0), *graph.outgoing):
        checksum = zlib.crc32(np.ascontiguousarray(array).data, checksum)
    return f"{checksum:08x}"


def _example(sample: Sample, is_answered: Array) -> tuple[int, int] | None:
    merit = is_answered * (1 + (sample.sources != sample.targets))
    return (
        (int(sample.sources[merit.argmax()]), int(sample.targets[merit.argmax()]))
        if merit.any()
        else None
    )


def pack_labels(
    graph: Graph,
    options: BuildOptions,
    progress: Progress = silent,
    room: int | None = None,
    machines: Machines | None = None,
    sink: Sink | None = None,
) -> tuple[LabelSet, Workbench]:
    """The labels, not yet verified."""
    started = working_time()
    bench = Workbench(graph, options, progress, room, machines)
    try:
        method, landmarks, (sides, tally, radius) = _pack_within_budget(bench, options, sink)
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
    bench.release()
    notices = []
    share = tally.entries / max(tally.labels * graph.nodes, 1)
    if options.preset and share > _SWALLOWED:
        notices.append(
            f"A label holds {share:.0%} of all nodes: the balls swallow this graph. Set a smaller delta."
        )
    if options.chosen_method == "auto" and method != "exact":
        notices.append(
            f"Exact labels do not fit in {readable_size(bench.budget)}, so this is a sketch, whose "
            "answers are proven by searching the graph. See memory_budget."
        )
    counts = tally.entries, tally.size, tally.least_radius
    seconds = working_time() - started
    labels = LabelSet(sides, method, landmarks, radius, *counts, bench.parameters, notices, seconds)
    return labels, bench


class _Outcome(NamedTuple):
    sides: tuple[Packed, ...]
    tally: Tally
    radius: int | None


def _pack_within_budget(
    bench: Workbench, options: BuildOptions, sink: Sink | None
) -> tuple[str, int, _Outcome]:
    allowance = bench.budget
    while True:
        method, scheme = choose_scheme(bench, options, allowance)
        try:
            is_elsewhere = bench.is_in_shares and bench.machines is not None
            done = _have_stored(bench, scheme) if is_elsewhere else _pack_all(bench, scheme, sink)
            return method, scheme.landmarks, done
        except OverBudgetError:
            if options.chosen_method != "auto":
                raise
            allowance = int(0.9 * allowance)  # the choice rested on a sample that fell short


def _have_stored(bench: Workbench, scheme: Scheme) -> _Outcome:
    assert bench.machines is not None
    assert isinstance(scheme, Sketch)
    tally, radius = bench.machines.store(scheme, bench.packer.estimate_bytes(scheme, bench.budget))
    if tally.size > bench.budget:
        raise OverBudgetError(tally.size, "about")
    return _Outcome((), tally, radius)


def _pack_all(bench: Workbench, scheme: Scheme, sink: Sink | None) -> _Outcome:
    nodes, sides, tally = bench.ranked.nodes, len(bench.ranked.sides), Tally()
    shares = bench.pruned if bench.is_in_shares else None

    def packed(side: int, group: Array) -> Iterator[Packed]:
        is_last = side == sides - 1
        for piece in bench.packer.stream(scheme, side, group):
            yield tally.add(*piece, is_last)
            if tally.size > bench.budget:
                raise OverBudgetError(tally.size * sides * nodes // tally.labels, "about")
            bench.progress("pack", tally.labels / max(sides * nodes, 1))
            if is_last and isinstance(shares, LocalShares):
                just_passed = (tally.labels - side * nodes) // shares.share_size - 1
                shares.parts.pop(just_passed, None)

    def handed_on(side: int) -> Iterator[Packed]:
        if sink is None:
            yield from packed(side, np.arange(nodes))
            return
        for group in pieces(np.arange(nodes), nodes // groups + 1):
            labels = concatenated(packed(side, group))
            sink.write(side, int(group[0]) if nodes else 0, labels)
            yield labels

    if sink is not None:
        size = bench.packer.estimate_bytes(scheme, bench.budget)
        groups = min(size // sides // _LEAST_GROUP_BYTES + 1, _GROUPS)
        sink.begin(sides, size)
    whole = tuple(concatenated(handed_on(side)) for side in range(sides))
    return _Outcome(whole, tally, scheme.radius)
