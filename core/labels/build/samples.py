"""Pairs of nodes with their true distances, by plain searches that share nothing with the labels."""

import bisect
import functools
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hopmark.core.graph.csr import NO_WEIGHTS, Graph
from hopmark.core.graph.search.levels import ROOTS, Runs, levels_from
from hopmark.core.graph.search.traversal import distances_from
from hopmark.core.kernels.arrays import Array, pieces
from hopmark.core.kernels.threads import in_order

NEAR_HOPS = 1, 2, 3

_NEAR_TARGETS = 16  # of a source, at each of those
_MOST_LEVELS, _MOST_LEVEL_BYTES = 32, 1 << 29  # beyond which each source is searched by itself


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


class _Search(NamedTuple):
    source: int
    distances_to: Callable[[Array], Array]
    layers: list[Array]  # the nodes at each of `NEAR_HOPS`


def draw_sample(
    graph: Graph, sources: int, targets: int, seed: int, threads: int, tick: Callable[[], None]
) -> Sample:
    """Up to `targets` random targets for each of up to `sources` random sources.

    `tick` is called after each search, and may raise to cancel.
    """
    starts = np.random.default_rng(seed).choice(graph.nodes, min(sources, graph.nodes), False)
    parts = []
    for source, distances_to, layers in _searches(graph, starts, threads, tick):
        random = np.random.default_rng([seed, source])
        far = random.choice(graph.nodes - 1, min(targets, graph.nodes - 1), replace=False)
        far += far >= source
        near = [random.choice(layer, min(len(layer), _NEAR_TARGETS), False) for layer in layers]
        ends = np.concatenate([far, [source], *near])
        hops = np.repeat([0, *NEAR_HOPS], [len(far) + 1, *map(len, near)]).astype(np.int8)
        is_uniform = np.arange(len(ends)) < len(far)
        parts.append((np.full(len(ends), source), ends, distances_to(ends), is_uniform, hops))
        tick()
    if not parts:
        return Sample(starts, starts, np.empty(0), np.empty(0, bool), starts)
    return Sample(*map(np.concatenate, zip(*parts, strict=True)))


def _searches(
    graph: Graph, sources: Array, threads: int, tick: Callable[[], None]
) -> Iterator[_Search]:
    _ = graph.incoming  # before the threads, which would each make it
    is_small_world = not graph.weighted
    for some in pieces(sources, ROOTS):
        levels = _all_levels(graph, some, threads, tick) if is_small_world else None
        is_small_world = levels is not None
        if levels is None:
            yield from in_order(functools.partial(_search, graph), some.tolist(), threads)
        else:
            yield from _searches_in(levels, some)


def _all_levels(
    graph: Graph, sources: Array, threads: int, tick: Callable[[], None]
) -> list[Array] | None:
    """None where they are too many."""
    levels: list[Array] = []
    with Runs(graph.nodes, threads) as runs:
        for level in levels_from(sources, graph.incoming, runs):
            if len(levels) == min(_MOST_LEVELS, _MOST_LEVEL_BYTES // level.nbytes):
                return None
            levels.append(level)
            tick()
    return levels


def _searches_in(levels: list[Array], sources: Array) -> Iterator[_Search]:
    def distances_to(root: np.uint64, ends: Array) -> Array:
        is_there = np.array([level[ends] & root for level in levels], bool)
        return np.where(is_there.any(axis=0), is_there.argmax(axis=0), np.inf)

    near = [levels[hops] if hops < len(levels) else np.zeros(0, np.uint64) for hops in NEAR_HOPS]
    reached = [(np.flatnonzero(level), level[level != 0]) for level in near]
    for bit, source in enumerate(sources.tolist()):
        root = np.uint64(1 << bit)
        layers = [nodes.take(np.flatnonzero(roots & root != 0)) for nodes, roots in reached]
        yield _Search(source, functools.partial(distances_to, root), layers)


def _search(graph: Graph, source: int) -> _Search:
    distances, reached = distances_from(graph.outgoing, source, graph.incoming)
    hops = distances
    if graph.weighted:
        unweighted = graph.outgoing._replace(weights=NO_WEIGHTS)
        hops, reached = distances_from(unweighted, source, graph.incoming)
    bounds = [bisect.bisect(reached, most, key=hops.__getitem__) for most in (0, *NEAR_HOPS)]
    layers = [reached[start:stop] for start, stop in itertools.pairwise(bounds)]
    return _Search(source, distances.__getitem__, layers)
