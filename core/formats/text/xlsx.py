"""An Excel workbook, through openpyxl. With defusedxml beside it, that expands no entities."""

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

from hopmark.core.errors import HopmarkError, quoted
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import ReadOptions
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.text.cell_grid import CellGrid
from hopmark.core.formats.text.grid import Table
from hopmark.core.formats.text.header import Vocabulary, split_header

_DIGITS_KEPT = 15  # by Excel
_LAST_ROW = 1 << 20


def read_xlsx(
    data: bytes, options: ReadOptions, vocabulary: Vocabulary, limits: Limits, report: Report
) -> Table:
    import openpyxl  # slow to load, and seldom needed

    try:
        if (
            sum(m.file_size for m in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > limits.max_file_bytes
        ):
            raise limits.exceeded("The workbook, once unpacked,", "max_file_bytes")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheet = _chosen_sheet(book.worksheets, options.sheet, vocabulary)
            has_times = getattr(options, "time_column", None) is not None
            rows = [[_text(cell, has_times, report) for cell in row] for row in _rows(sheet)]
    except (HopmarkError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook fails in any of several libraries' ways
        cause = f"{type(error.__cause__ or error).__name__}"
        raise invalid(
            f"The workbook is truncated, damaged or unsafe ({cause}). Save it again."
        ) from None
    report.facts["sheet"] = sheet.title
    skipped = options.skip_lines or 0
    comments = [row[0] for row in rows[skipped:] if _is_comment(row, options)]
    body = [[] if _is_comment(row, options) else row for row in rows[skipped:]]
    grid = CellGrid.of_rows(body, range(skipped + 1, len(rows) + 1), "row")
    return split_header(grid, comments, options.header, vocabulary, report)


def _is_comment(row: list[str], options: ReadOptions) -> bool:
    if options.comment is not None:
        return bool(row) and options.comment != "none" and row[0].startswith(options.comment)
    return bool(row) and row[0].startswith(("# ", "% "))


def _rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # some writers state them wrongly
    for number, row in enumerate(sheet.iter_rows()):
        if number >= _LAST_ROW:
            raise invalid("The sheet has more rows than Excel allows, so it is damaged.")
        yield row[: CellGrid.MOST_COLUMNS]


def _chosen_sheet(sheets: list[Any], wanted: str | None, vocabulary: Vocabulary) -> Any:
    if wanted is not None:
        matches = [
            s for n, s in enumerate(sheets, 1) if wanted.casefold() in (s.title.casefold(), str(n))
        ]
    else:
        matches = [
            s for s in sheets if any(cell.value is not None for row in _rows(s) for cell in row)
        ]
        if len(matches) > 1:
            matches = [s for s in matches if re.search(vocabulary.sheet, s.title, re.IGNORECASE)]
        elif not matches:
            raise invalid("The workbook is empty.")
    if len(matches) != 1:
        names = ", ".join(quoted(sheet.title) for sheet in sheets[:20])
        raise invalid(f"The workbook has the sheets {names}. Name one with the option sheet.")
    return matches[0]


def _text(cell: Any, has_times: bool, report: Report) -> str:
    """A cell as Excel shows it, but with all the digits that it holds."""
    value = cell.value
    if value is None or isinstance(value, str):
        return (value or "").strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if value != int(value):
            return repr(value)
        if abs(value) >= 10**_DIGITS_KEPT:
            report.notice(
                "Some numbers have over 15 digits, which Excel rounds. Store long ids as text."
            )
        padding = len(cell.number_format) if re.fullmatch("0+", cell.number_format or "") else 0
        return str(int(value)).zfill(padding)
    if not has_times:
        report.notice("Some cells are dates. If Excel made them out of ids, store those as text.")
    is_day = isinstance(value, datetime.datetime) and value.time() == datetime.time()
    return str(value.date() if is_day else value)
