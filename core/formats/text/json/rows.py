"""Tables in JSON: a list of rows, or a row on each line. A row is an object or a list."""

import re
from collections.abc import Sequence
from typing import Any

from hopmark.core.errors import HopmarkError
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import ReadOptions
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.text.cell_grid import CellGrid
from hopmark.core.formats.text.grid import LIST_SEPARATOR, Table, is_number
from hopmark.core.formats.text.header import Vocabulary, split_header
from hopmark.core.formats.text.json.parsing import Members, cell_text, parse_json

_WRAPPERS = "data", "attributes", "properties", "metadata"
_FIRST_LINE = re.compile(rb"\s*([^\n]*)\s*")


def is_json_lines(text: bytes, vocabulary: Vocabulary, limits: Limits) -> bool:
    """Whether the first line is a whole value, with more to come or with the keys of a row."""
    first = _FIRST_LINE.match(text)
    if first is None or len(first[1]) > limits.max_line_bytes:
        return False
    try:
        row = parse_json(first[1], limits)
    except HopmarkError:
        return False
    if first.end() < len(text):
        return True
    if isinstance(row, Members):
        has_cells = any(isinstance(value, str) for _, value in row)
        return has_cells and vocabulary.recognises([key for key, _ in row])
    return (
        isinstance(row, list)
        and len(row) > 1
        and isinstance(row[0], str)
        and vocabulary.least_width > 1
    )


def json_lines_table(
    text: bytes, options: ReadOptions, vocabulary: Vocabulary, limits: Limits, report: Report
) -> Table:
    rows, lines = [], []
    for number, line in enumerate(text.split(b"\n"), 1):
        if len(line) > limits.max_line_bytes:
            raise limits.exceeded(f"The length of line {number}", "max_line_bytes")
        if number > (options.skip_lines or 0) and line.strip():
            rows.append(parse_json(line, limits, number))
            lines.append(number)
    return _table(rows, lines, "line", options, vocabulary, report)


def json_table(
    document: Any, options: ReadOptions, vocabulary: Vocabulary, report: Report
) -> Table:
    if not isinstance(document, list):
        raise invalid("The JSON is one value. It must be a list of rows, or an object.")
    return _table(document, range(1, len(document) + 1), "item", options, vocabulary, report)


def _table(
    rows: list[Any],
    places: Sequence[int],
    unit: str,
    options: ReadOptions,
    vocabulary: Vocabulary,
    report: Report,
) -> Table:
    if rows and all(
        isinstance(row, list) and row[2:] and isinstance(row[-1], Members) for row in rows
    ):
        rows = [Members((*zip(("source", "target"), row, strict=False), *row[-1])) for row in rows]
    are_objects = bool(rows) and isinstance(rows[0], Members)
    for row, place in zip(rows, places, strict=True):
        if isinstance(row, Members) != are_objects:
            raise invalid(
                f"The row on {unit} {place} is not like the first. Give all objects, or all lists."
            )
    if not are_objects:
        cells = [list(map(_cell, row)) if isinstance(row, list) else [_cell(row)] for row in rows]
        grid = CellGrid.of_rows(cells, places, unit)
        has_header = options.header
        if has_header is None and len(grid):
            first, last = grid.sample[0], grid.sample[-1]
            is_over_numbers = not any(map(is_number, first)) and all(map(is_number, last))
            has_header = is_over_numbers or vocabulary.recognises(first)
        return split_header(grid, [], has_header, vocabulary, report)
    rows = list(map(_unwrapped, rows))
    header = list(dict.fromkeys(key for row in rows for key, _ in row))
    if len(header) > CellGrid.MOST_COLUMNS:
        raise invalid(f"The rows have {len(header):,} different keys, which is no table.")
    cells = [[_cell(row.get(key)) for key in header] for row in map(dict, rows)]
    return Table(
        CellGrid.of_rows(cells, places, unit),
        [key.encode(errors="replace").decode() for key in header],
    )


def _unwrapped(row: Members) -> Members:
    """With the members of its `data` or `attributes`, unless it has such a key itself."""
    inner = [own for key, own in row if key in _WRAPPERS and isinstance(own, Members)]
    if not inner:
        return row
    own = dict(row)
    kept = [(key, value) for key, value in row if not isinstance(value, Members)]
    return Members((*kept, *(pair for members in inner for pair in members if pair[0] not in own)))


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return "".join(cell_text(item) + LIST_SEPARATOR for item in value)
    return cell_text(value)
