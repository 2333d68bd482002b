"""Many labels from Redis, ready to intersect."""

import numpy as np

from hopmark.core.kernels.arrays import Array
from hopmark.core.labels.packed.codec import Packed, empty_label, from_values
from hopmark.core.store.records import Shards
from hopmark.core.store.serving.fetched.fetcher import Fetcher

LABELS_PER_READ = 1024
SECONDS_PER_PAIR = 1e-6

_EMPTY = empty_label()


async def read_labels(fetcher: Fetcher, side: Shards, ids: list[bytes]) -> tuple[Packed, Array]:
    """A label for each id, and which ids have one. The others get the empty label."""
    values: list[bytes | None] = []
    for start in range(0, len(ids), LABELS_PER_READ):
        values += await fetcher.read((side, ids[start : start + LABELS_PER_READ]))
    is_there = np.fromiter(map(bool, values), np.bool_, len(values))
    return from_values([value or _EMPTY for value in values]), is_there
