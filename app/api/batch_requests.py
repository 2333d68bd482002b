"""Reads a query's JSON, without holding up the event loop.

Its long lists are cut out and read by a kernel. Pydantic checks the rest, and words the errors.
"""

import asyncio
import contextlib
import functools
import json
import re
from collections.abc import Iterator
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import BaseModel, ValidationError
from pydantic_core import from_json
from starlette.requests import Request

from hopmark.app.api.asking import Asker
from hopmark.core.errors import Code, HopmarkError, quoted, too_large
from hopmark.core.formats.text.id_lists import IdList, read_id_list
from hopmark.core.graph.ids import normal_id, text_array
from hopmark.core.graph.keywords import normal_keywords
from hopmark.core.kernels.arrays import pieces
from hopmark.core.options import explain, refusing_invalid
from hopmark.core.queries.questions import MOST_KEYWORDS, Terms
from hopmark.core.settings import Settings

Asked = TypeVar("Asked", bound=Terms)

SMALL_BODY = 1 << 16

_IDS_PER_TURN = 2048
_CELLS, _NODES = ("sources", "targets", "pairs"), ("avoid", "exclude")
_LISTS = "|".join([*_CELLS, *_NODES, "keyword"]).encode()
_LIST_START = re.compile(rb'[{,]\s*+"(%b)"\s*+:\s*+\[' % _LISTS)
_MOST_LISTS = 8  # a key may repeat, and then its last list counts


def limit_cells(cells: int, settings: Settings) -> None:
    if cells > settings.max_batch_cells:
        raise too_large("The number of cells", settings.max_batch_cells, "max_batch_cells")


def admitted_by_size(asker: Asker, request: Request) -> contextlib.AbstractContextManager[bool]:
    """It tells whether the body is a large one."""
    return admitted(asker, int(request.headers.get("content-length", SMALL_BODY + 1)) > SMALL_BODY)


@contextlib.contextmanager
def admitted(asker: Asker, is_large: bool) -> Iterator[bool]:
    with asker.large_batches if is_large else contextlib.nullcontext():
        yield is_large


async def read_request(
    body: bytes, model: type[Asked], settings: Settings
) -> tuple[Asked, dict[str, pa.Array]]:
    """The request, and apart from it a batch's lists of ids, in normal form. Pairs are flattened."""
    found: dict[str, pa.Array] = {}
    rest: list[bytes] = []
    at = 0
    while len(rest) < _MOST_LISTS and (start := _LIST_START.search(body, at, at + SMALL_BODY)):
        name = start[1].decode()
        ids = await _read_list(body, start.end(), model, name, settings)
        found[name] = await _in_normal_form(ids, settings)
        rest.append(body[at : start.end()])
        at = ids.end
    if len(body) - at > SMALL_BODY:  # too much to check in one go, and more than a query can need
        raise _overlong(body, at)
    with refusing_invalid():
        request = model.model_validate_json(b"".join([*rest, body[at:]]))
    for name, items in request:
        if name in _CELLS + _NODES and (items or (name in _CELLS and name not in found)):
            # Its key was written with escapes.
            flat = [id for item in items for id in (item if name == "pairs" else [item])]
            found[name] = text_array(settings.within_length(normal_id(str(id))) for id in flat)
    listed = {name: found[name].to_pylist() for name in _NODES if name in found}
    if "keyword" in found and not getattr(request, "keyword", ()):
        listed["keyword"] = normal_keywords(found["keyword"].to_pylist())
    if listed:
        request = request.model_copy(update=listed)
    return request, {name: found[name] for name in _CELLS if name in found}


async def _read_list(
    body: bytes, start: int, model: type[Terms], name: str, settings: Settings
) -> IdList:
    width = 2 if name == "pairs" else 1
    most = settings.max_batch_cells if name in _CELLS else settings.max_listed_nodes
    most = MOST_KEYWORDS if name == "keyword" else most
    read = functools.partial(read_id_list, body, start, width, most + 1)
    ids = read() if len(body) <= SMALL_BODY else await asyncio.to_thread(read)
    count = ids.ids.size // width
    if name in _CELLS:
        limit_cells(count, settings)
    elif name in _NODES:
        settings.limit_list(name, count)
    elif count > most:
        raise HopmarkError(Code.INVALID_REQUEST, f"keyword: List should have at most {most} items.")
    if not ids.is_whole:
        raise _bad_item(body, ids.end, model, name, count)
    return ids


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
        try:
            model.model_validate_json(json.dumps({name: [item]}))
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
        f"From byte {at:,}, the body has over {SMALL_BODY:,} bytes that are in no list of ids or "
        f"keywords, which is more than any query needs: {near}.",
    )


def _malformed(body: bytes, at: int) -> HopmarkError:
    near = quoted(body[at : at + 61].decode(errors="replace"))
    return HopmarkError(
        Code.INVALID_REQUEST,
        f"The body is malformed from byte {at:,}: {near}. It must be JSON, and each item an id, or "
        "in pairs a list of two.",
    )
