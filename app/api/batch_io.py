"""Reads a batch's JSON and writes its answer, without holding up the event loop.

Parsing a million pairs in one call would hold the GIL for a second, on a thread or not. So the
long lists of a large body are cut out, and validated a slice at a time.
"""

import asyncio
import re
from collections.abc import AsyncIterator
from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import BaseModel, ValidationError
from pydantic_core import to_json

from hopmark.core.errors import Code, HopmarkError, quoted, too_large
from hopmark.core.graph.ids import normal_id
from hopmark.core.kernels.arrays import Array, pieces
from hopmark.core.options import explain
from hopmark.core.queries.batches import Cells
from hopmark.core.queries.snapshot import Origin
from hopmark.core.settings import Settings

SMALL_BODY = 1 << 16
_CELLS_PER_PIECE = 8192
_SCALAR = rb'(?:"(?:[^"\\]++|\\.)*+"|[-+.\w]++)'
_ITEM = rb"\s*+(?:%b|\[\s*+%b\s*+,\s*+%b\s*+\])\s*+" % (_SCALAR, _SCALAR, _SCALAR)
_SLICE = re.compile(rb"(?:%b,(?!\s*+\])){1,1024}+" % _ITEM)
_LIST_START = re.compile(rb'[{,]\s*+"(\w+)"\s*+:\s*+\[')


class Batch:
    """A request's lists of ids, in normal form. A list of pairs is flattened."""

    def __init__(self, settings: Settings) -> None:
        self.exact = False
        self._settings = settings
        self._lists: dict[str, list[pa.Array]] = {}

    def count(self, name: str) -> int:
        return sum(map(len, self._lists[name]))

    def ids(self) -> pa.Array:
        """Of all the lists, end to end."""
        return pa.concat_arrays([part for parts in self._lists.values() for part in parts])

    def limit_cells(self, cells: int) -> None:
        if cells > self._settings.max_batch_cells:
            raise too_large(
                "The number of cells", self._settings.max_batch_cells, "max_batch_cells"
            )

    async def read(self, body: bytes, model: type[BaseModel]) -> "Batch":
        names = [name for name in model.model_fields if name != "exact"]
        async for part, offsets in _parts(body, names):
            try:
                request = dict(model.model_validate_json(part))
            except ValidationError as error:
                raise HopmarkError(
                    Code.INVALID_REQUEST, explain(_shifted(error, offsets))
                ) from None
            self.exact = request["exact"]
            for name in names:
                self._add(name, request[name])
                offsets[name] += len(request[name])
            self.limit_cells(max(offsets.values()))
        return self

    def _add(self, name: str, items: list[Any]) -> None:
        flat = [id for pair in items for id in pair] if items and type(items[0]) is tuple else items
        texts = list(map(str.strip, map(str, flat)))
        if (
            not "".join(texts).isascii()
            or max(map(len, texts), default=0) > self._settings.max_id_bytes
        ):
            texts = [self._settings.within_length(normal_id(text)) for text in texts]
        self._lists.setdefault(name, []).append(pa.array(texts, pa.large_string()))


async def _parts(body: bytes, names: list[str]) -> AsyncIterator[tuple[bytes, dict[str, int]]]:
    """Small requests whose lists, end to end, are the body's. The last is what is left of it."""
    offsets, rest, at = dict.fromkeys(names, 0), [], 0
    while len(body) > SMALL_BODY and (start := _LIST_START.search(body, at)):
        rest.append(body[at : start.end()])
        at, name = start.end(), start[1].decode()
        others = b"".join(b'"%b":[],' % other.encode() for other in names if other != name)
        while name in names and (items := _SLICE.match(body, at)):
            yield b'{%b"%b":[%b]}' % (others, start[1], items[0][:-1]), offsets
            at = items.end()
            await asyncio.sleep(0)
    if sum(map(len, rest)) + len(body) - at > 2 * SMALL_BODY:  # too much to validate in one go
        raise HopmarkError(
            Code.INVALID_REQUEST,
            f"The body is malformed from byte {at:,}: {quoted(body[at : at + 61].decode(errors='replace'))}. "
            "Each item must be an id, or in pairs a list of two.",
        )
    yield b"".join([*rest, body[at:]]), offsets


def _shifted(error: ValidationError, offsets: dict[str, int]) -> list[dict[str, Any]]:
    """The errors of one part, with positions counted from the start of the whole list."""
    errors = [dict(found) for found in error.errors(include_input=False)[:5]]
    for found in errors:
        match found["loc"]:
            case (str(name), int(position), *inner):
                found["loc"] = (name, position + offsets[name], *inner)
    return errors


def answer_json(cells: Cells, shape: tuple[int, ...], weighted: bool, origin: Origin) -> bytes:
    """The response's body."""
    distances = cells.distances.reshape(shape)
    if weighted:
        numbers = _nested(distances)
    else:  # integers have no infinity
        hops = np.where(np.isinf(distances), -1, distances).astype(np.int64)
        numbers = _nested(hops).replace(b"-1", b"null")
    is_exact = bool(cells.proven.all())
    return b'{"distances":%b,"exact":%b,"proven":%b,"unknown":%b,"index":%b,"revision":%d}' % (
        numbers,
        to_json(is_exact),
        b"null" if is_exact else _nested(cells.proven.reshape(shape)),
        _nested(cells.unknown.to_numpy(zero_copy_only=False)) if len(cells.unknown) else b"[]",
        to_json(origin.index),
        origin.revision,
    )


def _nested(values: Array) -> bytes:
    """JSON lists, made in pieces so that the GIL can change hands between them."""
    if values.size <= _CELLS_PER_PIECE:
        return to_json(values.tolist(), inf_nan_mode="null")
    rows = _CELLS_PER_PIECE * len(values) // values.size
    parts = (
        (_nested(piece)[1:-1] for piece in pieces(values, rows)) if rows else map(_nested, values)
    )
    return b"[%b]" % b",".join(parts)
