"""A column of ids: how its values are spelled as text, and how rows are found by that text."""

import ipaddress
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import psycopg
from psycopg.adapt import Transformer

from hopmark.app.sync.postgres.catalog import Column

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_read_array = Transformer().get_loader(
    psycopg.postgres.types["text"].array_oid, psycopg.pq.Format.TEXT
)


def _is_integer(bits: int) -> Callable[[str], bool]:
    return lambda text: bool(_INTEGER.fullmatch(text)) and -(2**bits) <= int(text) < 2**bits


def _is_address(text: str) -> bool:
    try:
        return (
            "%" not in text
            and bool(ipaddress.ip_interface(text))
            and "." not in text.partition("/")[2]
        )
    except ValueError:
        return False


# Whether a text is a value of the type. An id may come from a column of another, and must then match nothing.
_PLAIN: dict[str, Callable[[str], Any]] = {
    "smallint": _is_integer(15),
    "integer": _is_integer(31),
    "bigint": _is_integer(63),
    "numeric": re.compile(r"-?[0-9]{1,1000}(\.[0-9]{1,1000})?|NaN|-?Infinity").fullmatch,
    "uuid": re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}").fullmatch,
}
_PARSED = _PLAIN | {"inet": _is_address}


def as_text(column: Column, value: str) -> str:
    """SQL for a value of that column's type as the stream spells it, which a cast does not always."""
    if column.type in _PLAIN or column.category == "S":
        return f"{value}::text"
    return f"CASE WHEN {value} IS NOT NULL THEN concat({value}) END"


@dataclass(frozen=True)
class Key:
    column: Column
    prefix: str

    @property
    def is_plain(self) -> bool:
        """Whether each of its values is an id as it stands."""
        return self.column.type in _PLAIN

    @property
    def can_use_an_index(self) -> bool:
        """Values of other types are compared as text."""
        return self.column.type in _PARSED or self.column.category == "S"

    @property
    def list_type(self) -> str:
        """Of the parameter that lists the values to find."""
        return f"{self.column.type if self.can_use_an_index else 'text'}[]"

    def compared(self, value: str) -> str:
        return value if self.can_use_an_index else as_text(self.column, value)

    def may_hold(self, text: str) -> bool:
        return self.column.type not in _PARSED or bool(_PARSED[self.column.type](text))

    def values_in(self, cell: bytes) -> list[str]:
        """Those in a cell of the stream, as a read would spell them."""
        values = list(_flat(_read_array.load(cell))) if self.column.is_array else [cell.decode()]
        return [own.rstrip(" ") for own in values] if self.column.type == "bpchar" else values


def _flat(items: list[Any]) -> Iterator[str]:
    for item in items:
        yield from _flat(item) if isinstance(item, list) else [] if item is None else [item]
