"""What a contraction leaves: a core to order, and the arcs along which the others inherit labels."""

import itertools

import numpy as np

from hopmark.core.graph.csr import Adjacency, Graph, build_graph
from hopmark.core.kernels.arrays import Array, offsets_of
from hopmark.core.labels.build.orders.contraction import Contraction
from hopmark.core.labels.build.ranks import Hierarchy, RankedGraph


def graph_among(graph: Graph, nodes: Array, found: Contraction) -> Graph:
    """Those nodes alone, with their arcs and shortcuts."""
    places = np.full(graph.nodes, -1, np.int32)
    places[nodes] = np.arange(len(nodes))
    sources, targets, weights = places[found.arcs[0]], places[found.arcs[1]], found.arcs[2]
    inside = (sources >= 0) & (targets >= 0)
    ends = sources[inside], targets[inside]
    return build_graph(graph.ids.take(nodes), *ends, weights[inside], graph.directed)


def has_exact_sums(graph: Graph) -> bool:
    """Repair finds what an entry stands on by its distance, which a shortcut must not round."""
    weights = graph.outgoing.weights
    is_whole = graph.weighted and weights.min(initial=1) >= 1 and (weights == weights.round()).all()
    return bool(is_whole and weights.max(initial=0) < 2**52 / graph.nodes)


def hierarchy_of(graph: RankedGraph, found: Contraction) -> Hierarchy:
    """The ranks must have the core first, and then the waves from last to first."""
    bounds = list(itertools.accumulate(map(len, found.waves[::-1]), initial=len(found.core)))
    sources, targets, weights = (
        graph.ranks[found.arcs[0]],
        graph.ranks[found.arcs[1]],
        found.arcs[2],
    )
    sides = []
    for tails, heads in [(sources, targets), (targets, sources)][: len(graph.sides)]:
        listed = np.flatnonzero(heads < np.maximum(tails, bounds[0]))
        listed = listed[np.argsort(tails[listed], kind="stable")]
        offsets = offsets_of(np.bincount(tails[listed], minlength=graph.nodes))
        sides.append(Adjacency(offsets, heads[listed], weights[listed]))
    return Hierarchy(
        bounds[0], list(itertools.starmap(range, itertools.pairwise(bounds))), tuple(sides)
    )
