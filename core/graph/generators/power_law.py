"""The exponent of a degree distribution's tail (Clauset, Shalizi and Newman 2009)."""

import math

import numpy as np

from hopmark.core.kernels.arrays import Array

_SHORTEST_TAIL = 50
_MOST_CANDIDATES = 200


def estimate_exponent(degrees: Array) -> float:
    """The maximum-likelihood β, over the tail that a power law fits best by Kolmogorov–Smirnov.

    Infinite where the degrees have no tail at all.
    """
    values, counts = np.unique(degrees[degrees >= 1], return_counts=True)
    best = math.inf, math.inf
    for start in range(min(len(values) - 1, _MOST_CANDIDATES)):
        tail, weights = values[start:], counts[start:]
        size, floor = weights.sum(), tail[0] - 0.5  # the half corrects for degrees being whole
        if size < _SHORTEST_TAIL and start > 0:
            break
        beta = 1 + size / (weights @ np.log(tail / floor))
        fitted = 1 - ((tail + 0.5) / floor) ** (1 - beta)
        best = min(best, (float(np.abs(np.cumsum(weights) / size - fitted).max()), float(beta)))
    return best[1]
