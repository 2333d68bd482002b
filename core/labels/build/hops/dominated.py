"""Finds the nodes that no search needs to go on from.

A node is *dominated* if one that outranks it has all its neighbours. Any path through it can go through
that one instead, which covers at least as much. In a graph of cliques, most nodes are dominated.
"""

import numpy as np

from hopmark.core.graph.csr import Adjacency
from hopmark.core.kernels.arrays import Array, runs_of_rows, u64
from hopmark.core.kernels.jit import inlined, lean_kernel
from hopmark.core.kernels.pool import Pool
from hopmark.core.kernels.threads import in_order
from hopmark.core.labels.build.ranks import RankedGraph


def dominated(graph: RankedGraph, threads: int) -> Array:
    """For each node, whether a neighbour dominates it."""
    found, outgoing, incoming = np.zeros(graph.nodes, np.bool_), graph.sides[0], graph.sides[-1]
    marks = Pool(lambda: np.full((len(graph.sides), graph.nodes), -1, np.int32))

    def mark(run: tuple[int, int]) -> None:
        marks.lend(lambda own: _mark_dominated(outgoing, incoming, *run, own, found))

    list(in_order(mark, runs_of_rows(outgoing.offsets), threads))
    return found


@lean_kernel
def _mark_dominated(
    outgoing: Adjacency, incoming: Adjacency, start: int, stop: int, marks: Array, found: Array
) -> None:
    is_directed = len(marks) > 1
    for node in range(start, stop):
        if found[node]:  # then what dominates it dominates all that it would
            continue
        _mark_row(outgoing, node, marks[0])
        if is_directed:
            _mark_row(incoming, node, marks[1])
        for edge in range(u64(outgoing.offsets[node]), u64(outgoing.offsets[node + 1])):
            other = outgoing.targets[edge]
            if other < node or found[other] or not _is_within(outgoing, other, marks[0], node):
                continue
            if not is_directed or _is_within(incoming, other, marks[1], node):
                found[other] = True


@inlined
def _mark_row(edges: Adjacency, node: int, marks: Array) -> None:
    marks[node] = node
    for edge in range(u64(edges.offsets[node]), u64(edges.offsets[node + 1])):
        marks[u64(edges.targets[edge])] = node


@inlined
def _is_within(edges: Adjacency, node: int, marks: Array, mark: int) -> bool:
    """From the end of its row, since minor neighbours are the least likely to be shared."""
    edge = edges.offsets[u64(node + 1)] - 1
    while edge >= edges.offsets[u64(node)] and marks[u64(edges.targets[u64(edge)])] == mark:
        edge -= 1
    return bool(edge < edges.offsets[u64(node)])
