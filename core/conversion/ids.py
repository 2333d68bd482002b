"""Ids, keywords and types as text, and the bodies of changes."""

import decimal
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hopmark.core.conversion.tables import EDGE, records, rows, without_tags
from hopmark.core.conversion.values import (
    invalid,
    is_many,
    is_missing,
    items,
    number,
    text_of_a_float,
    time,
    unwrapped,
)


@dataclass(frozen=True)
class Ids:
    """Gives the text of ids and keywords, and the bodies of changes."""

    # Where the nodes are at hand, the float 1.0 still finds one that is called "1.0".
    is_node: Callable[[str], bool] = lambda _: False
    seen: list[Any] | None = None  # it collects the values that it has taken for ids

    def one(self, value: Any, what: str = "An id") -> str:
        """Its `str`; but a whole float or decimal is its integer, and bytes are UTF-8."""
        if self.seen is not None:
            self.seen.append(value)
        if type(value) is str or type(value) is int:
            return str(value)
        value = unwrapped(value)
        if is_missing(value):
            raise invalid(f"{what} is missing: it is {value!r}. Drop such values, or fill them in.")
        if is_many(value):
            raise invalid(f"{what} must be one value, not a {type(value).__name__}.")
        literal = str(value)
        if isinstance(value, bytes):
            text = value.decode(errors="backslashreplace")
        elif isinstance(value, numbers.Real) and not isinstance(value, numbers.Rational):
            text = text_of_a_float(value, what)
        elif isinstance(value, decimal.Decimal) and value.is_finite() and value == int(value):
            text = str(int(value))
        else:
            return literal
        return literal if self.is_node(literal) and not self.is_node(text) else text

    def many(self, values: Any, what: str = "An id") -> list[str]:
        """They may be rows of one cell, as a database gives them. A tuple that is a node is that one."""
        if isinstance(values, tuple) and self.is_node(str(values)):
            return [str(values)]
        given = items(values)
        if given and all(type(own).__name__ in ("bool", "bool_") for own in given):
            if not any(self.is_node(str(own)) for own in given):
                raise invalid("Give the ids themselves, rather than a mask of booleans.")
        return [self.one(self._only_cell(value), what) for value in given]

    def _only_cell(self, value: Any) -> Any:
        if isinstance(value, str | int | bytes):
            return value
        is_a_row = isinstance(value, Sequence) and len(value) == 1
        return value[0] if is_a_row and not self.is_node(str(value)) else value

    def keywords(self, values: Any) -> list[str]:
        """One, or several."""
        is_one = isinstance(values, str | bytes)
        return [Ids().one(values, "A keyword")] if is_one else Ids().many(values, "A keyword")

    def pairs(self, table: Any) -> list[list[str]]:
        return [[self.one(source), self.one(target)] for source, target in rows(table, EDGE[:2], 2)]

    def types(self, values: Any) -> list[str]:
        """One, or several."""
        is_one = isinstance(values, str | bytes | numbers.Number)
        return Ids().many([values] if is_one else values, "A type")

    def edges(self, table: Any, fields: Sequence[str] = EDGE) -> list[Any]:
        """Rows with or without weights. A mapping or a data frame may also name a `type` and a `time`."""
        rest, tags = without_tags(table)
        edges = [
            [self.one(source), self.one(target), *(number(own, "A weight") for own in weight)]
            for source, target, *weight in rows(rest, EDGE if any(tags) else fields, 2)
        ]
        return [
            dict(zip(EDGE, edge, strict=False)) | _plain_tags(own) if own else edge
            for edge, own in zip(edges, tags or [{}] * len(edges), strict=True)
        ]

    def replacements(self, given: Any) -> list[Any]:
        """Each a mapping of a source, a type, and targets: ids, or mappings of target, weight and time."""

        def plain(fields: Mapping[str, Any]) -> dict[str, Any]:
            own = {**fields, **_plain_tags(fields)}
            own |= {end: self.one(own[end]) for end in EDGE[:2] if end in own}
            if own.get("weight") is not None:
                own["weight"] = number(own["weight"], "A weight")
            if "targets" in own:
                listed = records(own["targets"])
                own["targets"] = [
                    plain(one) if isinstance(one, Mapping) else self.one(self._only_cell(one))
                    for one in listed
                ]
            return own

        return [plain(own) if isinstance(own, Mapping) else own for own in records(given)]

    def holdings(self, table: Any) -> list[list[str]]:
        """Pairs of node and keyword."""
        found = rows(table, ("id", "keyword"), 2)
        return [[self.one(id), Ids().one(keyword, "A keyword")] for id, keyword in found]

    def nodes(self, table: Any) -> list[Any]:
        """Each a mapping of id, and any name and keywords. A data frame's columns go by those names."""
        return [self._node(own) if isinstance(own, Mapping) else own for own in records(table)]

    def _node(self, given: Mapping[str, Any]) -> dict[str, Any]:
        node = dict(given)
        if "id" in node:
            node["id"] = self.one(node["id"])
        if "name" in node:
            node["name"] = name(node["name"])
        if "keywords" in node:
            held = unwrapped(node["keywords"])
            node["keywords"] = [] if is_missing(held) else self.keywords(held)
        return node


def _plain_tags(fields: Mapping[str, Any]) -> dict[str, Any]:
    tags = {"type": edge_type, "time": time}
    return {name: plain(fields[name]) for name, plain in tags.items() if name in fields}


def edge_type(value: Any) -> str:
    return "" if is_missing(value) else Ids().one(value, "A type")


def name(value: Any) -> str | None:
    return None if is_missing(value) else Ids().one(value, "A name")
