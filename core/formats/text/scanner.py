"""Kernels that split delimited UTF-8 text into rows and cells.

They are our own because no CSV library has all of: runs of blanks as one delimiter, comment lines
that are told from ids, rows of varying length, and the line number of every row.

A cell is trimmed. It is quoted if it starts with the quote and nothing follows the closing one;
a quote inside it is then doubled, and it may span lines.
"""

from typing import NamedTuple

import numpy as np

from hopmark.core.kernels.arrays import Array, u64
from hopmark.core.kernels.jit import inlined, kernel

BLANKS = ord(" ")  # as a delimiter: any run of spaces and tabs
FINE, UNCLOSED_QUOTE, LONG_LINE = range(3)
AUTOMATIC, NO_COMMENTS = -1, -2

_TAB, _NEWLINE, _SPACE, _HASH, _PERCENT, _SLASH = b"\t\n #%/"


class Dialect(NamedTuple):
    delimiter: int
    quote: int
    comment: int  # a marker; or AUTOMATIC, where only a marker with no text against it counts


class Rows(NamedTuple):
    starts: Array  # int64: where each row's first cell is
    lines: Array  # uint32: its line number
    widths: Array  # int32: its cells, not counting empty ones at the end


def find_rows(
    text: bytes, at: int, line: int, lines: int, dialect: Dialect, longest: int
) -> tuple[Rows, int, int]:
    """The rows from offset `at`, which is line `line`, without comments and empty rows.

    Also returns a fault, at which the scan stopped, and that fault's line.
    """
    room = Rows(np.empty(lines, np.int64), np.empty(lines, np.uint32), np.empty(lines, np.int32))
    return _fill_rows(text, at, line, dialect, longest, room)


@kernel
def _fill_rows(
    text: bytes, at: int, line: int, dialect: Dialect, longest: int, room: Rows
) -> tuple[Rows, int, int]:
    starts, numbers, widths = room
    count, fault = 0, FINE
    while at < len(text):
        start = at = _past_blanks(text, at, dialect)
        cells = width = inner_lines = 0
        if _is_comment(text, at, dialect.comment):
            at = _line_end(text, at)
        while at < len(text) and _byte(text, at) != _NEWLINE:
            if (
                cells >= 2
                and dialect.delimiter == BLANKS
                and _is_comment(text, at, dialect.comment)
            ):
                at = _line_end(text, at)
                break
            first, last, at, is_quoted = _cell(text, at, dialect)
            if first < 0:
                fault = UNCLOSED_QUOTE
                break
            if is_quoted:
                for place in range(first, last):
                    inner_lines += _byte(text, place) == _NEWLINE
            cells += 1
            width = cells if last > first else width
        if fault == FINE and at - start > longest:
            fault = LONG_LINE
        if fault != FINE:
            break
        starts[count], numbers[count], widths[count] = start, line, width
        count += width > 0
        line += 1 + inner_lines
        at += 1
    return Rows(starts[:count], numbers[:count], widths[:count]), fault, line


def read_column(
    text: bytes, starts: Array, widths: Array, column: int, dialect: Dialect, room: int
) -> tuple[Array, Array]:
    """One cell of each row, as offsets and bytes; empty where the row is shorter."""
    offsets, data = np.empty(len(starts) + 1, np.int64), np.empty(room, np.uint8)
    _fill_column(text, starts, widths, column, dialect, offsets, data)
    return offsets, data[: offsets[-1]]


@kernel
def _fill_column(
    text: bytes,
    starts: Array,
    widths: Array,
    column: int,
    dialect: Dialect,
    offsets: Array,
    data: Array,
) -> None:
    offsets[0] = size = u64(0)
    for row in range(len(starts)):
        if column < widths[row]:
            first, last, at, is_quoted = _cell(text, starts[row], dialect)
            for _ in range(column):
                first, last, at, is_quoted = _cell(text, at, dialect)
            while first < last:
                data[size] = byte = _byte(text, first)
                size += u64(1)
                first += 2 if is_quoted and byte == dialect.quote else 1
        offsets[row + 1] = size


@inlined
def _byte(text: bytes, at: int) -> int:
    return text[u64(at)]


@inlined
def _is_blank(byte: int, dialect: Dialect) -> bool:
    return byte == _SPACE or (byte == _TAB and dialect.delimiter != _TAB)


@inlined
def _past_blanks(text: bytes, at: int, dialect: Dialect) -> int:
    while at < len(text) and _is_blank(_byte(text, at), dialect):
        at += 1
    return at


@inlined
def _line_end(text: bytes, at: int) -> int:
    while at < len(text) and _byte(text, at) != _NEWLINE:
        at += 1
    return at


@inlined
def _is_comment(text: bytes, at: int, marker: int) -> bool:
    if at >= len(text):
        return False
    byte = _byte(text, at)
    if marker != AUTOMATIC:
        return byte == marker
    if byte != _HASH and byte != _PERCENT and byte != _SLASH:
        return False
    after = _byte(text, at + 1) if at + 1 < len(text) else _NEWLINE
    if byte == _SLASH:
        return after == _SLASH and (at + 2 == len(text) or _byte(text, at + 2) <= _SPACE)
    return after <= _SPACE or after == byte


@inlined
def _ends_cell(byte: int, dialect: Dialect) -> bool:
    is_tab_among_blanks = byte == _TAB and dialect.delimiter == BLANKS
    return byte == dialect.delimiter or byte == _NEWLINE or is_tab_among_blanks


@inlined
def _cell(text: bytes, at: int, dialect: Dialect) -> tuple[int, int, int, bool]:
    """A cell's first and last offset, where the next starts, and whether it is quoted.

    `at` is past any blanks. The first offset is negative for a quote that is never closed.
    """
    first = last = end = at
    is_quoted = False
    if at < len(text) and _byte(text, at) == dialect.quote:
        last, spans_lines = at + 1, False
        while last < len(text):
            if _byte(text, last) == dialect.quote:
                if last + 1 == len(text) or _byte(text, last + 1) != dialect.quote:
                    break
                last += 1
            spans_lines |= _byte(text, last) == _NEWLINE
            last += 1
        end = last + 1 if dialect.delimiter == BLANKS else _past_blanks(text, last + 1, dialect)
        is_quoted = end >= len(text) or _ends_cell(_byte(text, end), dialect)
        if last == len(text) or (spans_lines and not is_quoted):
            return -1, -1, len(text), False
    if is_quoted:
        first = at + 1
    else:
        end = at
        while end < len(text) and not _ends_cell(_byte(text, end), dialect):
            end += 1
        last = end
        while last > first and _is_blank(_byte(text, last - 1), dialect):
            last -= 1
    if end < len(text) and _byte(text, end) != _NEWLINE:
        end = _past_blanks(text, end + 1, dialect)
    return first, last, end, is_quoted
