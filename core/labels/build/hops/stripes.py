"""The edges between labels, split among a team of threads by who owns their far end.

Label `side * nodes + rank` belongs to one member, who alone writes its entries and its state.
Members own stripes of consecutive labels in turn.
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.csr import Adjacency
from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.intrinsics import lowest_bit
from hopmark.core.kernels.jit import bare_kernel, inlined, kernel
from hopmark.core.labels.build.ranks import RankedGraph

STRIPE = 64  # enough that no cache line has two writers

_ONE = u64(1)


class Striped(NamedTuple):
    nodes: int
    sides: int
    members: int
    offsets: Array  # int64[label * members + member]: the edges into that member's stripes
    targets: Array  # uint32: labels, descending within each row

    @property
    def share(self) -> int:
        """The most labels of one side that a member owns, and a place to spare."""
        return self.nodes // self.members + 2 * STRIPE + 1

    def new_marks(self) -> Array:
        """A bit for each label, for `mark` and `take_marked`."""
        return np.zeros(self.sides * self.nodes // 64 + 1, np.uint64)


def striped(graph: RankedGraph, members: int, stems: Array) -> Striped:
    """A forward label is reached against the direction of the edges. No edge leads to a leaf."""
    offsets = np.zeros(len(graph.sides) * graph.nodes * members + 1, np.int64)
    targets = np.empty(sum(len(side.targets) for side in graph.sides), np.uint32)
    for side, adjacency in enumerate(reversed(graph.sides)):
        _split_side(adjacency, side * graph.nodes, members, stems, offsets, targets)
    return Striped(graph.nodes, len(graph.sides), members, offsets, targets)


@inlined
def owner(label: int, members: int) -> int:
    return i64(np.uint32(label // STRIPE) % np.uint32(members))


@inlined
def mark(marks: Array, label: int) -> None:
    marks[u64(label >> 6)] |= _ONE << u64(label & 63)


@bare_kernel
def take_marked(marks: Array, labels: Array) -> int:
    """List the marked labels in order, and unmark them. Returns how many there were."""
    count = 0
    for index in range(len(marks)):
        word, marks[index] = marks[index], 0
        while word:
            labels[u64(count)] = 64 * index + lowest_bit(word)
            count += 1
            word &= word - _ONE
    return count


@kernel
def _split_side(
    edges: Adjacency, base: int, members: int, stems: Array, offsets: Array, targets: Array
) -> None:
    places = np.empty(members, np.int64)
    for node in range(len(edges.offsets) - 1):
        row = (base + node) * members
        for edge in range(edges.offsets[node], edges.offsets[node + 1]):
            label = base + edges.targets[edge]
            offsets[row + 1 + owner(label, members)] += stems[label] < 0
        for member in range(members):
            offsets[row + member + 1] += offsets[row + member]
            places[member] = offsets[row + member + 1]
        for edge in range(edges.offsets[node], edges.offsets[node + 1]):
            label = base + edges.targets[edge]
            if stems[label] < 0:
                member = owner(label, members)
                places[member] -= 1
                targets[places[member]] = label
