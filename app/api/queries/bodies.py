"""Reads a query's JSON, without holding up the event loop.

A kernel reads the items of its lists. Pydantic checks the *outline*, which is the body with those lists
emptied, and words the errors.
"""

import asyncio
import contextlib
import functools
import json
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import ValidationError
from pydantic_core import from_json

from hopmark.app.api.queries.batches import Batch
from hopmark.core.errors import Code, HopmarkError, quoted
from hopmark.core.formats.text.json.arrays import json_counts
from hopmark.core.formats.text.json.id_lists import IdList, read_id_list
from hopmark.core.formats.text.json.node_objects import json_nodes
from hopmark.core.graph.ids import text_array
from hopmark.core.graph.normal_forms import normal_id, normal_keywords
from hopmark.core.graph.texts import Texts
from hopmark.core.kernels.arrays import pieces
from hopmark.core.options import explain, refusing_invalid
from hopmark.core.queries.models import BatchQuery, Holds, Query, limit_length, marked, most_items
from hopmark.core.settings import Settings

SMALL_BODY = 1 << 16

_IDS_PER_TURN = 2048
_TINY_BODY = 1024  # which Pydantic reads sooner than a kernel is called
_MOST_LISTS = 16  # a key may repeat, and then its last list counts
_OF_CELLS = Holds.CELLS, Holds.CELL_ENDS


def is_tiny(body: bytes, model: type[Query]) -> bool:
    """Then it need only be `validated`."""
    return len(body) <= _TINY_BODY and not issubclass(model, BatchQuery)


async def read_body(body: bytes, model: type[Query], settings: Settings) -> Query | Batch:
    """Its ids and keywords are in normal form, and within their limits."""
    outline, lists = await _cut_out_lists(body, model, settings)
    with refusing_invalid():
        query = validated(outline, model)
    cells, others = [], {}
    for name, holds in _lists_of(model).items():
        items = getattr(query, name)  # there are some only where its key was written with escapes
        if items or (holds in _OF_CELLS and name not in lists):
            ids = [id for item in items for id in (item if holds is Holds.CELLS else [item])]
            limit_length(name, holds, len(items), settings)
            lists[name] = text_array(settings.within_length(normal_id(str(id))) for id in ids)
        if holds in _OF_CELLS:
            cells.append(lists[name])
        elif name in lists:
            texts = lists[name].to_pylist()
            others[name] = normal_keywords(texts) if holds is Holds.KEYWORDS else texts
    query = query.model_copy(update=others) if others else query
    return (
        Batch.of(query, cells, settings)
        if isinstance(query, BatchQuery)
        else query.within(settings)
    )


def validated(body: bytes | str, model: type[Query]) -> Query:
    return model.model_validate_json(body, strict=True, extra="forbid")


@functools.cache
def _lists_of(model: type[Query]) -> dict[str, Holds]:
    return {name: own for name, own in marked(model, Holds).items() if own is not Holds.NODE}


@functools.cache
def _list_start(model: type[Query]) -> re.Pattern[bytes]:
    """A key of one of its lists, up to the opening bracket."""
    return re.compile(rb'[{,]\s*+"(%b)"\s*+:\s*+\[' % "|".join(_lists_of(model)).encode())


async def _cut_out_lists(
    body: bytes, model: type[Query], settings: Settings
) -> tuple[bytes, dict[str, pa.Array]]:
    """The body's outline, and the items of each list."""
    outline: list[bytes] = []
    lists: dict[str, pa.Array] = {}
    at = 0
    while len(outline) < _MOST_LISTS:
        if not (key := _list_start(model).search(body, at, at + SMALL_BODY)):
            break
        name, first_item = key[1].decode(), key.end()
        items = await _read_list(body, first_item, model, name, settings)
        lists[name] = await _in_normal_form(items, settings)
        outline.append(body[at:first_item])
        at = items.end  # its closing bracket
    if len(body) - at > SMALL_BODY:  # too much to check in one go, and more than a query can need
        raise _overlong(body, at)
    return b"".join([*outline, body[at:]]), lists


async def _read_list(
    body: bytes, start: int, model: type[Query], name: str, settings: Settings
) -> IdList:
    holds = _lists_of(model)[name]
    width = 2 if holds is Holds.CELLS else 1
    read = functools.partial(read_id_list, body, start, width, most_items(holds, settings) + 1)
    ids = read() if len(body) <= SMALL_BODY else await asyncio.to_thread(read)
    count = ids.ids.size // width
    limit_length(name, holds, count, settings)
    if not ids.is_whole:
        raise _bad_item(body, ids.end, model, name, count)
    return ids


def warm_up() -> None:
    read_id_list(b"]", 0, 1, 1)
    json_counts(np.zeros(1))
    json_nodes(Texts.of([""]), Texts.of([""]), np.zeros(1, np.int64), b"", np.zeros(1), b"")


async def _in_normal_form(listed: IdList, settings: Settings) -> pa.Array:
    offsets = listed.ids.offsets
    needs_care = ~listed.is_plain | (offsets[1:] - offsets[:-1] > settings.max_id_bytes)
    if not needs_care.any():
        return listed.ids.arrow()
    written, parts = listed.ids.arrow().view(pa.large_binary()), []
    for rows in pieces(np.flatnonzero(needs_care), _IDS_PER_TURN):
        try:
            texts = from_json(b'["%b"]' % b'","'.join(written.take(rows).to_pylist()))
        except ValueError:
            raise HopmarkError(Code.INVALID_REQUEST, "The body is not valid JSON.") from None
        parts.append(text_array(settings.within_length(normal_id(text)) for text in texts))
        await asyncio.sleep(0)
    return pc.replace_with_mask(listed.ids.arrow(), pa.array(needs_care), pa.concat_arrays(parts))


def _bad_item(body: bytes, at: int, model: type[Query], name: str, place: int) -> HopmarkError:
    with contextlib.suppress(ValueError, RecursionError):
        item, _ = json.JSONDecoder().raw_decode(body[at : at + SMALL_BODY].decode(errors="replace"))
        try:
            validated(json.dumps({name: [item]}), model)
        except ValidationError as error:
            errors = [
                found | {"loc": (name, place, *found["loc"][2:])} if found["loc"][1:] else found
                for found in error.errors()
                if found["loc"][:1] in ((name,), ())
            ]
            if errors:
                return HopmarkError(Code.INVALID_REQUEST, explain(errors))
    return _malformed(body, at)


def _overlong(body: bytes, at: int) -> HopmarkError:
    near = quoted(body[at : at + 61].decode(errors="replace"))
    return HopmarkError(
        Code.INVALID_REQUEST,
        f"From byte {at:,}, the body has over {SMALL_BODY:,} bytes that are in none of this route's "
        f"lists, which is more than any query needs: {near}.",
    )


def _malformed(body: bytes, at: int) -> HopmarkError:
    near = quoted(body[at : at + 61].decode(errors="replace"))
    return HopmarkError(
        Code.INVALID_REQUEST,
        f"The body is malformed from byte {at:,}: {near}. It must be JSON, and each item an id, or "
        "in pairs a list of two.",
    )
