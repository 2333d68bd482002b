"""The names and keywords of an `Index`: from a file, or from a mapping by node."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hopmark.core import conversion
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.formats.files import READERS
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import READING
from hopmark.core.graph.attributes import Attributes, distinct, pair_table
from hopmark.core.graph.change import TableName
from hopmark.core.graph.ids import text_array
from hopmark.core.graph.normal_forms import normal_id, normal_keywords
from hopmark.core.settings import Settings

Options = Mapping[str, Any] | None


def read_file(table: TableName, path: str | os.PathLike[str], options: Options) -> Any:
    file, reading = Path(path), READING[table].checked(dict(options or {}))
    return READERS[table](file.read_bytes(), file.name, reading, Limits.of(Settings.with_flags()))[
        0
    ]


def node_table(names: Any, options: Options, ids: conversion.Ids) -> Attributes:
    if isinstance(names, str | os.PathLike):
        table: Attributes = read_file("nodes", names, options)
        return table
    named = _by_id(names, "name", options, ids)
    texts = ((conversion.name(name) or "").strip() for name in named.values())
    return Attributes(text_array(named), text_array(texts))


def keyword_table(keywords: Any, options: Options, ids: conversion.Ids) -> Attributes:
    if isinstance(keywords, str | os.PathLike):
        table: Attributes = read_file("keywords", keywords, options)
        return table
    held = _by_id(keywords, "keyword", options, ids)
    pairs = (
        (id, keyword)
        for id, own in held.items()
        if not conversion.is_missing(own)
        for keyword in normal_keywords(ids.keywords(own))
        if keyword
    )
    return Attributes(text_array(held), text_array([""] * len(held)), distinct(pair_table(pairs)))


def _by_id(given: Any, what: str, options: Options, ids: conversion.Ids) -> dict[str, Any]:
    if options:
        raise HopmarkError(Code.INVALID_REQUEST, f"{what}_options need {what}s to be a file.")
    if not (given is None or hasattr(given, "items")) or getattr(given, "ndim", 1) != 1:
        raise HopmarkError(
            Code.INVALID_REQUEST, f"Give {what}s as a file's path, or a dict by node or a Series."
        )
    items = [] if given is None else list(given.items())
    found = {normal_id(ids.one(node)): value for node, value in items}
    if len(found) < len(items) or "" in found:
        raise HopmarkError(
            Code.INVALID_INPUT,
            f"In {what}s, an id is empty, or two have the same text, as 1 and '1' do.",
        )
    return found
