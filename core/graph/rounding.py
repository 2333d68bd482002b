"""Two sums of the same weights can differ by rounding. These say when they are one length."""

import math

SAME_SUM = 1 + 1e-14  # of a path and a label's two halves of it
ROUNDING = 1 + 1e-12  # so that 0.1 + 0.2 is within a max_distance of 0.3
TIES = 1 + 1e-9  # wider than any two distances that rank as equal


def just_above(limit: float) -> float:
    """The bound of a search that is to find all that is within a limit, and nothing else."""
    return math.nextafter(limit, math.inf)
