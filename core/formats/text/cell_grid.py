"""A grid whose cells a format has already told apart."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
import pyarrow as pa

from hopmark.core.formats.text.grid import Grid
from hopmark.core.formats.text.interning import file_texts
from hopmark.core.kernels.arrays import Array


class CellGrid(Grid):
    MOST_COLUMNS = 2000

    def __init__(
        self,
        whole_column: Callable[[int], pa.Array],
        kept: Array,
        lines: Array,
        widths: Array,
        unit: str,
    ) -> None:
        """`kept` says which rows of a whole column are this grid's."""
        self._whole_column, self._kept = whole_column, kept
        self.lines, self.widths, self.unit = lines, widths, unit

    @classmethod
    def of_rows(cls, rows: list[list[str]], places: Sequence[int], unit: str) -> Self:
        def width(row: list[str]) -> int:
            return len(row) - sum(
                1 for _ in itertools.takewhile(lambda c: not c.strip(), reversed(row))
            )

        @functools.cache
        def whole_column(number: int) -> pa.Array:
            return file_texts(row[number] if number < len(row) else "" for row in rows)

        widths = np.array([width(row) for row in rows], np.int32)
        kept = np.flatnonzero(widths)
        return cls(whole_column, kept, np.array(places, np.int64)[kept], widths[kept], unit)

    def column(self, number: int) -> pa.LargeStringArray:
        return self._whole_column(number).take(self._kept)

    def rows(self, chosen: slice | Array) -> Self:
        parts = self._kept[chosen], self.lines[chosen], self.widths[chosen]
        return type(self)(self._whole_column, *parts, self.unit)
