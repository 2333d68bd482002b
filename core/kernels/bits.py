"""A set of numbers as a bit for each, in uint64 words. NumPy's `&` and `|` combine such sets."""

import numpy as np

from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.intrinsics import count_ones, lowest_bit
from hopmark.core.kernels.jit import inlined, lean_kernel

_ONE = u64(1)


def bits_of(numbers: Array, limit: int) -> Array:
    """The set of some numbers below `limit`."""
    bits = np.zeros(limit // 64 + 1, np.uint64)
    edit_bits(bits, numbers.astype(np.int32, copy=False))
    return bits


def all_bits(limit: int) -> Array:
    bits = np.full(limit // 64 + 1, 2**64 - 1, np.uint64)
    bits[-1] = (1 << limit % 64) - 1
    return bits


@lean_kernel
def count_bits(bits: Array) -> int:
    count = 0
    for index in range(u64(len(bits))):
        count += count_ones(bits[index])
    return count


def members_of(bits: Array) -> Array:
    members = np.empty(count_bits(bits), np.int64)
    list_members(bits, members)
    return members


def are_members(bits: Array, numbers: Array) -> Array:
    found: Array = (bits[numbers >> 6] >> (numbers & 63).astype(np.uint64) & _ONE).astype(bool)
    return found


@inlined
def has_bit(bits: Array, number: int) -> bool:
    return bool(bits[u64(number >> 6)] >> u64(number & 63) & _ONE)


@inlined
def set_bit(bits: Array, number: int) -> None:
    bits[u64(number >> 6)] |= _ONE << u64(number & 63)


@inlined
def _clear_bit(bits: Array, number: int) -> None:
    bits[u64(number >> 6)] &= ~(_ONE << u64(number & 63))


@lean_kernel
def edit_bits(bits: Array, edits: Array) -> None:
    """In order, add each number; or where it is written ~number, remove it."""
    for i in range(len(edits)):
        edit = i64(edits[i])
        if edit >= 0:
            set_bit(bits, edit)
        else:
            _clear_bit(bits, ~edit)


@lean_kernel
def remove_bits(bits: Array, numbers: Array) -> None:
    for i in range(len(numbers)):
        _clear_bit(bits, numbers[i])


@lean_kernel
def list_members(bits: Array, members: Array) -> int:
    count = 0
    for index in range(len(bits)):
        word = bits[index]
        while word:
            members[u64(count)] = 64 * index + lowest_bit(word)
            count += 1
            word &= word - _ONE
    return count
