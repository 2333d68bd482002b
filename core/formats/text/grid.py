"""Rows of text cells, from a file of any tabular format, and a table: such rows under a header."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.errors import quoted
from hopmark.core.formats.report import Report, invalid
from hopmark.core.kernels.arrays import Array

SAMPLE_ROWS = 200
LIST_SEPARATOR = "\x1f"  # joins the items of a cell that is a list in its own format
# As databases, R and pandas write a missing value. Each but the first may also be an id.
NULL_MARKS = {"\\N", "NULL", "<NULL>", "[NULL]", "null", "(null)", "<null>"}
NULL_MARKS |= {"NA", "<NA>", "N/A", "NaN", "nan", "None"}
PLAIN_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"  # no digit groups, no decimal comma
_MOST_SHOWN = 30
_WIDTHS_COUNTED = 100_000
_ROWS_AT_ONCE = 1 << 20
_SAMPLE_COLUMNS = 256
_NUMBER = re.compile(r"[-+]?(\d[\d.,\u00a0\u202f]*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_TIME = r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([AP]M|Z|UTC|[-+]\d\d:?(\d\d)?)?"
_DAY = (
    r"[12]\d{3}[-/][01]?\d([-/][0-3]?\d)?"
    r"|[0-3]?\d([-/][0-3]?\d[-/]|\.[01]\d\.(?=\d{4})|[- ][A-Z][a-z]{2}[- ])(\d\d){1,2}"
)
_DATE = re.compile(rf"({_DAY})([ T]{_TIME})?|{_TIME}")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_date(cell: str) -> bool:
    """Or a time of day."""
    return bool(_DATE.fullmatch(cell))


class Grid(ABC):
    """Rows that are not empty. Cells are text as the file has it, and never missing values."""

    unit = "line"  # what `lines` counts
    delimiter: str | None = None
    lines: Array  # where each row is in the file, from 1
    widths: Array  # each row's cells, not counting empty ones at its end

    @abstractmethod
    def column(self, number: int) -> pa.LargeStringArray:
        """A cell of every row; empty where a row is shorter."""

    @abstractmethod
    def rows(self, chosen: slice | Array) -> Self: ...

    def __len__(self) -> int:
        return len(self.lines)

    def has_even_rows(self) -> bool:
        """Whether all rows have equally many cells, counting empty ones."""
        return True

    def rows_with(self, column: int, texts: set[str]) -> Array:
        """Those whose cell is one of these."""
        wanted, found = pa.array(texts, pa.large_string()), [np.empty(0, np.int64)]
        for start in range(0, len(self), _ROWS_AT_ONCE):
            cells = self.rows(slice(start, start + _ROWS_AT_ONCE)).column(column)
            found.append(start + np.flatnonzero(pc.is_in(cells, wanted)))
        return np.concatenate(found)

    def may_hold(self, text: str) -> bool:
        """False only where it is quick to tell that no cell is this."""
        return True

    def opens_with_quote(self, row: int) -> bool:
        return False

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first rows."""
        head = self.rows(slice(SAMPLE_ROWS))
        width = min(int(head.widths.max(initial=0)), _SAMPLE_COLUMNS)
        rows = zip(*(head.column(number).to_pylist() for number in range(width)), strict=True)
        return [
            [cell.strip() for cell in row[:size]]
            for row, size in zip(rows, head.widths, strict=True)
        ]

    @property
    def usual_width(self) -> int:
        return int(np.bincount(self.widths[:_WIDTHS_COUNTED]).argmax()) if len(self) else 0


@dataclass
class Table:
    grid: Grid
    header: list[str] | None = None
    comments: list[str] = field(default_factory=list)  # those above the first row
    leading: list[int] = field(default_factory=list)  # an index: columns that are stored last
    is_export: bool = False  # our own, whose cells are just what they say

    @property
    def width(self) -> int:
        return len(self.header) if self.header else self.grid.usual_width

    def label(self, column: int) -> str:
        """A column as messages and reports name it."""
        named = self.header and column < len(self.header) and self.header[column]
        return named or f"column {column + 1}"

    def samples(self) -> list[dict[str, str]]:
        """The first columns, each with its `name` and a `sample`."""
        rows = self.grid.sample
        width = min(max(self.width, *map(len, rows), 0), _MOST_SHOWN)
        names = [*(self.header or []), *[""] * width]
        cells = (next((r[c] for r in rows if c < len(r) and r[c]), "") for c in range(width))
        return [
            {"name": name[:60], "sample": cell[:60]}
            for name, cell in zip(names, cells, strict=False)
        ]

    def describe(self, roles: dict[str, list[int]], report: Report) -> None:
        """Report which columns were used for what, and which were not."""
        used = {column for columns in roles.values() for column in columns}
        report.columns = [
            {**own, "roles": [role for role, found in roles.items() if number in found]}
            for number, own in enumerate(self.samples())
        ]
        report.facts |= {
            "header": self.header is not None,
            "rows": len(self.grid),
            "columns": {
                role: ", ".join(map(self.label, found)) for role, found in roles.items() if found
            },
            "ignored_columns": [
                self.label(c) for c in range(min(self.width, 100)) if c not in used
            ],
        }

    def find(self, wanted: str, option: str) -> int:
        """The column that an option names, by its name in any case or by its number from 1."""
        names, wanted = self.header or [], wanted.strip()
        for candidates in (names, [name.casefold() for name in names]):
            for form in (wanted, wanted.casefold()):
                if form in candidates:
                    return candidates.index(form)
        widest = max(self.width, int(self.grid.widths.max(initial=0)))
        if re.fullmatch(r"[0-9]{1,9}", wanted) and 1 <= int(wanted) <= widest:
            return int(wanted) - 1
        choices = ", ".join(map(quoted, names[:20])) if names else "no header"
        raise invalid(
            f"The option {option} names {quoted(wanted)}, which is no column. The file has "
            f"{choices}; a number from 1 to {widest} will do too."
        )
