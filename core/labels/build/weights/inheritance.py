"""The labels of contracted nodes, with no search: each inherits from the neighbours that outrank it.

With shortcuts, every shortest path to a hub starts with an arc to one of those. So a label is theirs,
merged, less the entries that an earlier hub covers (Abraham, Delling, Goldberg and Werneck 2012).
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.csr import Adjacency
from hopmark.core.kernels.arrays import Array, i64, u64, with_room
from hopmark.core.kernels.jit import bare_kernel, kernel
from hopmark.core.labels.build.blocks import LINK, PER_BLOCK, Blocks
from hopmark.core.labels.build.weights.pruned_dijkstra import is_covered
from hopmark.core.labels.packed.entries import Entries

_ONE, _LAST = u64(1), 2**32 - 1


class Scratch(NamedTuple):
    to_hub: Array  # float64[hub]; infinite between labels
    hubs: Array  # uint32[2, i]: a merge reads one row, and writes the other
    distances: Array  # float64, likewise
    votes: Array  # uint8, likewise: how many neighbours have the hub


def new_scratch(nodes: int) -> Scratch:
    rows = (np.empty((2, nodes + 1), kind) for kind in (np.uint32, np.float64, np.uint8))
    return Scratch(np.full(nodes, np.inf), *rows)


@kernel
def inherited(
    blocks: Blocks, edges: Adjacency, base: int, facing: int, first: int, stop: int, me: Scratch
) -> Entries:
    """The labels of the nodes `first` to `stop`, on the side that starts at label `base`."""
    offsets, count = np.zeros(stop - first + 1, np.int64), 0
    hubs, distances = np.empty(1024, np.uint32), np.empty(1024, np.float64)
    for node in range(first, stop):
        size = parents = 0
        for edge in range(edges.offsets[node], edges.offsets[node + 1]):
            label = base + edges.targets[edge]
            size = _merge(blocks, label, edges.weights[edge], me, parents % 2, size)
            parents += 1
        hubs, distances = with_room(hubs, count + size + 1), with_room(distances, count + size + 1)
        count += _keep_uncovered(blocks, facing, me, parents, size, hubs[count:], distances[count:])
        hubs[count], distances[count] = node, 0
        count = offsets[node - first + 1] = count + 1
    return Entries(offsets, hubs[:count], distances[:count])


@bare_kernel
def _merge(blocks: Blocks, label: int, weight: float, me: Scratch, row: int, size: int) -> int:
    """Write the union of a row and a label, so much further, to the other row. Returns its size."""
    hubs, distances, votes = me.hubs[row], me.distances[row], me.votes[row]
    all_hubs, all_distances, all_votes = me.hubs[1 - row], me.distances[1 - row], me.votes[1 - row]
    hubs[size], old, new, block = _LAST, u64(0), u64(0), label
    for left in range(blocks.sizes[label], 0, -PER_BLOCK):
        for place in range(u64(min(left, PER_BLOCK))):
            hub, distance = blocks.hubs[block, place], blocks.distances[block, place] + weight
            while hubs[old] < hub:
                all_hubs[new], all_distances[new], all_votes[new] = (
                    hubs[old],
                    distances[old],
                    votes[old],
                )
                old, new = old + _ONE, new + _ONE
            is_shared = hubs[old] == hub
            all_hubs[new], all_votes[new] = hub, 1 + is_shared * votes[old]
            all_distances[new] = min(distance, distances[old] if is_shared else np.inf)
            old, new = old + u64(is_shared), new + _ONE
        block = blocks.hubs[block, LINK]
    for rest in range(old, u64(size)):
        all_hubs[new], all_distances[new], all_votes[new] = hubs[rest], distances[rest], votes[rest]
        new += _ONE
    return i64(new)


@bare_kernel
def _keep_uncovered(
    blocks: Blocks, facing: int, me: Scratch, parents: int, size: int, hubs: Array, distances: Array
) -> int:
    """What tops every shortest path from each parent needs no test. Returns how many are kept."""
    kept, row = 0, parents % 2
    for i in range(size):
        hub, distance = me.hubs[row, i], me.distances[row, i]
        if me.votes[row, i] == parents or not is_covered(blocks, facing + hub, me.to_hub, distance):
            hubs[kept], distances[kept], me.to_hub[hub] = hub, distance, distance
            kept += 1
    for hub in hubs[:kept]:
        me.to_hub[hub] = np.inf
    return kept
