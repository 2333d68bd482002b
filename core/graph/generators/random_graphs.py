"""Seeded random graphs of the paper's two models, in time linear in their size."""

import numpy as np

from hopmark.core.kernels.arrays import Array, with_room
from hopmark.core.kernels.jit import kernel


def erdos_renyi(nodes: int, probability: float, seed: int) -> tuple[Array, Array]:
    """G(n, p): the Chung–Lu graph whose weights are all equal."""
    return _edges(np.full(nodes, probability * nodes), np.random.default_rng(seed))


def power_law(nodes: int, beta: float, mean_degree: float, seed: int) -> tuple[Array, Array]:
    """A Chung–Lu graph whose weights are drawn with density ∝ w^−β, and have this expectation."""
    random = np.random.default_rng(seed)
    sums = np.cumsum(random.exponential(size=nodes + 1))  # in proportion, sorted uniform numbers
    weights = mean_degree * (beta - 2) / (beta - 1) * (sums[:-1] / sums[-1]) ** (-1 / (beta - 1))
    names = random.permutation(nodes).astype(np.int32)  # so that an id says nothing of its degree
    sources, targets = _edges(weights, random)
    return names[sources], names[targets]


@kernel
def _edges(weights: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """Join each pair with probability min(1, w·w′ / Σw). The weights must be descending.

    Miller and Hagberg (2011): skip ahead as if the probability stayed what it last was, and then
    accept a pair by how far it has fallen.
    """
    volume = weights.sum()
    sources, targets = np.empty(1024, np.int32), np.empty(1024, np.int32)
    count = 0
    for source in range(len(weights) - 1 if volume > 0 else 0):
        target = source + 1
        assumed = min(weights[source] * weights[target] / volume, 1.0)
        while assumed > 0:
            if assumed < 1:
                target += int(min(np.log(1 - random.random()) / np.log1p(-assumed), len(weights)))
            if target >= len(weights):
                break
            actual = min(weights[source] * weights[target] / volume, 1.0)
            if random.random() < actual / assumed:
                if count == len(sources):
                    sources, targets = with_room(sources, count + 1), with_room(targets, count + 1)
                sources[count], targets[count] = source, target
                count += 1
            assumed = actual
            target += 1
    return sources[:count], targets[:count]
