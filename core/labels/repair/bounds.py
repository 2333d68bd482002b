"""The query on repaired labels. Where its lower and upper bounds meet, the answer is proven."""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.rounding import ROUNDING
from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.intrinsics import prefetch
from hopmark.core.kernels.jit import entry_kernel, inlined
from hopmark.core.labels.packed import one_to_many
from hopmark.core.labels.packed.codec import Packed, distance_of, read_hubs
from hopmark.core.labels.packed.intersect import prefetch_label
from hopmark.core.labels.repair.differences import (
    Side,
    Spread,
    entry_at,
    merge,
    new_spread,
    older,
    prefetch_newest,
    set_entry,
    spread,
    stored_label,
)


class Scratch(NamedTuple):
    source: Spread
    hubs: Array  # uint32: the target's stored ones
    hidden: Array  # uint32: hubs whose entry in the target is broken
    saved: Array  # float64: the source's distance for each of those


def new_scratch(hubs: int) -> Scratch:
    numbers = np.empty(hubs, np.uint32), np.empty(hubs, np.uint32)
    return Scratch(new_spread(hubs), *numbers, np.empty(hubs))


@entry_kernel
def bound_pairs(
    near: Side,
    far: Side,
    tick: int,
    sources: Array,
    targets: Array,
    with_stored: bool,
    scratch: Scratch,
    answers: tuple[Array, Array],
) -> None:
    """Each pair's distance where it is proven, and else its lower bound.

    Without `with_stored`, only the targets' differences count. That finds which of them a change
    may have brought nearer than their stored entries say.
    """
    last, source, stored = len(sources) - 1, scratch.source, len(far.offsets) - 2
    for pair in range(last + 1):
        soon, later = targets[min(pair + 3, last)], targets[min(pair + 6, last)]
        prefetch(far.newest, later, 0)
        prefetch_newest(far, soon)
        if with_stored:
            prefetch_label(Packed(far.offsets, far.data), min(soon, stored), min(later, stored))
        if pair == 0 or sources[pair] != sources[pair - 1]:
            spread(near, sources[pair], tick, source)
        lower, upper = _to_target(far, targets[pair], tick, with_stored, scratch)
        is_proven = answers[1][pair] = upper <= lower * ROUNDING
        answers[0][pair] = upper if is_proven else lower


@entry_kernel
def add_lower_bounds(
    near: Side, far: Side, tick: int, sources: Array, targets: Array, scratch: Scratch, sums: Array
) -> None:
    """Add to each target's sum a lower bound of its distance from the nearest of the sources."""
    spread(near, sources[0], tick, scratch.source)
    for i in range(1, len(sources)):
        merge(near, sources[i], tick, scratch.source, scratch.hubs)
    for place in range(len(targets)):
        lower = _to_target(far, targets[place], tick, True, scratch)[0]
        for i in range(len(sources)):  # the label of a node with no edge is empty
            lower = 0.0 if sources[i] == targets[place] else lower
        sums[place] += lower


@entry_kernel
def read_source(side: Side, node: int, tick: int, scratch: Scratch) -> None:
    """Spread a label into `scratch.source`."""
    spread(side, node, tick, scratch.source)


@inlined
def _to_target(
    side: Side, node: int, tick: int, with_stored: bool, scratch: Scratch
) -> tuple[float, float]:
    """Both bounds, from `scratch.source`."""
    lower, upper, hidden = _by_differences(side, node, tick, scratch)
    if with_stored:
        by_all, by_sound = _by_stored(side, node, scratch)
        lower, upper = min(lower, by_all), min(upper, by_sound)
    for i in range(hidden):
        hub = i64(scratch.hidden[i])
        set_entry(scratch.source, hub, scratch.saved[i], scratch.source.is_broken[hub])
    return lower, upper


@inlined
def _by_differences(side: Side, node: int, tick: int, scratch: Scratch) -> tuple[float, float, int]:
    """Both bounds. A broken entry hides its hub from the older ones; returns how many did."""
    lower = upper = np.inf
    hidden, slot, source = 0, side.newest[u64(node)], scratch.source
    while slot:
        hub, distance, is_broken, since = entry_at(side, slot)
        total = source.distances[u64(hub)] + distance
        if total < upper and since <= tick:  # else nothing older can lower a bound by it
            lower = min(lower, total)
            if is_broken:
                scratch.hidden[hidden], scratch.saved[hidden] = hub, source.distances[hub]
                hidden += 1
                set_entry(source, hub, np.inf, source.is_broken[hub])
            elif not source.is_broken[hub]:
                upper = total
        slot = older(side, slot)
    return lower, upper, hidden


@inlined
def _by_stored(side: Side, node: int, scratch: Scratch) -> tuple[float, float]:
    label, source = stored_label(side, node), scratch.source
    if source.is_tabled[0] and one_to_many.fits(label):
        best = one_to_many.best_closeness(side.data, label, source.table, len(source.distances))
        total = float((one_to_many.FULL - best) >> 1) if best else np.inf
        return total, total if best & 1 else np.inf
    lower = upper = np.inf
    read_hubs(side.data, label, 0, scratch.hubs[: label.size])
    for entry in range(label.size):
        hub = scratch.hubs[u64(entry)]
        total = source.distances[hub] + distance_of(side.data, label, entry)
        if total < upper:
            lower, upper = min(lower, total), upper if source.is_broken[hub] else total
    return lower, upper
