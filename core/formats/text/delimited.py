"""Delimited text as a table: its dialect, its comments and its header."""

import re

import numpy as np
import pyarrow.compute as pc

from hopmark.core.errors import quoted
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import DELIMITERS, ReadOptions
from hopmark.core.formats.report import Report, counted, invalid
from hopmark.core.formats.text.dialects import find_delimiter, find_quote, with_doubled_quotes
from hopmark.core.formats.text.exports import UnmarkedGrid, has_marks, is_export
from hopmark.core.formats.text.grid import Table, is_number
from hopmark.core.formats.text.header import Vocabulary, split_header
from hopmark.core.formats.text.printouts import without_frame
from hopmark.core.formats.text.scanner import (
    AUTOMATIC,
    BLANKS,
    NO_COMMENTS,
    Dialect,
    Rows,
)
from hopmark.core.formats.text.text_grid import TextGrid, scan

_SNIFFED_BYTES = 1 << 18
_EXCEL_HINT = re.compile(rb'"?sep=([\t;|,])"?[\t;|,]*\n', re.IGNORECASE)


def read_delimited(
    text: bytes, options: ReadOptions, vocabulary: Vocabulary, limits: Limits, report: Report
) -> Table:
    start = 0
    for _ in range(min(options.skip_lines or 0, len(text))):
        start = text.find(b"\n", start) + 1 or len(text)
    delimiter, has_header = options.delimiter, options.header
    if is_ours := is_export(text):
        delimiter = delimiter or ","
    else:
        body, own_delimiter, is_headed = without_frame(with_doubled_quotes(text[start:], report))
        text, delimiter = text[:start] + body, own_delimiter or delimiter
        has_header = is_headed if has_header is None else has_header
    if hint := _EXCEL_HINT.match(text, start):
        delimiter, start = delimiter or hint[1].decode(), hint.end()
    head = text[start : text.rfind(b"\n", start, start + _SNIFFED_BYTES) + 1]
    head = text[start:] if len(text) - start <= _SNIFFED_BYTES else head
    comment = {None: AUTOMATIC, "none": NO_COMMENTS, "#": ord("#"), "%": ord("%")}[options.comment]
    dialect = Dialect(BLANKS, ord('"') if is_ours else find_quote(head), comment)
    delimiter = delimiter or find_delimiter(
        head, dialect, vocabulary, getattr(options, "keyword_separator", None)
    )
    grid = scan(text, dialect._replace(delimiter=ord(delimiter)), limits, start)
    if has_marks(text):
        grid = UnmarkedGrid(text, grid.dialect, Rows(grid.starts, grid.lines, grid.widths))
    if comment == AUTOMATIC and not is_ours:
        grid = _without_comments(grid, vocabulary, report)
    names = {character: name for name, character in DELIMITERS.items()}
    report.facts["delimiter"] = names.get(delimiter, delimiter)
    above = text[start : min(int(grid.starts[0]) if len(grid) else len(text), start + len(head))]
    comments = [line for line in above.decode(errors="ignore").split("\n") if line.strip()]
    if is_ours and len(grid) and has_header is not False and not start:
        return Table(grid.rows(slice(1, None)), grid.sample[0], comments, is_export=True)
    return split_header(grid, comments, has_header, vocabulary, report)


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
