"""What the cells of a table's columns are like; and the refusal that asks the user to choose among them."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pyarrow.compute as pc

from hopmark.core.errors import Code, HopmarkError, quoted
from hopmark.core.formats.tables.column_names import names_an_index
from hopmark.core.formats.text.grid import NULL_MARKS, Grid, Table, is_date, is_number
from hopmark.core.graph.ids import text_array

Sort = Literal["empty", "date", "fraction", "whole", "text"]

_SAMPLED_ROWS, _MOST_COLUMNS = 1000, 60
_WHOLE = re.compile(r"[-+]?\d+(\.0)?")  # pandas widens whole numbers around a gap


@dataclass(eq=False)
class Column:
    number: int  # from 0
    name: str
    cells: list[str]  # of rows spread over the table, without missing ones
    _grid: Grid

    @cached_property
    def values(self) -> set[str]:
        return set(self.cells)

    @cached_property
    def sort(self) -> Sort:
        if not self.cells:
            return "empty"
        if all(map(_WHOLE.fullmatch, self.values)):
            return "whole"
        if all(map(is_date, self.values)):
            return "date"
        return "fraction" if all(map(is_number, self.values)) else "text"

    @property
    def is_numeric(self) -> bool:
        return self.sort in ("whole", "fraction")

    @property
    def is_distinct(self) -> bool:
        return len(self.values) == len(self.cells) > 0

    @cached_property
    def is_a_key(self) -> bool:
        """Whether no two of all its rows have the same cell."""
        first = [row[self.number] for row in self._grid.sample if self.number < len(row)]
        if not self.is_distinct or len(set(first)) < len(first):
            return False
        return len(self._grid.column(self.number).unique()) == len(self._grid)

    @cached_property
    def counts_rows(self) -> bool:
        first = [row[self.number] if self.number < len(row) else "" for row in self._grid.sample]
        start = int(first[:1] == ["1"])
        return len(first) > 1 and first == [str(start + row) for row in range(len(first))]

    @property
    def is_index(self) -> bool:
        """Row numbers that an exporter added, perhaps of rows that were filtered or joined since."""
        return names_an_index(self.name) and self.sort in ("whole", "empty")

    def among(self, values: set[str]) -> set[str]:
        """Those that are in any of its rows."""
        if len(self._grid) <= _SAMPLED_ROWS:
            return self.values & values
        whole = self._grid.column(self.number)
        return set(whole.filter(pc.is_in(whole, text_array(values))).unique().to_pylist())


def columns_of(table: Table) -> list[Column]:
    """In the order in which their writer showed them."""
    grid, names = table.grid, table.header or []
    rows = np.linspace(0, len(grid) - 1, min(len(grid), _SAMPLED_ROWS)).astype(np.int64)
    spread, width = grid.rows(rows), min(table.width, _MOST_COLUMNS)

    def column(number: int) -> Column:
        cells = map(str.strip, spread.column(number).to_pylist())
        filled = [cell for cell in cells if cell and cell not in NULL_MARKS]
        return Column(number, names[number] if names else "", filled, grid)

    return list(map(column, dict.fromkeys([*table.leading, *range(width)])))


def unclear_columns(table: Table, cause: str, options: str) -> HopmarkError:
    columns = table.samples()
    shown = ", ".join(
        f"{number} {own['name'] + ' ' * bool(own['name'])}({quoted(own['sample'], 24)})"
        for number, own in enumerate(columns, 1)
    )
    detail = f"{cause} Set {options}. The columns are {shown}."
    return HopmarkError(Code.INVALID_INPUT, detail, columns)


def unclear_ends(table: Table, cause: str = "") -> HopmarkError:
    cause = cause or "It is unclear which two columns are the ends of the edges."
    return unclear_columns(table, cause, "the options source_column and target_column")
