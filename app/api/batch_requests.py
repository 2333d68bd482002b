"""Reads a batch's JSON, without holding up the event loop.

Its long lists are cut out and read by a kernel. Pydantic checks the rest, and words the errors.
"""

import asyncio
import contextlib
import functools
import json
import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import BaseModel, ValidationError
from pydantic_core import from_json

from hopmark.core.errors import Code, HopmarkError, quoted, too_large
from hopmark.core.formats.text.id_lists import IdList, read_id_list
from hopmark.core.graph.ids import normal_id, text_array
from hopmark.core.kernels.arrays import pieces
from hopmark.core.options import explain
from hopmark.core.settings import Settings

SMALL_BODY = 1 << 16

_IDS_PER_TURN = 2048
_LIST_START = re.compile(rb'[{,]\s*+"(sources|targets|pairs)"\s*+:\s*+\[')
_MOST_LISTS = 8  # a key may repeat, and then its last list counts


class Batch(NamedTuple):
    lists: dict[str, pa.Array]  # of ids in normal form; pairs are flattened
    exact: bool


def limit_cells(cells: int, settings: Settings) -> None:
    if cells > settings.max_batch_cells:
        raise too_large("The number of cells", settings.max_batch_cells, "max_batch_cells")


async def read_batch(body: bytes, model: type[BaseModel], settings: Settings) -> Batch:
    found: dict[str, pa.Array] = {}
    rest: list[bytes] = []
    at = 0
    while len(rest) < _MOST_LISTS and (start := _LIST_START.search(body, at, at + SMALL_BODY)):
        name = start[1].decode()
        width = 2 if name == "pairs" else 1
        read = functools.partial(
            read_id_list, body, start.end(), width, settings.max_batch_cells + 1
        )
        ids = read() if len(body) <= SMALL_BODY else await asyncio.to_thread(read)
        limit_cells(ids.ids.size // width, settings)
        if not ids.is_whole:
            raise _bad_item(body, ids.end, model, name, ids.ids.size // width)
        found[name] = await _in_normal_form(ids, settings)
        rest.append(body[at : start.end()])
        at = ids.end
    if len(body) - at > SMALL_BODY:  # too much to check in one go, and more than a batch can need
        raise _malformed(body, at)
    try:
        request = dict(model.model_validate_json(b"".join([*rest, body[at:]])))
    except ValidationError as error:
        raise HopmarkError(Code.INVALID_REQUEST, explain(error.errors())) from None
    exact = request.pop("exact")
    for name, items in request.items():
        if items or name not in found:  # its key was written with escapes
            flat = [id for item in items for id in (item if name == "pairs" else [item])]
            found[name] = text_array(settings.within_length(normal_id(str(id))) for id in flat)
    return Batch({name: found[name] for name in request}, exact)


def warm_up() -> None:
    read_id_list(b"]", 0, 1, 1)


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


def _bad_item(body: bytes, at: int, model: type[BaseModel], name: str, place: int) -> HopmarkError:
    with contextlib.suppress(ValueError, RecursionError):
        item, _ = json.JSONDecoder().raw_decode(body[at : at + SMALL_BODY].decode(errors="replace"))
        lists: dict[str, Any] = {field: [] for field in model.model_fields if field != "exact"}
        try:
            model.model_validate_json(json.dumps(lists | {name: [item]}))
        except ValidationError as error:
            errors = [
                found | {"loc": (name, place, *found["loc"][2:])} if found["loc"][1:] else found
                for found in error.errors()
            ]
            return HopmarkError(Code.INVALID_REQUEST, explain(errors))
    return _malformed(body, at)


def _malformed(body: bytes, at: int) -> HopmarkError:
    near = quoted(body[at : at + 61].decode(errors="replace"))
    return HopmarkError(
        Code.INVALID_REQUEST,
        f"The body is malformed from byte {at:,}: {near}. It must be JSON, and each item an id, or "
        "in pairs a list of two.",
    )
