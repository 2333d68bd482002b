"""How many nodes lie at each distance from each of 64 sources, by one search (Then and others 2014).

A node has a bit for each source. Only nodes that have gained one pass their bits on, so on a road map
it is no slower than 64 searches. Counts are kept in bit planes, to which one addition adds all 64.
"""

import numpy as np

from hopmark.core.graph.search.frontiers import Scratch
from hopmark.core.graph.search.rows import Rows, is_closed, row_along
from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.bits import has_bit
from hopmark.core.kernels.intrinsics import atomic_load
from hopmark.core.kernels.jit import entry_kernel, inlined

LANES = 64

_FIRST_LEVELS = 64
_PLANES = 32
_ONE = u64(1)


def level_counts(
    rows: Rows, sources: Array, wanted: Array, limit: float, scratch: Scratch, budget: Array
) -> Array | None:
    """A row for each source, of the wanted nodes at 1, 2 and more hops. Only a budget of 0 ends it."""
    seen, level, following = np.zeros((3, 64 * len(wanted)), np.uint64)
    seen[rows.avoided] = ~np.uint64(0)
    np.bitwise_or.at(level, sources, _ONE << np.arange(len(sources), dtype=np.uint64))
    level[rows.avoided] = 0
    seen |= level
    distinct, parts, planes = (
        np.unique(sources),
        [np.empty((0, LANES), np.int64)],
        np.zeros(_PLANES, np.uint64),
    )
    scratch.frontiers[0].visited[: len(distinct)], size, depth = distinct, len(distinct), 0
    while size and depth + 1 <= limit:
        counts = np.zeros((int(min(_FIRST_LEVELS, limit - depth)), LANES), np.int64)
        bits = seen, level, following, planes
        size = _search(rows, wanted, bits, size, depth, counts, scratch, budget)
        if budget[0] <= 0:
            return None
        parts.append(counts)
        depth += len(counts)
    return np.concatenate(parts).T[: len(sources)]


@entry_kernel
def _search(
    rows: Rows,
    wanted: Array,
    bits: tuple[Array, Array, Array, Array],
    size: int,
    depth: int,
    counts: Array,
    scratch: Scratch,
    budget: Array,
) -> int:
    """As many levels as `counts` has rows, from a queue of this size. Returns the size of the last."""
    seen, level, following, planes = bits
    queue, next_queue = scratch.frontiers[0].visited, scratch.frontiers[1].visited
    for step in range(len(counts)):
        found = u64(0)
        for place in range(size if atomic_load(budget, 0) > 0 else 0):
            node = i64(queue[place])
            lanes, level[node] = level[node], 0
            if depth + step and is_closed(rows, node):
                continue
            targets = row_along(rows, 0, node, scratch.row).targets
            for i in range(u64(len(targets))):
                target = u64(targets[i])
                before = following[target]
                following[target] = before | lanes & ~seen[target]
                next_queue[found] = target
                found += u64((before == 0) & (following[target] != 0))
        size = i64(found)
        for place in range(size):
            node = queue[place] = next_queue[place]
            level[node], following[node] = following[node], 0
            seen[node] |= level[node]
            if has_bit(wanted, i64(node)):
                _add(planes, level[node])
        for plane in range(_PLANES if size else 0):
            for lane in range(LANES if planes[plane] else 0):
                counts[step, lane] += i64(planes[plane] >> u64(lane) & _ONE) << plane
            planes[plane] = 0
    return size


@inlined
def _add(planes: Array, lanes: int) -> None:
    """One to the count of each lane that is set."""
    plane = 0
    while lanes:
        planes[plane], lanes, plane = planes[plane] ^ lanes, planes[plane] & lanes, plane + 1
