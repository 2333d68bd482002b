"""Reads a sorted table that `building.pages` wrote: by row number, by key, or from a key on."""

import bisect
from collections.abc import AsyncGenerator, Iterable
from typing import Any

from pydantic_core import from_json

from hopmark.core.store.building.pages import KEYS_PER_DIRECTORY_PAGE, ROWS_PER_PAGE
from hopmark.core.store.records import Pages
from hopmark.core.store.serving.fetched.fetcher import Fetcher

Row = dict[str, Any]

_PAGES_PER_READ = 256


class PageReader:
    def __init__(self, fetcher: Fetcher, pages: Pages) -> None:
        self._fetcher = fetcher
        self._pages = pages

    async def at(self, rows: Iterable[int]) -> list[Row]:
        places = [divmod(row, ROWS_PER_PAGE) for row in rows]
        pages = await self._read(page for page, _ in places)
        return [_row(pages[page], row) for page, row in places]

    async def find(self, keys: Iterable[str]) -> dict[str, Row]:
        """The rows of those keys that are in the table."""
        directory = await self._directory()
        wanted: dict[int, list[str]] = {}
        for key in keys:
            if number := bisect.bisect_right(directory, key):
                wanted.setdefault(number - 1, []).append(key)
        found, numbers = {}, list(wanted)
        for start in range(0, len(numbers), _PAGES_PER_READ):
            for number, page in (
                await self._read(numbers[start : start + _PAGES_PER_READ])
            ).items():
                column = page[self._pages.key]
                for key in wanted[number]:
                    row = bisect.bisect_left(column, key)
                    if column[row : row + 1] == [key]:
                        found[key] = _row(page, row)
        return found

    async def starting_with(self, prefix: str) -> AsyncGenerator[list[Row], None]:
        """The rows whose key has a prefix, in order, a few pages at a time."""
        directory = await self._directory()
        first = max(bisect.bisect_left(directory, prefix) - 1, 0)
        stop = bisect.bisect_right(directory, prefix, key=lambda key: key[: len(prefix)])
        count = 2
        while first < stop:
            pages = await self._read(range(first, min(first + count, stop)))
            yield [
                _row(page, row)
                for page in pages.values()
                for row, key in enumerate(page[self._pages.key])
                if key.startswith(prefix)
            ]
            first, count = first + count, min(2 * count, _PAGES_PER_READ)

    async def _read(self, numbers: Iterable[int]) -> dict[int, dict[str, list[Any]]]:
        wanted = list(dict.fromkeys(numbers))
        values = await self._fetcher.require(self._pages, [b"%d" % number for number in wanted])
        return dict(zip(wanted, map(from_json, values), strict=True))

    async def _directory(self) -> list[str]:
        async def load() -> list[str]:
            count = -(-self._pages.rows // (ROWS_PER_PAGE * KEYS_PER_DIRECTORY_PAGE))
            values = await self._fetcher.require(self._pages, [b"d%d" % n for n in range(count)])
            return [key for value in values for key in from_json(value)]

        return await self._fetcher.cached(self._pages, load)


def _row(page: dict[str, list[Any]], row: int) -> Row:
    return {name: cells[row] for name, cells in page.items()}
