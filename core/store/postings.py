"""Each keyword's holders and lists in Redis.

The field `k:<keyword>` has the number of holders and of pages, the first hub of each page, and,
where there are no pages, the first holders. `h<n>:<keyword>` has further holders, as a JSON list
of ids, and `p<n>:<keyword>` a page of lists.
"""

import itertools
import struct
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic_core import from_json, to_json

from hopmark.core.kernels.arrays import Array, pieces
from hopmark.core.labels.packed.codec import Packed, from_values
from hopmark.core.search.directory import Directory
from hopmark.core.search.lists import Lists
from hopmark.core.sizes import CHECKSUM_BYTES
from hopmark.core.store.view import View

_COUNTS = struct.Struct("<II")
_HOLDERS_PER_FIELD = 4096
_KEYWORDS_PER_CONVERSION = 1024


def posting_fields(
    directory: Directory, lists: Iterable[tuple[int, Lists]]
) -> Iterator[tuple[bytes, bytes]]:
    """Each keyword's lists are let go once their fields are made."""
    ids, (offsets, nodes) = directory.ids.texts.arrow(), directory.holders
    is_left = np.diff(offsets) > 0
    for number, own in lists:
        keyword, holders = directory.keywords.texts.at(number), directory.holders.at(number)
        yield from _fields(keyword.encode(), ids.take(holders).to_pylist(), own).items()
        is_left[number] = False
    for numbers in pieces(np.flatnonzero(is_left), _KEYWORDS_PER_CONVERSION):
        rows = list(map(directory.holders.at, numbers.tolist()))
        names = iter(ids.take(np.concatenate([nodes[:0], *rows])).to_pylist())
        for keyword, row in zip(directory.keywords.texts.take(numbers), rows, strict=True):
            yield from _fields(
                keyword.encode(), list(itertools.islice(names, len(row))), None
            ).items()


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

    def page_fields(self, numbers: Iterable[int] | None = None) -> list[bytes]:
        """Of these pages, or of all."""
        keyword, pages = (
            self.keyword.encode(),
            0 if self.first_hubs is None else len(self.first_hubs),
        )
        return [b"p%d:%b" % (n, keyword) for n in (range(pages) if numbers is None else numbers)]

    async def pages(self, view: View, numbers: Iterable[int]) -> Packed:
        return from_values(await view.require(view.catalog.postings, self.page_fields(numbers)))
