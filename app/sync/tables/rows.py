"""What a row means: an edge, or a node's name and keywords. A load and the stream both go by this."""

import functools
from collections.abc import Callable, Iterable
from typing import NamedTuple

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

Edge = tuple[str, str, str, float | None, int | None]  # source, target, type, weight and time
LeaveOut = Callable[[Source, tuple[str, ...], str], None]  # takes a row's ids, and the cause

_Cell = str | list[str | None] | None


class Node(NamedTuple):
    id: str
    name: str
    keywords: list[str]


class RowReader:
    def __init__(self, ids: Ids, max_id_bytes: int, is_weighted: bool, leave_out: LeaveOut) -> None:
        self.ids = ids
        self._max_id_bytes = max_id_bytes
        self._default_weight = 1.0 if is_weighted else None
        self._leave_out = leave_out
        self._keyword = functools.lru_cache(1 << 14)(self._checked_keyword)

    def edges(self, source: EdgeSource, rows: list[Row]) -> list[Edge]:
        section, (source_id, target_id) = source.section, map(self.ids.reader, source.keys)
        own_type = section.own_type
        own_weight = self._default_weight if section.weight is None else section.weight
        if all(key.is_plain for key in source.keys) and not source.others:
            return [
                (source_id(row[0]), target_id(row[1]), own_type, own_weight, None) for row in rows
            ]
        edges = []
        for a, b, type, weight, time in rows:
            a, b = source_id(a), target_id(b)
            try:
                self._check_id(source.keys[0], a)
                self._check_id(source.keys[1], b)
                type = own_type if type is None else self._type(type)
                weight = own_weight if source.weight is None else _weight(weight)
                edges.append((a, b, type, weight, _time(time, section.time_format)))
            except ValueError as error:
                self._leave_out(source, (a, b), str(error))
        return edges

    def nodes(
        self, source: NodeSource, rows: Iterable[Row], only_names: bool = False
    ) -> list[Node]:
        """Of rows that pass `where`. `only_names` is for rows that will be read again for the rest."""
        nodes, id_of, separator = [], self.ids.reader(source.key), source.section.keyword_separator
        texts_start = 3 + len(source.keywords)
        for row in rows:
            id, name = id_of(row[0]), row[2].strip()
            try:
                self._check_id(source.key, id)
                if len(name) > LONGEST_NAME:
                    raise ValueError(f"its name has over {LONGEST_NAME:,} characters")
                given = _texts(row[3:texts_start], separator)
                keywords = [own for text in given if (own := self._keyword(text))]
            except ValueError as error:
                if not only_names:
                    self._leave_out(source, (id,), str(error))
                continue
            if source.texts and not only_names:
                words = (
                    word for text in _texts(row[texts_start:], None) for word in words_of(text)
                )
                keywords += filter(self.is_storable, words)
            nodes.append(Node(id, name, keywords))
        return nodes

    def is_storable(self, text: str) -> bool:
        return bool(text) and self._fault(text) is None

    def _fault(self, text: str) -> str | None:
        if "\n" in text or "\r" in text:
            return "spans lines"
        if 4 * len(text) > self._max_id_bytes and len(text.encode()) > self._max_id_bytes:
            return f"is over the {self._max_id_bytes:,} bytes of HOPMARK_MAX_ID_BYTES"
        return None

    def _check_id(self, key: Key, id: str) -> None:
        if fault := "is blank" if len(id) == len(key.prefix) else self._fault(id):
            raise ValueError(f"its {key.column.quoted} {fault}")

    def _checked_keyword(self, text: str) -> str:
        if fault := self._fault(keyword := normal_keyword(text)):
            raise ValueError(f"its keyword {quoted(text)} {fault}")
        return keyword

    def _type(self, text: str) -> str:
        type = normal_id(text)
        if fault := "stands for all types" if type == ANY_TYPE else self._fault(type):
            raise ValueError(f"its type {quoted(text)} {fault}")
        return type


def _weight(text: str | None) -> float:
    if text is None:
        raise ValueError("its weight is NULL")
    try:
        weight = float(text)
    except ValueError:
        raise ValueError(f"its weight {quoted(text)} is no number") from None
    if not 0 <= weight <= HEAVIEST:
        raise ValueError(
            f"its weight {quoted(text)} is {'negative' if weight < 0 else 'not finite'}"
        )
    return weight + 0.0  # makes -0 plain 0


def _time(given: str | float | None, format: str | None) -> int | None:
    if given is None or given == "":
        return None
    try:
        return seconds_of(float(given) / (1 if format == "seconds" else 1000) if format else given)
    except ValueError as error:
        hint = "" if isinstance(given, float) else f". {error}; or set time_format"
        raise ValueError(f"its time {quoted(str(given))} cannot be read{hint}") from None


def _texts(cells: Iterable[_Cell], separator: str | None) -> list[str]:
    texts = [text for cell in cells for text in (cell if type(cell) is list else (cell,)) if text]
    return [part for text in texts for part in text.split(separator)] if separator else texts  # type: ignore[union-attr,return-value]
