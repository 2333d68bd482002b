"""Compares labels' answers with true distances: the paper's measures, and the two invariants."""

from dataclasses import asdict, dataclass

import numpy as np

from hopmark.core.errors import Code, HopmarkError, quoted
from hopmark.core.graph.csr import Graph
from hopmark.core.kernels.arrays import Array
from hopmark.core.labels.build.samples import NEAR_HOPS, Sample

TOLERANCE = 1e-9  # relative; sums of the same weights differ by far less

_MOST_BINS = 20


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
