"""Reads a JSON list of ids, or of pairs of them, straight into flat arrays.

It makes no Python object for an id and holds no GIL, so a million pairs hold up no other thread.
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.graph.texts import Texts
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.jit import inlined, lean_kernel

_QUOTE, _BACKSLASH, _COMMA, _OPEN, _CLOSE, _MINUS, _ZERO, _NINE, _SPACE, _TILDE = b'"\\,[]-09 ~'
_TAB, _NEWLINE, _RETURN = b"\t\n\r"


class IdList(NamedTuple):
    ids: Texts  # as they are written, without quotes
    is_plain: Array  # bool: ASCII with no escape, and no space to trim
    end: int  # the byte of the closing bracket; else of the first item that was not read
    is_whole: bool


def read_id_list(text: bytes, start: int, width: int, most_items: int) -> IdList:
    """From just after the list's opening bracket. An item has `width` ids, which is 1 or 2."""
    room = min(width * most_items, (len(text) - start) // 2 + 2)
    offsets, data = np.zeros(room + 1, np.int64), np.empty(len(text) - start, np.uint8)
    is_plain = np.empty(room, np.bool_)
    count, end, is_whole = _read(text, start, width, offsets, data, is_plain)
    return IdList(
        Texts(offsets[: count + 1], data[: offsets[count]]), is_plain[:count], end, is_whole
    )


@lean_kernel
def _read(
    text: bytes, at: int, width: int, offsets: Array, data: Array, is_plain: Array
) -> tuple[int, int, bool]:
    count, at = 0, _skip_space(text, at)
    if _byte(text, at) == _CLOSE:
        return 0, at, True
    while count + width <= len(is_plain):
        item = at = _skip_space(text, at)
        if width == 1:
            at = _read_id(text, at, count, offsets, data, is_plain)
        else:
            at = _read_id(text, _after(text, at, _OPEN), count, offsets, data, is_plain)
            at = _read_id(text, _after(text, at, _COMMA), count + 1, offsets, data, is_plain)
            at = _after(text, at, _CLOSE)
        if _byte(text, at) == _CLOSE:
            return count + width, at, True
        if _byte(text, at) != _COMMA:
            return count, item, False
        count, at = count + width, at + 1
    return count, at, False


@inlined
def _byte(text: bytes, at: int) -> int:
    """0 at the end, which is also where every step goes that meets a mistake."""
    return text[at] if at < len(text) else 0


@inlined
def _skip_space(text: bytes, at: int) -> int:
    byte = _byte(text, at)
    while byte == _SPACE or byte == _NEWLINE or byte == _TAB or byte == _RETURN:  # noqa: SIM109
        at += 1
        byte = _byte(text, at)
    return at


@inlined
def _after(text: bytes, at: int, wanted: int) -> int:
    return _skip_space(text, at + 1) if _byte(text, at) == wanted else len(text)


@inlined
def _read_id(text: bytes, at: int, row: int, offsets: Array, data: Array, is_plain: Array) -> int:
    start, plain = at, True
    if _byte(text, at) == _QUOTE:
        start = stop = at + 1
        while stop < len(text) and text[stop] != _QUOTE:
            plain &= _SPACE <= text[stop] <= _TILDE and text[stop] != _BACKSLASH
            stop += 2 if text[stop] == _BACKSLASH else 1
        if stop >= len(text):
            return len(text)
        plain &= text[start] != _SPACE and text[stop - 1] != _SPACE
        at = stop + 1
    else:
        first = at = at + (_byte(text, at) == _MINUS)
        while _ZERO <= _byte(text, at) <= _NINE:
            at += 1
        if at == first or (text[first] == _ZERO and at > first + 1):
            return len(text)
        start, stop = first if text[first] == _ZERO else start, at  # -0 is 0
    for i in range(stop - start):
        data[offsets[row] + i] = text[start + i]
    offsets[row + 1], is_plain[row] = offsets[row] + stop - start, plain
    return _skip_space(text, at)
