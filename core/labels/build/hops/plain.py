"""Algorithm 1 of Zhang, Yu and Goel as it is printed: pruned labels, one root at a time.

No build runs this. It is what the fast kernels are read against, and tested equal to.
"""

import math
from collections import deque

Label = dict[int, int]  # the distance of each hub
Neighbours = list[list[int]]  # nodes are numbered by rank


def pruned_labels(
    outgoing: Neighbours, incoming: Neighbours, landmarks: int
) -> tuple[list[Label], list[Label]]:
    """Each node's forward label, of hubs that it reaches, and its backward one."""
    forward: list[Label] = [{} for _ in outgoing]
    backward: list[Label] = [{} for _ in outgoing]
    for root in range(landmarks):
        _pruned_search(root, outgoing, dict(forward[root]), backward)
        _pruned_search(root, incoming, dict(backward[root]), forward)
    return forward, backward


def _pruned_search(root: int, edges: Neighbours, of_root: Label, labels: list[Label]) -> None:
    depth, queue = {root: 0}, deque([root])
    while queue:
        node = queue.popleft()
        known = min(
            (of_root[hub] + rest for hub, rest in labels[node].items() if hub in of_root),
            default=math.inf,
        )
        if node != root and known <= depth[node]:
            continue  # an earlier hub covers this node, and all that lies behind it
        labels[node][root] = depth[node]
        for neighbour in edges[node]:
            if neighbour not in depth:
                depth[neighbour] = depth[node] + 1
                queue.append(neighbour)
