"""The cells of a keyword column, each of which holds one keyword or a list."""

import contextlib
import json
import re

import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.errors import quoted
from hopmark.core.formats.report import Report
from hopmark.core.formats.text.grid import LIST_SEPARATOR
from hopmark.core.formats.text.interning import file_texts

# As Python, JSON and PostgreSQL write a list into a cell.
_BRACKETED = r"^\s*(\[.*\]|\{.*\}|\(['\"].*\)|\(\)|set\(\))\s*$"
# As R, NumPy and Spark do. No single keyword looks so.
_CALLED = r"^\s*((c|list|array|List|WrappedArray|ArraySeq)\(.*\)|character\(0\))\s*$"
_ITEM = re.compile(r"""'(?:[^'\\]|\\.)*+'(?=[\s,]|$)|"(?:[^"\\]|\\.)*+"|[^,\s][^,]*+""")


def split_cells(
    cells: pa.Array, separator: str | None, label: str, is_list: bool, report: Report
) -> pa.Array:
    """A list for each cell. Unless told how, only a column that shows that it has lists is split."""
    if separator is None and not _some_hold(cells, LIST_SEPARATOR):
        is_bracketed = pc.match_substring_regex(cells, f"{_BRACKETED}|{_CALLED}")
        has_quoted_items = pc.match_substring_regex(cells.filter(is_bracketed), """[(\\[{]['"]""")
        is_most = 2 * is_bracketed.true_count > pc.not_equal(cells, "").true_count
        if is_most or has_quoted_items.true_count:
            report.notice(f"Read the cells of {quoted(label)} as lists in brackets.")
            cells = pc.if_else(
                is_bracketed, file_texts(map(_unbracketed, cells.to_pylist())), cells
            )
        else:
            separator = _separator(cells, label, is_list, report)
    return pc.split_pattern(cells, separator or LIST_SEPARATOR)


def _some_hold(cells: pa.Array, text: str) -> bool:
    return bool(pc.any(pc.match_substring(cells, text)).as_py())


def _separator(cells: pa.Array, label: str, is_list: bool, report: Report) -> str | None:
    separator = next((mark for mark in ";|," if _some_hold(cells, mark)), None)
    if separator and is_list:
        report.notice(f"Split the cells of {quoted(label)} into keywords at {separator!r}.")
    elif separator:
        report.notice(
            f"Some cells of {quoted(label)} hold {separator!r}, and each was kept as one keyword. "
            "The option keyword_separator splits them."
        )
    return separator if is_list else None


def _unbracketed(cell: str) -> str:
    inside = re.sub(r"^character\(0\)$|^array\((\[.*\])(, dtype=.*)?\)$", r"\1", cell.strip())
    items = _ITEM.findall(re.sub(r"^\w*", "", inside)[1:-1])
    return LIST_SEPARATOR.join(map(_unquoted, items))


def _unquoted(item: str) -> str:
    if len(item) < 2 or item[0] not in "'\"" or item[-1] != item[0]:
        return item
    with contextlib.suppress(ValueError):
        return str(json.loads(item))
    return re.sub(r"\\(.)", r"\1", item[1:-1])
