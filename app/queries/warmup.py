"""Compiles or loads the kernels that run on the event loop, so that no request waits for them.

Those of graph searches run on threads, and are left until they are needed.
"""

import numpy as np

from hopmark.core.labels.packed.codec import HEADER, WIDTH, from_values, unpack
from hopmark.core.labels.packed.intersect import between, pairs
from hopmark.core.search.lists import merge_lists, pages_for


def warm_up() -> None:
    empty = bytearray(HEADER)
    empty[WIDTH] = 4
    label, rows = from_values([bytes(empty)]), np.zeros(1, np.int64)
    between(label.data, 0, label.data, 0)
    pairs(label, rows, label, rows)
    entries = unpack(label)
    merge_lists(entries, pages_for(np.zeros(1, np.uint32), entries)[1], label)
