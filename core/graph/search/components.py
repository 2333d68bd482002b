"""Components, which prove that a pair is unreachable where a sketch alone could not."""

import numpy as np

from hopmark.core.graph.csr import NO_WEIGHTS, Adjacency, Graph
from hopmark.core.graph.search.traversal import distances_from
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.jit import inlined, kernel


def weak_components(graph: Graph) -> Array:
    """For each node, the least node that it is connected to when directions are ignored.

    One search takes most of a giant component, and no edge leaves what it has reached.
    """
    edges, parents = (
        graph.outgoing._replace(weights=NO_WEIGHTS),
        np.arange(graph.nodes, dtype=np.int32),
    )
    if graph.nodes:
        distances, reached = distances_from(
            edges, int(np.diff(edges.offsets).argmax()), graph.incoming
        )
        parents[reached] = reached.min()
        _unite(edges, np.flatnonzero(np.isinf(distances)), parents)
    return parents


@kernel
def _unite(adjacency: Adjacency, nodes: Array, parents: Array) -> None:
    offsets, targets, _ = adjacency
    for node in nodes:
        for edge in range(offsets[node], offsets[node + 1]):
            one, other = _find(parents, node), _find(parents, targets[edge])
            parents[max(one, other)] = min(one, other)
    for node in range(len(parents)):
        parents[node] = parents[parents[node]]


@inlined
def _find(parents: Array, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@kernel
def topological_stages(adjacency: Adjacency) -> Array:
    """For each node, the number of its strong component. No edge leads to a lower number.

    Tarjan's algorithm, without recursion. It completes components in reverse topological order,
    so they are numbered downwards.
    """
    offsets, targets, _ = adjacency
    nodes = len(offsets) - 1
    stages = np.full(nodes, -1, np.int32)
    visit = np.zeros(nodes, np.int32)
    low = np.empty(nodes, np.int32)
    next_edge = offsets.copy()
    path = np.empty(nodes, np.int32)
    waiting = np.empty(nodes, np.int32)
    visits = waiting_count = 0
    stage = nodes
    for root in range(nodes):
        depth = -1 if visit[root] else 0
        path[0] = root
        while depth >= 0:
            node = path[depth]
            if not visit[node]:
                visits += 1
                visit[node] = low[node] = visits
                waiting[waiting_count] = node
                waiting_count += 1
            if next_edge[node] < offsets[node + 1]:
                target = targets[next_edge[node]]
                if not visit[target]:  # this edge is looked at again on the way back
                    depth += 1
                    path[depth] = target
                    continue
                if stages[target] < 0:
                    low[node] = min(low[node], low[target])
                next_edge[node] += 1
                continue
            depth -= 1
            if low[node] == visit[node]:
                stage -= 1
                while stages[node] < 0:
                    waiting_count -= 1
                    stages[waiting[waiting_count]] = stage
    return stages
