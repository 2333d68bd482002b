"""A run of distances, packed at the one width that holds them all."""

import numpy as np

from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.intrinsics import (
    load_f64,
    load_u16,
    load_u32,
    store_f64,
    store_u16,
    store_u32,
)
from hopmark.core.kernels.jit import bare_kernel, inlined


@bare_kernel
def width_of(distances: Array) -> int:
    """Bits for each distance: the fewest that hold them all as integers, else 64 for floats."""
    floats, fractions = distances.view(np.int64), 0  # whose bits rise with the number
    largest = 0
    for i in range(len(distances)):
        largest = max(largest, floats[i])
        fractions |= i64(np.floor(distances[i]) != distances[i])
    bits = (largest >> 52) - 1022  # by its exponent
    if fractions or bits > 32:
        return 64
    return 32 if bits > 16 else 16 if bits > 8 else 8 if bits > 4 else 4


@bare_kernel
def write_distances(data: Array, at: int, distances: Array, width: int) -> int:
    """Returns the offset after them."""
    if width == 4:
        pairs = u64(len(distances) >> 1)
        for i in range(pairs):  # with no test in it, so that the compiler vectorises it
            low, high = distances[u64(2) * i], distances[u64(2) * i + u64(1)]
            data[u64(at) + i] = np.int32(low + 16 * high)
        if len(distances) & 1:
            data[u64(at) + pairs] = i64(distances[-1])
    else:
        for i in range(len(distances)):
            if width == 8:
                data[at + i] = i64(distances[i])
            elif width == 16:
                store_u16(data, at + 2 * i, i64(distances[i]))
            elif width == 32:
                store_u32(data, at + 4 * i, i64(distances[i]))
            else:
                store_f64(data, at + 8 * i, distances[i])
    return at + (len(distances) * width + 7) // 8


@inlined
def read_distance(data: Array, at: int, width: int, i: int) -> float:
    if width == 4:
        return np.float64(data[u64(at + (i >> 1))] >> 4 * (i & 1) & 15)
    if width == 8:
        return np.float64(data[u64(at + i)])
    if width == 16:
        return np.float64(load_u16(data, at + 2 * i))
    if width == 32:
        return np.float64(load_u32(data, at + 4 * i))
    return np.float64(load_f64(data, at + 8 * i))


@bare_kernel
def read_run(data: Array, at: int, width: int, distances: Array) -> None:
    """Fill `distances`. The commonest width has a loop of its own, which the compiler vectorises."""
    count, start = u64(len(distances)), u64(at)
    if width == 4:
        for i in range(count >> u64(1)):
            byte = np.int32(data[start + i])
            distances[u64(2) * i] = np.int32(byte & 15)
            distances[u64(2) * i + u64(1)] = np.int32(byte >> 4)
        if count & u64(1):
            distances[count - u64(1)] = read_distance(data, at, 4, i64(count) - 1)
    else:
        for i in range(count):
            distances[i] = read_distance(data, at, width, i64(i))
