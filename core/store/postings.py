"""Each keyword's holders and lists in Redis.

The field `k:<keyword>` has the number of holders and of pages, the first hub of each page, and,
where there are no pages, the first holders. `h<n>:<keyword>` has further holders, as a JSON list
of ids, and `p<n>:<keyword>` a page of lists.
"""

import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic_core import from_json, to_json

from hopmark.core.kernels.arrays import Array
from hopmark.core.labels.packed.codec import Packed, from_values
from hopmark.core.search.catalog import Catalog
from hopmark.core.search.lists import Lists
from hopmark.core.sizes import CHECKSUM_BYTES
from hopmark.core.store.reader import View

_COUNTS = struct.Struct("<II")
_HOLDERS_PER_FIELD = 4096
_KEYWORDS_PER_CONVERSION = 1024


def posting_values(catalog: Catalog, lists: dict[int, Lists]) -> dict[bytes, bytes]:
    values: dict[bytes, bytes] = {}
    ids = catalog.nodes["id"].combine_chunks()
    for first in range(0, len(catalog.keywords), _KEYWORDS_PER_CONVERSION):
        part = catalog.keywords.slice(first, _KEYWORDS_PER_CONVERSION).to_pydict()
        holders = ids.take(
            catalog.holders.slice(first, _KEYWORDS_PER_CONVERSION).flatten()
        ).to_pylist()
        start = 0
        for row, (keyword, count) in enumerate(zip(*part.values(), strict=True), first):
            values |= _fields(
                keyword.encode(), holders[start : start + count], lists.pop(row, None)
            )
            start += count
    return values


def _fields(keyword: bytes, holders: list[str], lists: Lists | None) -> dict[bytes, bytes]:
    fields = {
        b"h%d:%b" % (number, keyword): to_json(holders[start : start + _HOLDERS_PER_FIELD])
        for number, start in enumerate(range(0, len(holders), _HOLDERS_PER_FIELD))
    }
    pages = len(lists.first_hubs) if lists else 0
    rest = lists.first_hubs.tobytes() if lists else fields.pop(b"h0:" + keyword)
    fields[b"k:" + keyword] = _COUNTS.pack(len(holders), pages) + rest
    if lists:
        fields |= {b"p%d:%b" % (page, keyword): lists.pages.value(page) for page in range(pages)}
    return fields


@dataclass(frozen=True)
class Posting:
    """One keyword, as the catalog has it."""

    keyword: str
    count: int
    first_hubs: Array | None  # of its pages, where it has lists
    _first_holders: bytes

    @staticmethod
    def fields(keywords: Sequence[str]) -> list[bytes]:
        return [b"k:" + keyword.encode() for keyword in keywords]

    @classmethod
    def parse(cls, keyword: str, value: bytes | None) -> "Posting":
        if value is None:
            return cls(keyword, 0, None, b"[]")
        count, pages = _COUNTS.unpack_from(value)
        if pages:
            return cls(keyword, count, np.frombuffer(value, np.uint32, pages, _COUNTS.size), b"")
        return cls(keyword, count, None, value[_COUNTS.size : -CHECKSUM_BYTES])

    async def holders(self, view: View) -> list[str]:
        holders: list[str] = from_json(self._first_holders or b"[]")
        for number in range(bool(self._first_holders), -(-self.count // _HOLDERS_PER_FIELD)):
            field = b"h%d:%b" % (number, self.keyword.encode())
            holders += from_json((await view.require(view.catalog.postings, [field]))[0])
        return holders

    async def pages(self, view: View, numbers: Iterable[int]) -> Packed:
        keyword = self.keyword.encode()
        fields = [b"p%d:%b" % (number, keyword) for number in numbers]
        return from_values(await view.require(view.catalog.postings, fields))
