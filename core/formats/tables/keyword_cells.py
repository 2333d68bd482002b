"""The cells of a keyword column, each of which holds one keyword or a list."""

import contextlib
import json
import re

import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.errors import quoted
from hopmark.core.formats.report import Report
from hopmark.core.formats.text.grid import LIST_SEPARATOR, NULL_MARKS, is_number
from hopmark.core.formats.text.interning import file_texts

# As Python, JSON and PostgreSQL write a list into a cell.
_BRACKETED = r"^\s*(\[.*\]|\{.*\}|\(['\"].*\)|\(\)|set\(\))\s*$"
# As R, NumPy and Spark do. No single keyword looks so.
_CALLED = r"^\s*((c|list|array|frozenset|List|WrappedArray|ArraySeq)\(.*\)|ARRAY\[.*\]|character\(0\))\s*$"
_QUOTED = r"""'(?:[^'\\]|\\.)*+'(?=[\s,]|$)|"(?:[^"\\]|\\.)*+\""""
_ITEM = re.compile(rf"{_QUOTED}|(?:None|nan)(?=\s+(?:['\"]|None\b|nan\b))|[^,\s][^,]*+")
_WRAPPED = re.compile(r"^(?:array|frozenset)\(([\[{].*[\]}])(?:, dtype=.*)?\)$|^character\(0\)$")
_NUMPY_TEXT = re.compile(r"""np\.str_\(('(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+")\)""")
_NO_VALUE = NULL_MARKS | {"NA_character_", "nil", "undefined"}


def split_cells(
    cells: pa.Array, separator: str | None, label: str, is_list: bool, report: Report
) -> pa.Array:
    """A list for each cell. Unless told how, only a column that shows that it has lists is split."""
    if separator is None and not _some_hold(cells, LIST_SEPARATOR):
        is_bracketed = pc.match_substring_regex(cells, f"{_BRACKETED}|{_CALLED}")
        has_quoted_items = pc.match_substring_regex(cells.filter(is_bracketed), """[(\\[{]['"]""")
        is_missing = pc.is_in(cells, file_texts(["", *NULL_MARKS]))
        is_most = 2 * is_bracketed.true_count > is_missing.false_count
        if is_most or has_quoted_items.true_count:
            report.notice(f"Read the cells of {quoted(label)} as lists in brackets.")
            lists = _unbracketed(cells.filter(is_bracketed).to_pylist())
            cells = pc.replace_with_mask(pc.if_else(is_missing, "", cells), is_bracketed, lists)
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


def _unbracketed(cells: list[str]) -> pa.Array:
    """A bare NULL is no keyword. Nor are None or NA where a writer puts quotes around all its texts."""
    lists = list(map(_items, cells))
    words = (item for items in lists for item in items if item[0] not in "'\"")
    has_bare_words = any(word not in _NO_VALUE and not is_number(word) for word in words)
    is_postgres = all(cell.lstrip()[0] == "{" and "{'" not in cell for cell in cells)
    missing = set() if has_bare_words or is_postgres else _NO_VALUE
    return file_texts(
        LIST_SEPARATOR.join(
            _unquoted(item) for item in items if item.lower() != "null" and item not in missing
        )
        for items in lists
    )


def _items(cell: str) -> list[str]:
    inside = re.sub(r"^\w*", "", _WRAPPED.sub(r"\1", cell.strip()))[1:-1]
    if re.fullmatch(r"\s*[-\d.]+(\s+[-\d.]+)+\s*", inside) and cell.lstrip()[0] == "[":
        return inside.split()  # NumPy's numbers
    return [item.strip() for item in _ITEM.findall(_NUMPY_TEXT.sub(r"\1", inside))]


def _unquoted(item: str) -> str:
    if len(item) < 2 or item[0] not in "'\"" or item[-1] != item[0]:
        return item
    with contextlib.suppress(ValueError):
        return str(json.loads(item))
    return re.sub(r"\\(.)", r"\1", item[1:-1])
