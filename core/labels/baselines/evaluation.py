"""The paper's experiment: each method over a sweep of its one setting, against true distances."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from hopmark.core.errors import HopmarkError
from hopmark.core.graph.csr import Graph
from hopmark.core.kernels.jit import working_time
from hopmark.core.kernels.progress import Progress
from hopmark.core.labels.build.accuracy import measure, verify
from hopmark.core.labels.build.label_set import pack_labels
from hopmark.core.labels.build.samples import Sample, draw_sample
from hopmark.core.labels.packed.intersect import pairs
from hopmark.core.options import BuildOptions

_LANDMARKS = [100, 200, 400, 800, 1600]
_SHARES_OF_ROOT_N = [1 / 8, 1 / 4, 1 / 2, 1, 2]
_REPETITIONS = [5, 10, 20]


def sweep(
    nodes: int, method: str, landmarks: Sequence[int], repetitions: Sequence[int]
) -> list[dict[str, Any]]:
    """The options of each trial of a method: the values given, or else the paper's."""
    if method == "das-sarma":
        return [{"method": method, "repetitions": count} for count in repetitions or _REPETITIONS]
    if method == "exact":
        return [{"method": method}]
    usual = (
        _LANDMARKS
        if method == "sketch"
        else [math.ceil(share * nodes**0.5) for share in _SHARES_OF_ROOT_N]
    )
    if method == "sketch" and nodes < 4 * _LANDMARKS[-1]:
        usual = [math.ceil(count * nodes / (4 * _LANDMARKS[-1])) for count in _LANDMARKS]
    counts = sorted({min(count, nodes) for count in landmarks or usual})
    return [{"method": method, "landmarks": count} for count in counts]


def evaluation_sample(graph: Graph, pairs: int, sources: int, options: BuildOptions) -> Sample:
    """Its seed differs from a build's, so that no method is judged on the pairs it was tuned on."""
    targets = -(-pairs // max(min(sources, graph.nodes), 1))
    seed = (options.seed or 0) + 1
    return draw_sample(graph, sources, targets, seed, options.chosen_threads, lambda: None)


def evaluate(
    graph: Graph, trials: Sequence[BuildOptions], sample: Sample, progress: Progress
) -> Iterator[dict[str, Any]]:
    """Each trial's measures, from a build of its own; or its error, where that is refused."""
    # Shuffled for timing, or each source's label would stay in the cache.
    order = np.random.default_rng(0).permutation(len(sample.sources))
    for options in trials:
        result = {"method": options.chosen_method} | options.given()
        try:
            labels, _ = pack_labels(graph, options, progress)
        except HopmarkError as error:
            yield result | {"error": error.detail}
            continue
        forward, backward = labels.sides[0], labels.sides[-1]
        started = working_time()
        found = pairs(forward, sample.sources[order], backward, sample.targets[order])
        query_seconds = (working_time() - started) / max(len(order), 1)
        estimates, proven = (values[np.argsort(order)] for values in found)
        verify(graph, sample, estimates, proven)
        yield (
            result
            | asdict(measure(sample, estimates))
            | {
                "landmarks": labels.landmarks,
                "entries_per_node": labels.entries / graph.nodes,
                "label_bytes": labels.size,
                "build_seconds": labels.seconds,
                "query_microseconds": 1e6 * query_seconds,
            }
        )
