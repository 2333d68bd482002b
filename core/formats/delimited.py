"""Delimited text as a table: finds its delimiter, and tells its comments from its ids."""

import re
from collections import Counter
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.arrays import Array
from hopmark.core.errors import quoted
from hopmark.core.formats.grid import EXPORT_MARK, Grid, Table, is_number
from hopmark.core.formats.header import Vocabulary, split_header
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.report import Report, counted, invalid
from hopmark.core.formats.scanner import (
    AUTOMATIC,
    BLANKS,
    LONG_LINE,
    NO_COMMENTS,
    UNCLOSED_QUOTE,
    Dialect,
    Rows,
    find_rows,
    read_column,
)
from hopmark.core.graph.ids import from_arrays
from hopmark.core.options import DELIMITERS, ReadOptions

_SNIFFED_BYTES = 1 << 18
_CANDIDATES = "\t;|,"  # the earlier, the less likely to be part of an id or a number
_MARKERS = list(b"#%")
_EXCEL_HINT = re.compile(rb'"?sep=([\t;|,])"?[\t;|,]*\n', re.IGNORECASE)


class TextGrid(Grid):
    def __init__(self, text: bytes, dialect: Dialect, rows: Rows) -> None:
        self.text, self.dialect = text, dialect
        self.starts, self.lines, self.widths = rows

    def column(self, number: int) -> pa.LargeStringArray:
        room = len(self.text) - int(self.starts[0]) if len(self) else 0
        cells = read_column(self.text, self.starts, self.widths, number, self.dialect, room)
        return from_arrays(*cells)

    def rows(self, chosen: slice | Array) -> Self:
        rows = Rows(self.starts[chosen], self.lines[chosen], self.widths[chosen])
        return type(self)(self.text, self.dialect, rows)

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


def read_delimited(
    text: bytes, options: ReadOptions, vocabulary: Vocabulary, limits: Limits, report: Report
) -> Table:
    start = 0
    for _ in range(min(options.skip_lines or 0, len(text))):
        start = text.find(b"\n", start) + 1 or len(text)
    delimiter = options.delimiter or ("," if text.startswith(f"{EXPORT_MARK}\n".encode()) else None)
    if hint := _EXCEL_HINT.match(text, start):
        delimiter, start = delimiter or hint[1].decode(), hint.end()
    head = text[start : text.rfind(b"\n", start, start + _SNIFFED_BYTES) + 1]
    head = text[start:] if len(text) - start <= _SNIFFED_BYTES else head
    comment = {None: AUTOMATIC, "none": NO_COMMENTS, "#": ord("#"), "%": ord("%")}[options.comment]
    dialect = Dialect(BLANKS, _quote(head), comment)
    delimiter = delimiter or _delimiter(head, dialect, vocabulary)
    grid = scan(text, dialect._replace(delimiter=ord(delimiter)), limits, start)
    if comment == AUTOMATIC:
        grid = _without_comments(grid, vocabulary, report)
    names = {character: name for name, character in DELIMITERS.items()}
    report.facts["delimiter"] = names.get(delimiter, delimiter)
    above = text[start : min(int(grid.starts[0]) if len(grid) else len(text), start + len(head))]
    comments = [line for line in above.decode(errors="ignore").split("\n") if line.strip()]
    return split_header(grid, comments, options.header, vocabulary, report)


def _quote(head: bytes) -> int:
    """Single quotes count only where nearly every line opens with a pair of them."""
    opened = len(re.findall(rb"(?m)^'[^\n]*'(?:[\t;|, ]|$)", head))
    return ord("'" if opened > 0 and opened >= len(re.findall(rb"(?m)^[^#%\n]", head)) - 1 else '"')


def _delimiter(head: bytes, dialect: Dialect, vocabulary: Vocabulary) -> str:
    def sample(delimiter: str) -> list[list[str]]:
        trial = dialect._replace(delimiter=ord(delimiter))
        rows = find_rows(head, 0, 1, head.count(b"\n") + 1, trial, len(head))[0]
        grid = TextGrid(head, trial, rows)
        return (grid if grid.marked.all() else grid.rows(~grid.marked)).sample

    samples = {delimiter: sample(delimiter) for delimiter in _CANDIDATES if ord(delimiter) in head}
    words = sample(" ")
    named = [
        delimiter
        for delimiter, rows in samples.items()
        if any(len(row) > 1 and vocabulary.recognises(row) for row in rows[:10])
    ]
    if not named and words and len(words[0]) > 1 and vocabulary.recognises(words[0]):
        if (
            all(len(rows[0]) == 1 for rows in samples.values() if rows)
            and len(set(map(len, words))) == 1
        ):
            return " "
    splitting = named or [
        delimiter
        for delimiter, rows in samples.items()
        if 2 * sum(len(row) > 1 for row in rows) >= max(len(rows), 1)
    ]
    if not splitting:
        return _without_delimiter(head, words, samples, vocabulary)
    best = max(splitting, key=lambda delimiter: _merit(delimiter, samples[delimiter], head))
    return " " if _is_only_in_passing(best, samples[best], words) else best


def _without_delimiter(
    head: bytes, words: list[list[str]], samples: dict[str, list[list[str]]], vocabulary: Vocabulary
) -> str:
    """Blanks; or, for a single column, a delimiter that leaves its cells whole."""
    for delimiter in samples:
        if all(line.endswith(delimiter.encode()) for line in head.split()):
            return delimiter
    is_one_column = vocabulary.least_width == 1 and any(len(row) == 1 for row in words)
    return "\t" if is_one_column and not all(is_number(row[0]) for row in words[1:]) else " "


def _merit(delimiter: str, rows: list[list[str]], head: bytes) -> tuple[float, ...]:
    split = sum(len(row) > 1 for row in rows) / len(rows)
    width, agreeing = Counter(map(len, rows)).most_common(1)[0]
    is_prose = delimiter == "," and head.count(b",") == head.count(b", ")
    return delimiter == "\t", split, not is_prose, agreeing / len(rows), width


def _is_only_in_passing(delimiter: str, rows: list[list[str]], words: list[list[str]]) -> bool:
    """Whether blanks are the true delimiter, although another character splits the rows too."""
    body = words[1:] or words
    if not body or any(len(row) < 2 for row in body):
        return False
    if delimiter == "\t":  # spaces and tabs, mixed
        is_even = len(set(map(len, words))) == 1
        has_spaced_numbers = any(
            " " in cell and all(map(is_number, cell.split())) for row in rows for cell in row[:2]
        )
        is_numeric = all(is_number(cell) for row in body for cell in row[:2])
        return (is_even and any(len(row) == 1 for row in rows)) or (
            is_numeric and has_spaced_numbers
        )
    return all(  # a decimal comma, or attributes in braces, after the two ids
        delimiter not in row[0] + row[1]
        and (len(row) == 2 or is_number(row[2]) or row[2][:1] == "{")
        for row in body
    )


def _without_comments(grid: TextGrid, vocabulary: Vocabulary, report: Report) -> TextGrid:
    """Settle the rows that start like `#note` or `%C3%89ire`, which may be comments or ids."""
    marked = grid.marked
    if not marked.any():
        return grid
    doubtful, plain = grid.rows(marked), grid.rows(~marked)
    first = doubtful.column(0)
    is_data = pc.match_substring_regex(first, "^%[0-9A-F]{2}").to_numpy(zero_copy_only=False)
    is_comment = ~is_data & (doubtful.widths != (plain if len(plain) else grid).usual_width)
    is_comment |= pc.match_substring_regex(first, r"^[#%][-=*!_~]{2}|^#!/|:$").to_numpy(False)
    if marked[0] and vocabulary.recognises(doubtful.sample[0]):
        is_data[0], is_comment[0] = True, False  # a header
    numbers = plain.sample[1:] or plain.sample
    if numbers and all(is_number(row[0]) for row in numbers):
        is_comment |= ~is_data
    undecided = np.flatnonzero(~is_data & ~is_comment)
    if len(undecided) and not _marker_opens_other_ids(grid, first[undecided[0]].as_py()[0]):
        cell = first[undecided[0]].as_py()
        raise invalid(
            f"It is unclear whether {doubtful.place(undecided[0])} is a comment or starts with the "
            f"id {quoted(cell)}. Set the option comment to {cell[0]} or to none."
        )
    if is_comment.any():
        report.notice(
            f"Took {counted(int(is_comment.sum()), 'line')} for comments although no space follows "
            f"the marker, first {doubtful.place(int(is_comment.argmax()))}. The option comment "
            "overrides this."
        )
    marked[marked] = is_comment
    return grid.rows(~marked)


def _marker_opens_other_ids(grid: TextGrid, marker: str) -> bool:
    return bool(pc.any(pc.starts_with(grid.column(1), marker)).as_py())
