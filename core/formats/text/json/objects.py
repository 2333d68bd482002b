"""Tables that are one JSON object, in the shapes that pandas writes."""

import re
from typing import Any

from hopmark.core.formats.options import ReadOptions
from hopmark.core.formats.report import invalid
from hopmark.core.formats.text.header import Vocabulary
from hopmark.core.formats.text.json.parsing import Members

_GRAPH_KEYS = {"nodes", "links", "edges", "elements", "graph", "graphs"}


def rows_in(document: Members, options: ReadOptions, vocabulary: Vocabulary) -> list[Any] | None:
    """Its rows, as objects. None where it is no table."""
    top, values = dict(document), [value for _, value in document]
    if not top or _GRAPH_KEYS & {key.casefold() for key in top}:
        return None
    columns, data = top.get("columns"), top.get("data")
    if _is_list_of(columns, str) and _is_list_of(data, list):
        assert columns is not None and data is not None  # noqa: PT018
        rows = [Members(zip(columns, row, strict=False)) for row in data]
        return _with_index(top["index"], rows) if _is_list_of(top.get("index"), str) else rows
    lists = [value for value in values if isinstance(value, list)]
    if len(lists) == 1 and _is_list_of(lists[0], Members):
        return lists[0]
    if len(lists) == len(values) and len(set(map(len, lists))) == 1:
        if _are_columns(document, options, vocabulary):
            return [Members(zip(top, row, strict=False)) for row in zip(*lists, strict=True)]
    return _of_frame(document, vocabulary) if _is_list_of(values, Members) else None


def _is_list_of(items: Any, kind: type) -> bool:
    return isinstance(items, list) and bool(items) and all(isinstance(i, kind) for i in items)


def _with_index(index: list[str], rows: list[Members]) -> list[Members]:
    return [Members((("", label), *row)) for label, row in zip(index, rows, strict=False)]


def _are_columns(document: Members, options: ReadOptions, vocabulary: Vocabulary) -> bool:
    """Lists of one length may also be those of each node's neighbours, or keywords."""
    keys = [key for key, _ in document]
    if options.header is not None or getattr(options, "source_column", None):
        return options.header is not False
    if vocabulary.least_width == 1 or vocabulary.recognises(keys):
        return True
    items = {item for _, own in document for item in own if isinstance(item, str)}
    if vocabulary.starts_with_id or items & set(keys) or min(len(keys), len(document[0][1])) < 2:
        return False
    are_codes, are_names = all(re.search(r"\d", key) for key in keys), vocabulary.suggests(keys)
    if are_codes != are_names:
        return are_names
    raise invalid(
        "It is unclear whether the JSON has a list for each column, or for each node's neighbours. "
        "Set the option header to true for columns, or to false for neighbours."
    )


def _of_frame(document: Members, vocabulary: Vocabulary) -> list[Members] | None:
    """An object for each column, or for each row. The one whose keys are names tells which."""
    outer, inner = [key for key, _ in document], [key for key, _ in document[0][1]]
    if vocabulary.least_width == 1 and not vocabulary.recognises(outer):
        if not all(map(str.isdigit, inner)):
            return _with_index(outer, [own for _, own in document])
    is_even = all([key for key, _ in own] == inner for _, own in document)
    if not is_even or not inner or any(isinstance(cell, Members) for _, cell in document[0][1]):
        return None
    if set(outer) == set(inner) and not all(map(str.isdigit, outer)):
        raise invalid("The JSON looks like an adjacency matrix. Write a row for each edge.")

    def merit(keys: list[str]) -> tuple[bool, bool, int]:
        return vocabulary.recognises(keys), not all(map(str.isdigit, keys)), -len(keys)

    if merit(inner) > merit(outer):
        return _with_index(outer, [own for _, own in document])
    cells = zip(*([cell for _, cell in own] for _, own in document), strict=True)
    return _with_index(inner, [Members(zip(outer, row, strict=True)) for row in cells])
