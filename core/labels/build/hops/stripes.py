"""The edges between labels, split among a team of threads by who owns their far end.

Label `side * nodes + rank` belongs to one member, who alone writes its entries and its state.
Members own stripes of consecutive labels in turn.
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.csr import Adjacency
from hopmark.core.kernels.arrays import Array, i64, offsets_of, runs_of_rows, u64
from hopmark.core.kernels.intrinsics import lowest_bit
from hopmark.core.kernels.jit import bare_kernel, inlined, lean_kernel
from hopmark.core.kernels.threads import in_order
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


def striped(graph: RankedGraph, members: int, is_left_out: Array, threads: int = 1) -> Striped:
    """A forward label is reached against the direction of the edges. None leads to a node left out."""
    nodes, labels = graph.nodes, np.arange(len(graph.sides) * graph.nodes, dtype=np.uint32)
    owners = (labels // STRIPE % members).astype(np.uint8)
    owners.reshape(len(graph.sides), nodes)[:, is_left_out] = members
    runs = [
        (edges, side * nodes, *rows)
        for side, edges in enumerate(reversed(graph.sides))
        for rows in runs_of_rows(edges.offsets)
    ]
    sizes = np.empty((len(labels), members), np.int32)
    list(in_order(lambda run: _count_by_owner(*run, owners, sizes), runs, threads))
    offsets = offsets_of(sizes.ravel())
    found = Striped(nodes, len(graph.sides), members, offsets, np.empty(offsets[-1], np.uint32))
    list(in_order(lambda run: _split_by_owner(*run, owners, found), runs, threads))
    return found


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


@lean_kernel
def _count_by_owner(
    edges: Adjacency, base: int, start: int, stop: int, owners: Array, sizes: Array
) -> None:
    for node in range(start, stop):
        for member in range(sizes.shape[1]):
            count = 0
            for edge in range(u64(edges.offsets[node]), u64(edges.offsets[node + 1])):
                count += owners[u64(base + edges.targets[edge])] == member
            sizes[base + node, member] = count


@lean_kernel
def _split_by_owner(
    edges: Adjacency, base: int, start: int, stop: int, owners: Array, into: Striped
) -> None:
    """With no branch on the owner, which the CPU cannot guess: another's edge is overwritten."""
    for node in range(start, stop):
        for member in range(into.members):
            row = (base + node) * into.members + member
            place, edge = into.offsets[row], edges.offsets[node + 1]
            while place < into.offsets[row + 1]:
                edge -= 1
                label = into.targets[u64(place)] = base + edges.targets[u64(edge)]
                place += owners[u64(label)] == member
