"""One source against many targets, where distances are a few hops.

The source's label is spread over a table with a byte for each hub. For a target, each byte of its
bitmap picks from eight bytes of that table in one vector shuffle, which lines the source's distances
up with the target's own. Its later hubs are looked up one by one. One vector pass then finds the
least sum.

A byte of the table is a *closeness*: FULL − 2 × distance, or 0 for no entry. So a new table is just
zeros, and the lowest bit is free to mark an entry, which the best sum then shows.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.intrinsics import (
    I8,
    I32,
    I64,
    address,
    call,
    count_ones,
    load_u64,
    operation,
)
from hopmark.core.kernels.jit import bare_kernel, inlined, lean_kernel
from hopmark.core.kernels.pool import Pool
from hopmark.core.labels.packed.codec import CONTINUED, Label, Packed, label_at, read_hubs
from hopmark.core.labels.packed.intersect import is_proven, pairs, prefetch_label
from hopmark.core.labels.packed.widths import read_distance

FULL = 255
FURTHEST = 100  # from the source; a target's distances must fit four bits

_SHORTEST_RUN = 8  # of pairs with one end in common, for which spreading that end pays
_MOST_ENTRIES = 8192
_ONE = u64(1)
# For each byte of a bitmap, the positions of its ones.
_PICKS = np.array(
    [sorted(range(8), key=lambda bit: not byte >> bit & 1) for byte in range(256)], np.uint8
).ravel()


class Table(NamedTuple):
    closeness: Array  # uint8[hub]; zero between sources
    lined_up: Array  # uint8[the target's entry]: the source's closeness to that entry's hub
    picks: Array


def new_table(hubs: int) -> Table:
    return Table(np.zeros(hubs + 128, np.uint8), np.empty(_MOST_ENTRIES + 64, np.uint8), _PICKS)


def many_pairs(
    forward: Packed, sources: Array, backward: Packed, targets: Array, hubs: int
) -> tuple[Array, Array]:
    """`intersect.pairs`, but faster where runs of pairs share an end. All hubs are below `hubs`."""
    is_reversed = not has_long_runs(sources)
    if is_reversed and not has_long_runs(targets):
        return pairs(forward, sources, backward, targets)
    near, far = (backward, forward) if is_reversed else (forward, backward)
    shared, others = (targets, sources) if is_reversed else (sources, targets)
    answers = np.empty(len(sources)), np.empty(len(sources), np.bool_)
    asked = near, shared, far, others, is_reversed, answers
    if tables_for(hubs).lend(lambda scratch: _answer_runs(*asked, *scratch)):
        left = np.flatnonzero(np.isnan(answers[0]))
        answers[0][left], answers[1][left] = pairs(forward, sources[left], backward, targets[left])
    return answers


@functools.lru_cache(2)  # an index and its successor
def tables_for(hubs: int) -> Pool[tuple[Table, Array]]:
    return Pool(lambda: (new_table(hubs), np.empty(_MOST_ENTRIES, np.uint32)))


@lean_kernel
def has_long_runs(ends: Array) -> bool:
    runs = 1
    for i in range(1, len(ends)):
        runs += ends[i] != ends[i - 1]
    return _SHORTEST_RUN * runs <= len(ends)


@inlined
def fits(label: Label) -> bool:
    return label.width == 4 and label.size <= _MOST_ENTRIES


@lean_kernel
def _answer_runs(
    near: Packed,
    shared: Array,
    far: Packed,
    others: Array,
    is_reversed: bool,
    answers: tuple[Array, Array],
    table: Table,
    spare: Array,
) -> int:
    """Returns how many pairs it left as NaN, for a label that does not fit the table."""
    left = 0
    last, spread = len(shared) - 1, spare[:0]
    for pair in range(last + 1):
        prefetch_label(far, others[min(pair + 2, last)], others[min(pair + 4, last)])
        one, other = near.offsets[shared[pair]], far.offsets[others[pair]]
        a, b = label_at(near.data, one), label_at(far.data, other)
        if fits(a) and (pair == 0 or shared[pair] != shared[pair - 1]):
            _clear(table, spread)
            spread = spare[: a.size]
            _spread(near.data, a, spread, table)
        if fits(a) and fits(b):
            best = best_closeness(far.data, b, table, len(table.closeness))
            estimate = answers[0][pair] = (FULL - best) >> 1 if best else np.inf
            if is_reversed:
                answers[1][pair] = is_proven(far.data, other, near.data, one, estimate)
            else:
                answers[1][pair] = is_proven(near.data, one, far.data, other, estimate)
        else:
            answers[0][pair], left = np.nan, left + 1
    _clear(table, spread)
    return left


@bare_kernel
def from_nearest(
    near: Packed,
    sources: Array,
    far: Packed,
    targets: Array,
    distances: Array,
    table: Table,
    spare: Array,
) -> bool:
    """Each target's distance from the nearest source, by their labels merged. False if one does not fit."""
    all_fit, last, hubs = True, len(targets) - 1, spare[:0]
    for i in range(len(sources)):
        prefetch_label(
            near, sources[min(i + 2, len(sources) - 1)], sources[min(i + 4, len(sources) - 1)]
        )
        label = label_at(near.data, near.offsets[sources[i]])
        all_fit &= fits(label)
        if all_fit:
            hubs = spare[: label.size]
            _spread(near.data, label, hubs, table)
    for i in range(len(targets)):
        prefetch_label(far, targets[min(i + 2, last)], targets[min(i + 4, last)])
        label = label_at(far.data, far.offsets[targets[i]])
        all_fit &= fits(label)
        if all_fit:
            best = best_closeness(far.data, label, table, len(table.closeness))
            distances[i] = (FULL - best) >> 1 if best else np.inf
    _clear(table, hubs)
    for hub in range(len(table.closeness) if len(sources) > 1 else 0):
        table.closeness[hub] = 0
    return all_fit


@inlined
def _spread(data: Array, label: Label, hubs: Array, table: Table) -> None:
    """Into the table, on top of what that has. It fills `hubs`."""
    read_hubs(data, label, 0, hubs)
    for entry in range(label.size):
        distance = i64(read_distance(data, label.distances, 4, entry))
        table.closeness[hubs[entry]] = max(table.closeness[hubs[entry]], FULL - 2 * distance)


@inlined
def _clear(table: Table, hubs: Array) -> None:
    for entry in range(len(hubs)):
        table.closeness[hubs[entry]] = 0


@bare_kernel
def best_closeness(data: Array, label: Label, table: Table, hubs: int) -> int:
    """The most that the table's closeness to a hub, less twice the label's distance, comes to; or 0.

    It takes in the first so many hubs, and may take in a few more.
    """
    closeness, lined_up, picks = table
    count = u64(0)
    for word in range(u64(min(label.words, (hubs + 63) >> 6))):
        for byte in range(u64(8)):
            place = u64(8) * word + byte
            bits = u64(data[u64(label.bitmap) + place])
            _pick(lined_up, count, closeness, u64(8) * place, picks, u64(8) * bits)
            count += u64(count_ones(bits))

    at, size = u64(label.distances + (label.size + 1) // 2), u64(label.size)
    hub, shift = u64(64 * label.words), u64(0)
    while count < size and hub < u64(hubs):  # as `read_hubs` does
        run = min(size - count, u64(8))
        if run == u64(8) and not (load_u64(data, at) & CONTINUED | shift):
            for i in range(u64(8)):
                hub += u64(data[at + i]) + _ONE
                lined_up[count + i] = closeness[hub - _ONE]
            count += run
        else:
            for i in range(run):
                gap = u64(data[at + i])
                is_last = _ONE - (gap >> u64(7))
                hub += (gap & u64(0x7F)) << shift
                lined_up[count] = closeness[hub]
                shift = (shift + u64(7)) & (is_last - _ONE)
                hub += is_last
                count += is_last
        at += run

    best, start, whole = 0, u64(label.distances), count >> u64(5)
    for block in range(whole):
        best = max(best, _best_of_32(lined_up, u64(32) * block, data, start + u64(16) * block))
    for entry in range(i64(whole) * 32, i64(count)):
        distance = i64(data[start + u64(entry >> 1)] >> 4 * (entry & 1) & 15)
        best = max(best, i64(lined_up[u64(entry)]) - 2 * distance)
    return best


def _vector_at(context: Any, builder: Any, signature: Any, args: Any, first: int, size: int) -> Any:
    """Emit a pointer to `size` bytes, from the array and the index at `args[first]`."""
    own = signature.replace(args=signature.args[first : first + 2])
    start = address(context, builder, own, args[first : first + 2])
    return builder.bitcast(start, ir.VectorType(I8, size).as_pointer())


@operation
def _pick(_: Any, into: Any, at: Any, values: Any, start: Any, picks: Any, first: Any) -> Any:
    """into[at + i] = values[start + picks[first + i]] for i below 8. On x86 it is one `pshufb`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        narrow, kind = ir.VectorType(I8, 8), ir.VectorType(I8, 16)
        source, order = (
            builder.load(_vector_at(context, builder, signature, args, i, 8), align=1, typ=narrow)
            for i in (2, 4)
        )
        if "+ssse3" in context.codegen().magic_tuple()[2]:
            wide = [builder.shuffle_vector(v, v, _lanes([*range(16)])) for v in (source, order)]
            both = call(builder, "llvm.x86.ssse3.pshuf.b.128", kind, *wide)
            picked = builder.shuffle_vector(both, both, _lanes([*range(8)]))
        else:
            picked = narrow(None)
            for lane in map(I32, range(8)):
                value = builder.extract_element(source, builder.extract_element(order, lane))
                picked = builder.insert_element(picked, value, lane)
        builder.store(picked, _vector_at(context, builder, signature, args, 0, 8), align=1)

    return types.void(into, at, values, start, picks, first), emit


@operation
def _best_of_32(_: Any, closeness: Any, start: Any, nibbles: Any, first: Any) -> Any:
    """The most of closeness − 2 × distance over 32 entries, whose distances take four bits each."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        narrow, wide = ir.VectorType(I8, 16), ir.VectorType(I8, 32)
        near = builder.load(_vector_at(context, builder, signature, args, 0, 32), align=1, typ=wide)
        both = builder.load(
            _vector_at(context, builder, signature, args, 2, 16), align=1, typ=narrow
        )
        low, high = builder.and_(both, narrow([15] * 16)), builder.lshr(both, narrow([4] * 16))
        far = builder.shuffle_vector(low, high, _lanes([i // 2 + 16 * (i % 2) for i in range(32)]))
        left = call(builder, "llvm.usub.sat.v32i8", wide, near, builder.add(far, far))
        return builder.zext(call(builder, "llvm.vector.reduce.umax.v32i8", I8, left), I64)

    return types.int64(closeness, start, nibbles, first), emit


def _lanes(order: list[int]) -> Any:
    return ir.Constant(ir.VectorType(I32, len(order)), order)
