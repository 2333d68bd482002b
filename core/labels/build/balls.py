"""Local balls (Algorithm 2 of Zhang, Yu and Goel): the hubs of a node that is no global landmark.

A ball of radius l holds the nodes within l - 1 edges. Its last layer admits y behind z only where
y outranks z. The paper compares degrees there, by which both ends of a directed edge can refuse
it; of two ranks, one always wins. So in hops, a true distance up to l(s) + l(t) - 1 is always
found: the two balls overlap, or one of them takes the edge between them.

A ball stops at global landmarks, and at nodes to which one gives a path as short. Every path
through such a node is covered already, so leaving it out changes no answer.
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.csr import Adjacency
from hopmark.core.kernels.arrays import Array, i64, with_room
from hopmark.core.kernels.jit import inlined, kernel
from hopmark.core.labels.packed.entries import Entries


class Scratch(NamedTuple):
    """One thread's working space, clean between balls."""

    distances: Array  # float64[node]
    queued_at: Array  # int32[node]: the depth at which a node last joined the frontier
    to_hub: Array  # float64[landmark]


def new_scratch(nodes: int, landmarks: int) -> Scratch:
    return Scratch(np.full(nodes, np.inf), np.zeros(nodes, np.int32), np.full(landmarks, np.inf))


@kernel
def landmarks_next_to(edges: Adjacency, landmarks: int) -> Entries:
    """Each node's entries at one hop: the global landmarks with which its row starts."""
    offsets = np.zeros(len(edges.offsets), np.int64)
    for node in range(len(offsets) - 1 if landmarks else 0):
        edge = edges.offsets[node]
        while edge < edges.offsets[node + 1] and edges.targets[edge] < min(landmarks, node):
            edge += 1
        offsets[node + 1] = offsets[node] + edge - edges.offsets[node]
    hubs = np.empty(offsets[-1], np.uint32)
    for node in range(len(offsets) - 1):
        for place in range(offsets[node + 1] - offsets[node]):
            hubs[offsets[node] + place] = edges.targets[edges.offsets[node] + place]
    return Entries(offsets, hubs, np.ones(len(hubs)))


@kernel
def grow_balls(
    edges: Adjacency,
    centres: Array,
    radii: Array,
    is_ranked: bool,
    near: Entries,
    facing: Entries,
    scratch: Scratch,
) -> Entries:
    """The ball of each centre along `edges`; an empty one for a global landmark.

    `near` has the short entries of every node's label on the ball's side, and `facing` those of
    the opposite side. On a weighted graph a ball's distances are upper bounds.
    """
    known, queued_at, to_hub = scratch
    landmarks = len(to_hub)
    offsets = np.zeros(len(centres) + 1, np.int64)
    hubs = np.empty(1024, np.uint32)
    distances = np.empty(1024, np.float64)
    count = 0
    for row, centre in enumerate(centres):
        if centre >= landmarks and radii[row] == 1 and is_ranked:  # a piece of its row, and itself
            start, stop = edges.offsets[centre], edges.offsets[centre + 1]
            hubs = with_room(hubs, count + stop - start + 1)
            distances = with_room(distances, count + stop - start + 1)
            for edge in range(start, stop):
                hubs[count] = edges.targets[edge]
                distances[count] = edges.weights[edge] if len(edges.weights) else 1.0
                count += landmarks <= edges.targets[edge] < centre
            hubs[count], distances[count] = centre, 0
            count += 1
        elif centre >= landmarks:
            for entry in range(near.offsets[centre], near.offsets[centre + 1]):
                to_hub[near.hubs[entry]] = near.distances[entry]
            reached, kept = _explore(edges, i64(centre), radii[row], is_ranked, facing, scratch)
            hubs = with_room(hubs, count + len(kept))
            distances = with_room(distances, count + len(kept))
            for node in kept:
                hubs[count], distances[count] = node, known[node]
                count += 1
            for node in reached:
                known[node], queued_at[node] = np.inf, 0
            for entry in range(near.offsets[centre], near.offsets[centre + 1]):
                to_hub[near.hubs[entry]] = np.inf
        offsets[row + 1] = count
    return Entries(offsets, hubs[:count], distances[:count])


@kernel
def _explore(
    edges: Adjacency, centre: int, radius: int, is_ranked: bool, facing: Entries, scratch: Scratch
) -> tuple[list[int], list[int]]:
    """The nodes that the search touched, and those of them that are in the ball, ascending."""
    known, queued_at, to_hub = scratch
    known[centre] = 0
    reached, kept, frontier = [centre], [centre], [centre]
    depth = 0
    while frontier and depth < radius:
        depth += 1
        layer, frontier = frontier, frontier[:0]
        for node in layer:
            for edge in range(edges.offsets[node], edges.offsets[node + 1]):
                target = i64(edges.targets[edge])
                if depth == radius and is_ranked and target > node:
                    break
                distance = known[node] + (edges.weights[edge] if len(edges.weights) else 1.0)
                if target < len(to_hub) or distance >= known[target]:
                    continue
                if known[target] == np.inf:
                    reached.append(target)
                known[target] = distance
                if queued_at[target] != depth and not _covered(facing, target, to_hub, distance):
                    if queued_at[target] == 0:
                        kept.append(target)
                    queued_at[target] = depth
                    frontier.append(target)
    kept.sort()
    return reached, kept


@inlined
def _covered(facing: Entries, node: int, to_hub: Array, distance: float) -> bool:
    for entry in range(facing.offsets[node], facing.offsets[node + 1]):
        if to_hub[facing.hubs[entry]] + facing.distances[entry] <= distance:
            return True
    return False


@kernel
def radii_for_boundary(
    edges: Adjacency, centres: Array, boundary: float, scratch: Scratch
) -> Array:
    """For each centre, the least l such that `boundary` edges leave the nodes within l of it.

    A search that runs out of nodes first gives the radius that takes in all that it reached.
    """
    depth_of = scratch.queued_at
    radii = np.zeros(len(centres), np.int64)
    for row in range(len(centres)):
        reached = [i64(centres[row])]
        depth_of[reached[0]] = 1
        first = 0
        while centres[row] >= len(scratch.to_hub):
            stop, leaving = len(reached), 0
            for i in range(first, stop):
                for edge in range(edges.offsets[reached[i]], edges.offsets[reached[i] + 1]):
                    target = i64(edges.targets[edge])
                    if depth_of[target] == 0:
                        depth_of[target] = radii[row] + 2
                        reached.append(target)
                    leaving += depth_of[target] == radii[row] + 2
                    if leaving >= boundary:
                        break
            if leaving >= boundary:
                break
            radii[row] += 1
            if leaving == 0:
                break
            first = stop
        for node in reached:
            depth_of[node] = 0
    return radii
