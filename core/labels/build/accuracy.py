"""Compares labels' answers with true distances: the paper's measures, and the two invariants."""

import bisect
import itertools
from collections.abc import Callable
from dataclasses import asdict, dataclass

import numpy as np

from hopmark.core.errors import Code, HopmarkError, quoted
from hopmark.core.graph.csr import NO_WEIGHTS, Graph
from hopmark.core.graph.traversal import distances_from
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.threads import in_order

TOLERANCE = 1e-9  # relative; sums of the same weights differ by far less

NEAR_HOPS = 1, 2, 3

_NEAR_TARGETS = 16  # of a source, at each of those
_MOST_BINS = 20


@dataclass(frozen=True)
class Sample:
    """Pairs of distinct nodes with their true distances.

    Those marked `uniform` are drawn at random. The others are near pairs, which random ones would
    seldom be, though apps ask about them most and only they test a ball.
    """

    sources: Array
    targets: Array
    truth: Array
    uniform: Array
    hops: Array  # of a near pair: the fewest edges between its ends. Else 0.


@dataclass(frozen=True)
class Accuracy:
    pairs: int
    reachable_pairs: int
    relative_stretch: float
    mean_additive_stretch: float
    max_additive_stretch: float
    max_relative_stretch: float
    false_disconnects: int

    @property
    def error(self) -> float:
        """The worse of the relative stretch and the share of false disconnects."""
        return max(self.relative_stretch, self.false_disconnects / max(self.reachable_pairs, 1))


def draw_sample(
    graph: Graph, sources: int, targets: int, seed: int, threads: int, tick: Callable[[], None]
) -> Sample:
    """Up to `targets` random targets for each of up to `sources` random sources.

    `tick` is called after each search, and may raise to cancel.
    """
    starts = np.random.default_rng(seed).choice(graph.nodes, min(sources, graph.nodes), False)

    def pairs_from(source: int) -> tuple[Array, ...]:
        random = np.random.default_rng([seed, source])
        distances, reached = distances_from(graph.outgoing, source, graph.incoming)
        far = random.choice(graph.nodes - 1, min(targets, graph.nodes - 1), replace=False)
        far += far >= source
        levels = distances
        if graph.weighted:
            unweighted = graph.outgoing._replace(weights=NO_WEIGHTS)
            levels, reached = distances_from(unweighted, source, graph.incoming)
        bounds = [bisect.bisect(reached, hops, key=levels.__getitem__) for hops in (0, *NEAR_HOPS)]
        near = [
            reached[start + random.choice(stop - start, min(stop - start, _NEAR_TARGETS), False)]
            for start, stop in itertools.pairwise(bounds)
        ]
        ends = np.concatenate([far, [source], *near])
        is_uniform = np.arange(len(ends)) < len(far)
        hops = np.where(is_uniform, 0, levels[ends]).astype(np.int8)
        return np.full(len(ends), source), ends, distances[ends], is_uniform, hops

    _ = graph.incoming  # before the threads, which would each make it
    parts = []
    for part in in_order(pairs_from, starts.tolist(), threads):
        parts.append(part)
        tick()
    if not parts:
        return Sample(starts, starts, np.empty(0), np.empty(0, bool), starts)
    return Sample(*map(np.concatenate, zip(*parts, strict=True)))


def measure_near(sample: Sample, estimates: Array) -> list[dict[str, float]]:
    return [{"hops": hops} | asdict(measure(sample, estimates, hops)) for hops in NEAR_HOPS]


def measure(sample: Sample, estimates: Array, hops: int = 0) -> Accuracy:
    """On the random pairs, or on the near ones so many hops apart."""
    chosen = sample.hops == hops if hops else sample.uniform
    truth, estimates = sample.truth[chosen], estimates[chosen]
    reachable = np.isfinite(truth)
    answered = reachable & np.isfinite(estimates)
    truth = truth[answered]
    excess = estimates[answered] - truth
    excess[excess <= TOLERANCE * truth] = 0
    return Accuracy(
        pairs=len(reachable),
        reachable_pairs=int(reachable.sum()),
        relative_stretch=_largest_ratio(_mean(excess), _mean(truth)),
        mean_additive_stretch=float(_mean(excess)),
        max_additive_stretch=float(excess.max(initial=0)),
        max_relative_stretch=_largest_ratio(excess, truth),
        false_disconnects=int(reachable.sum() - answered.sum()),
    )


def _mean(values: Array) -> Array:
    return np.asarray((values / max(len(values), 1)).sum())  # the plain sum could overflow


def _largest_ratio(excess: Array, truth: Array) -> float:
    """Finite, since JSON has no infinity."""
    with np.errstate(over="ignore"):
        return float(np.nan_to_num(excess[truth > 0] / truth[truth > 0]).max(initial=0))


def spread(sample: Sample) -> list[dict[str, float]]:
    """A histogram of the true distances of the random pairs that are reachable."""
    truth = sample.truth[sample.uniform & np.isfinite(sample.truth)]
    values, counts = np.unique(truth, return_counts=True)
    if len(values) <= _MOST_BINS:
        return [
            {"least": v, "most": v, "pairs": n}
            for v, n in zip(values.tolist(), counts.tolist(), strict=True)
        ]
    counts, edges = np.histogram(truth, _MOST_BINS)
    bounds = [float(f"{edge:.4g}") for edge in edges]
    return [
        {"least": bounds[i], "most": bounds[i + 1], "pairs": n}
        for i, n in enumerate(counts.tolist())
    ]


def verify(graph: Graph, sample: Sample, estimates: Array, proven: Array) -> None:
    """Refuse labels that answer below the truth, or that call a wrong answer proven."""
    too_short = ~(estimates >= sample.truth * (1 - TOLERANCE))
    too_long = proven & (estimates > sample.truth * (1 + TOLERANCE))
    for pair in np.flatnonzero(too_short | too_long)[:1]:
        source, target = (
            graph.ids[ends[pair]].as_py() for ends in (sample.sources, sample.targets)
        )
        raise HopmarkError(
            Code.VERIFICATION_FAILED,
            f"The new labels give {estimates[pair]:g} from {quoted(source)} to {quoted(target)}, "
            f"but the true distance is {sample.truth[pair]:g}. They were not published. This is a "
            "fault in Hopmark or in the machine: please report it, with the graph if you can.",
        )
