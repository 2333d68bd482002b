"""What rows mean: edges, or nodes' names and keywords. A load and the stream both go by this.

Rows are read a column at a time. Where one is bad, each half of them is read by itself.
"""

import functools
import itertools
import json
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from hopmark.app.sync.postgres.catalog import Column
from hopmark.app.sync.postgres.database import Row
from hopmark.app.sync.postgres.keys import Key
from hopmark.app.sync.postgres.sources import EdgeSource, NodeSource, Source
from hopmark.app.sync.tables.ids import Ids
from hopmark.core.errors import quoted
from hopmark.core.graph.change_bodies import HEAVIEST, LONGEST_NAME
from hopmark.core.graph.edge_types import ANY_TYPE
from hopmark.core.graph.keywords import words_of
from hopmark.core.graph.normal_forms import normal_id, normal_keyword
from hopmark.core.graph.times import seconds_of

T = TypeVar("T")
Edge = tuple[str, str, str, float | None, int | None]  # source, target, type, weight and time
Pair = tuple[str, str]
LeaveOut = Callable[[Source, tuple[str, ...], str], None]  # takes a row's ids, and the cause

_Columns = list[Sequence[Any]]
_REMEMBERED = 1 << 16  # keywords and types, in their normal form


class RowReader:
    def __init__(self, ids: Ids, max_id_bytes: int, is_weighted: bool, leave_out: LeaveOut) -> None:
        self.ids = ids
        self._max_id_bytes = max_id_bytes
        self._default_weight = 1.0 if is_weighted else None
        self._leave_out = leave_out
        self._keyword = functools.lru_cache(_REMEMBERED)(self._checked_keyword)
        self._type = functools.lru_cache(_REMEMBERED)(self._checked_type)

    def edges(self, source: EdgeSource, rows: list[Row]) -> list[Edge]:
        section = source.section
        weight = self._default_weight if section.weight is None else section.weight

        def read(columns: _Columns) -> list[Edge]:
            sources, targets = map(self._ids, source.keys, columns)
            types = (
                map(self._type, columns[2]) if source.type else itertools.repeat(section.own_type)
            )
            weights = map(_weight, columns[3]) if source.weight else itertools.repeat(weight)
            times = (
                map(_time, columns[4], itertools.repeat(section.time_format))
                if source.time
                else columns[4]
            )
            return list(zip(sources, targets, types, weights, times, strict=False))

        return self._good(source, rows, read, is_counted=True)

    def names(self, source: NodeSource, rows: list[Row]) -> list[Pair]:
        """Of rows that pass `where`. A bad one is counted by `keywords` instead, if the section has any."""

        def read(columns: _Columns) -> list[Pair]:
            ids = self._ids(source.key, columns[0])
            self._listed(source, ids, columns)
            return list(zip(ids, _names(columns), strict=True))

        return self._good(source, rows, read, is_counted=not source.section.has_keywords)

    def keywords(self, source: NodeSource, rows: list[Row]) -> list[Pair]:
        """Of rows that pass `where`: each id with each of its keywords."""

        def read(columns: _Columns) -> list[Pair]:
            ids = self._ids(source.key, columns[0])
            if source.names:
                _names(columns)
            texts = _texts(ids, source.texts, columns[3 + len(source.keywords) :])
            words = [(id, word) for id, text in texts for word in words_of(text)]
            return self._listed(source, ids, columns) + [
                own for own in words if self.is_storable(own[1])
            ]

        return self._good(source, rows, read, is_counted=True)

    def is_storable(self, text: str) -> bool:
        return bool(text) and self._fault([text]) is None

    def _good(
        self, source: Source, rows: list[Row], read: Callable[[_Columns], list[T]], is_counted: bool
    ) -> list[T]:
        """What `read` makes of those that it does not refuse."""
        try:
            return read(list(zip(*rows, strict=True))) if rows else []
        except ValueError as error:
            cause = str(error)
        if middle := len(rows) // 2:
            halves = rows[:middle], rows[middle:]
            return [own for half in halves for own in self._good(source, half, read, is_counted)]
        if is_counted:
            ids = (
                self.ids.reader(key)(own) for key, own in zip(source.keys, rows[0], strict=False)
            )
            self._leave_out(source, tuple(ids), cause)
        return []

    def _ids(self, key: Key, values: Sequence[str]) -> Sequence[str]:
        if key.is_plain and not key.prefix:
            return values
        ids = list(map(self.ids.reader(key), values))
        if fault := "is blank" if key.prefix in ids else self._fault(ids):
            raise ValueError(f"its {key.column.quoted} {fault}")
        return ids

    def _listed(self, source: NodeSource, ids: Sequence[str], columns: _Columns) -> list[Pair]:
        texts = _texts(ids, source.keywords, columns[3 : 3 + len(source.keywords)])
        if separator := source.section.keyword_separator:
            texts = [(id, part) for id, text in texts for part in text.split(separator)]
        normal = self._keyword
        return [(id, keyword) for id, text in texts if (keyword := normal(text))]

    def _fault(self, texts: Sequence[str]) -> str | None:
        """Of any of them."""
        whole, limit = "".join(texts), self._max_id_bytes
        if "\n" in whole or "\r" in whole:
            return "spans lines"
        if 4 * max(map(len, texts)) > limit and any(len(own.encode()) > limit for own in texts):
            return f"is over the {limit:,} bytes of HOPMARK_MAX_ID_BYTES"
        return None

    def _checked_keyword(self, text: str) -> str:
        if fault := self._fault([keyword := normal_keyword(text)]):
            raise ValueError(f"its keyword {quoted(text)} {fault}")
        return keyword

    def _checked_type(self, text: str | None) -> str:
        type = normal_id(text or "")
        if fault := "stands for all types" if type == ANY_TYPE else self._fault([type]):
            raise ValueError(f"its type {quoted(type)} {fault}")
        return type


def _names(columns: _Columns) -> list[str]:
    names = list(map(str.strip, columns[2]))
    if max(map(len, names)) > LONGEST_NAME:
        raise ValueError(f"its name has over {LONGEST_NAME:,} characters")
    return names


def _texts(ids: Sequence[str], kinds: Sequence[Column], columns: _Columns) -> list[Pair]:
    """Each id with each of its texts. A cell is one, a list of some, or NULL."""
    texts: list[Pair] = []
    for kind, column in zip(kinds, columns, strict=True):
        column = list(map(_in_json, column)) if kind.is_json else column
        cells = itertools.compress(zip(ids, column, strict=True), column)
        has_lists = isinstance(next(filter(None, column), None), list)
        texts += ((id, text) for id, own in cells for text in own if text) if has_lists else cells
    return texts


def _in_json(cell: str | None) -> list[str]:
    """The items of a list, or the one value."""
    try:
        found = json.loads(cell or "null", parse_int=str, parse_float=str)
    except RecursionError:
        raise ValueError("its JSON is nested too deeply") from None
    items = [own for own in (found if isinstance(found, list) else [found]) if own is not None]
    if any(isinstance(own, list | dict) for own in items):
        raise ValueError("its JSON is neither a value nor a list of values")
    texts = [own if isinstance(own, str) else json.dumps(own) for own in items]
    if re.search("[\0\ud800-\udfff]", "".join(texts)):
        raise ValueError("its JSON spells what is no text")
    return texts


def _weight(text: str | None) -> float:
    if text is None:
        raise ValueError("its weight is NULL")
    try:
        weight = float(text)
    except ValueError:
        raise ValueError(f"its weight {quoted(text)} is no number") from None
    if not 0 <= weight <= HEAVIEST:
        fault = "negative" if weight < 0 else "not finite"
        raise ValueError(f"its weight {quoted(text)} is {fault}")
    return weight + 0.0  # makes -0 plain 0


def _time(given: str | float | None, format: str | None) -> int | None:
    if given is None or given == "":
        return None
    try:
        return seconds_of(float(given) / (1 if format == "seconds" else 1000) if format else given)
    except ValueError as error:
        hint = "" if isinstance(given, float) else f". {error}; or set time_format"
        raise ValueError(f"its time {quoted(str(given))} cannot be read{hint}") from None
