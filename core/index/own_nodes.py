"""The caller's own objects for the nodes, which an `Index` can answer with in place of their ids."""

from collections.abc import Iterable
from typing import Any

from hopmark.core import conversion
from hopmark.core.graph.normal_forms import normal_id
from hopmark.core.queries.node_lists import NodeList


class OwnNodes(dict[str, Any]):
    """By id, in the order in which they came. A node that has none answers as its id."""

    def __missing__(self, id: str) -> str:
        return id

    def add(self, nodes: Iterable[Any], ids: conversion.Ids) -> None:
        for node in nodes:
            self.setdefault(normal_id(ids.one(node)), node)

    def within(self, answer: Any) -> Any:
        """An answer, or any part of one, with these in place of its ids."""
        if isinstance(answer, dict):
            return {name: self._field(name, value) for name, value in answer.items()}
        return list(map(self.within, answer)) if isinstance(answer, list | NodeList) else answer

    def _field(self, name: str, value: Any) -> Any:
        is_an_id = name in ("id", "source", "target") and value is not None
        return self[value] if is_an_id else self.within(value)
