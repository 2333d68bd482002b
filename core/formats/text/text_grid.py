"""The rows of delimited text, once its dialect is known."""

from typing import Self

import numpy as np
import pyarrow as pa

from hopmark.core.formats.limits import Limits
from hopmark.core.formats.report import invalid
from hopmark.core.formats.text.grid import Grid
from hopmark.core.formats.text.scanner import (
    BLANKS,
    LONG_LINE,
    UNCLOSED_QUOTE,
    Dialect,
    Rows,
    find_rows,
    read_column,
)
from hopmark.core.graph.ids import from_arrays
from hopmark.core.kernels.arrays import Array

_MARKERS = list(b"#%")


class TextGrid(Grid):
    def __init__(self, text: bytes, dialect: Dialect, rows: Rows) -> None:
        self.text, self.dialect, self.delimiter = text, dialect, chr(dialect.delimiter)
        self.starts, self.lines, self.widths = rows

    def column(self, number: int) -> pa.LargeStringArray:
        room = len(self.text) - int(self.starts[0]) if len(self) else 0  # only what is used costs
        cells = read_column(self.text, self.starts, self.widths, number, self.dialect, room)
        return from_arrays(*cells)

    def rows(self, chosen: slice | Array) -> Self:
        rows = Rows(self.starts[chosen], self.lines[chosen], self.widths[chosen])
        return type(self)(self.text, self.dialect, rows)

    def has_even_rows(self) -> bool:
        if self.dialect.delimiter == BLANKS or not len(self):
            return False
        delimiters = np.frombuffer(self.text, np.uint8) == self.dialect.delimiter
        counts = np.diff(
            np.searchsorted(np.flatnonzero(delimiters), np.append(self.starts, len(self.text)))
        )
        return bool((counts == counts[0]).all())

    def may_hold(self, text: str) -> bool:
        return text[:1].encode() in self.text

    def opens_with_quote(self, row: int) -> bool:
        return bool(self.text[self.starts[row]] == self.dialect.quote)

    @property
    def marked(self) -> Array:
        """Which rows start with a comment marker, with text right against it."""
        first = np.frombuffer(self.text, np.uint8)[self.starts]
        marked: Array = (first == _MARKERS[0]) | (first == _MARKERS[1])
        return marked


def scan(text: bytes, dialect: Dialect, limits: Limits, start: int = 0) -> TextGrid:
    """All rows from the offset `start`."""
    line, lines = text.count(b"\n", 0, start) + 1, text.count(b"\n", start) + 1
    rows, fault, line = find_rows(text, start, line, lines, dialect, limits.max_line_bytes)
    if fault == LONG_LINE:
        raise limits.exceeded(f"The length of line {line}", "max_line_bytes")
    if fault == UNCLOSED_QUOTE:
        raise invalid(f"A quote opens on line {line} and is never closed. Close or remove it.")
    return TextGrid(text, dialect, rows)
