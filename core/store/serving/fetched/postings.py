"""Reads what `building.postings` wrote of a keyword."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic_core import from_json

from hopmark.core.kernels.arrays import Array
from hopmark.core.labels.packed.codec import Packed, from_values
from hopmark.core.sizes import CHECKSUM_BYTES
from hopmark.core.store.building.postings import COUNTS, HOLDERS_PER_FIELD
from hopmark.core.store.serving.fetched.fetcher import Fetcher

_NO_PAGES = np.empty(0, np.uint32)


@dataclass(frozen=True)
class Posting:
    """One keyword, as the catalog has it."""

    keyword: str
    count: int
    first_hubs: Array  # of its pages; empty where it has no lists
    _first_holders: bytes

    @staticmethod
    def fields(keywords: Sequence[str]) -> list[bytes]:
        return [b"k:" + keyword.encode() for keyword in keywords]

    @classmethod
    def parse(cls, keyword: str, value: bytes | None) -> "Posting":
        if value is None:
            return cls(keyword, 0, _NO_PAGES, b"[]")
        count, pages = COUNTS.unpack_from(value)
        if pages:
            return cls(keyword, count, np.frombuffer(value, np.uint32, pages, COUNTS.size), b"")
        return cls(keyword, count, _NO_PAGES, value[COUNTS.size : -CHECKSUM_BYTES])

    async def holders(self, fetcher: Fetcher) -> list[str]:
        holders: list[str] = from_json(self._first_holders or b"[]")
        for number in range(bool(self._first_holders), -(-self.count // HOLDERS_PER_FIELD)):
            field = b"h%d:%b" % (number, self.keyword.encode())
            holders += from_json((await fetcher.require(fetcher.catalog.postings, [field]))[0])
        return holders

    def page_fields(self, numbers: Iterable[int] | None = None) -> list[bytes]:
        """Of these pages, or of all."""
        keyword, pages = self.keyword.encode(), len(self.first_hubs)
        return [b"p%d:%b" % (n, keyword) for n in (range(pages) if numbers is None else numbers)]

    async def pages(self, fetcher: Fetcher, numbers: Iterable[int]) -> Packed:
        return from_values(
            await fetcher.require(fetcher.catalog.postings, self.page_fields(numbers))
        )
