"""Labels as plain flat arrays: the form in which every method hands them to the codec."""

from typing import NamedTuple

import numpy as np

from hopmark.core.kernels.arrays import Array, offsets_of
from hopmark.core.kernels.jit import kernel


class Entries(NamedTuple):
    """A row of (hub, distance) entries for each of some nodes, by ascending hub."""

    offsets: Array  # int64
    hubs: Array  # uint32: a hub is named by its rank
    distances: Array  # float64


@kernel
def joined(first: Entries, second: Entries) -> Entries:
    """Each row of `first` followed by the same row of `second`, whose hubs must all be later."""
    offsets = first.offsets + second.offsets
    hubs = np.empty(offsets[-1], np.uint32)
    distances = np.empty(offsets[-1], np.float64)
    place = 0
    for row in range(len(offsets) - 1):
        for part in (first, second):
            for entry in range(part.offsets[row], part.offsets[row + 1]):
                hubs[place] = part.hubs[entry]
                distances[place] = part.distances[entry]
                place += 1
    return Entries(offsets, hubs, distances)


def stacked(parts: list[Entries]) -> Entries:
    """The rows of all the parts, one part after another."""
    return Entries(
        offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
        np.concatenate([part.hubs for part in parts]),
        np.concatenate([part.distances for part in parts]),
    )
