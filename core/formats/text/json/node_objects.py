"""Writes a list of nodes as JSON straight from the arrays of their ids and names."""

import numpy as np

from hopmark.core.formats.text.json.arrays import close_list, write_count
from hopmark.core.graph.texts import Texts
from hopmark.core.kernels.arrays import Array, i64, u64
from hopmark.core.kernels.intrinsics import prefetch
from hopmark.core.kernels.jit import entry_kernel, inlined

_ID, _NAME, _NULL = (np.frombuffer(own, np.uint8) for own in (b'{"id":', b',"name":', b"null"))
_ESCAPE, _DIGITS = (np.frombuffer(own, np.uint8) for own in (b"\\u00", b"0123456789abcdef"))
_OPEN, _CLOSE, _COMMA, _QUOTE, _BACKSLASH, _SPACE = b'[},"\\ '
_FRAME = 40  # the most bytes of an object, but for its texts and what the caller adds
_USUAL = 96  # bytes of an object


def json_nodes(
    ids: Texts, names: Texts, rows: Array, key: bytes, counts: Array, rest: bytes
) -> bytes:
    """`{"id", "name"}` of each row. Then come any `key` with the row's count, and the `rest`."""
    text = np.empty(_USUAL * len(rows) + 1024, np.uint8)
    while (size := _write(*ids, *names, rows, key, counts, rest, text)) < 0:
        text = np.empty(4 * len(text), np.uint8)
    return text[:size].tobytes()


@entry_kernel
def _write(
    id_offsets: Array,
    id_data: Array,
    name_offsets: Array,
    name_data: Array,
    rows: Array,
    key: bytes,
    counts: Array,
    rest: bytes,
    text: Array,
) -> int:
    """Returns the size, or -1 where there is too little room."""
    for i in range(len(rows)):
        prefetch(id_data, id_offsets[rows[i]], 0)
        prefetch(name_offsets, rows[i], 0)
    text[0], at = _OPEN, 1
    for i in range(len(rows)):
        id = id_data[id_offsets[rows[i]] : id_offsets[rows[i] + 1]]
        name = name_data[name_offsets[rows[i]] : name_offsets[rows[i] + 1]]
        if at + _FRAME + 6 * (len(id) + len(name)) + len(key) + len(rest) > len(text):
            return -1
        at = _copy(_NAME, text, _write_string(id, text, _copy(_ID, text, at)))
        at = _write_string(name, text, at) if len(name) else _copy(_NULL, text, at)
        if len(key):
            at = write_count(counts[i], text, _copy(key, text, at))
        at = _copy(rest, text, at)
        text[at], text[at + 1], at = _CLOSE, _COMMA, at + 2
    return close_list(text, at)


@inlined
def _copy(part: Array | bytes, text: Array, at: int) -> int:
    for i in range(len(part)):
        text[u64(at + i)] = part[i]
    return at + len(part)


@inlined
def _write_string(value: Array, text: Array, at: int) -> int:
    text[at], at = _QUOTE, at + 1
    for i in range(len(value)):
        byte = i64(value[i])
        if byte < _SPACE:
            at = _copy(_ESCAPE, text, at)
            text[at], byte, at = _DIGITS[byte >> 4], i64(_DIGITS[byte & 15]), at + 1
        elif byte in (_QUOTE, _BACKSLASH):
            text[at], at = _BACKSLASH, at + 1
        text[u64(at)], at = byte, at + 1
    text[at] = _QUOTE
    return at + 1
