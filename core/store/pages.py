"""A sorted table in Redis: read by row number, by key, or from a key on.

Each field is a page of rows, as a JSON object of columns. The first key of every page is kept in
a directory, which an API process reads once.
"""

import bisect
from collections.abc import AsyncGenerator, Iterable, Iterator
from typing import Any

import pyarrow as pa
from pydantic_core import from_json, to_json

from hopmark.core.store.bundles import Register
from hopmark.core.store.connection import Store
from hopmark.core.store.mappings import write_mapping
from hopmark.core.store.records import Pages
from hopmark.core.store.view import View

Row = dict[str, Any]

_ROWS_PER_PAGE = 32
_KEYS_PER_DIRECTORY_PAGE = 4096
_ROWS_PER_CONVERSION = _ROWS_PER_PAGE * 1024
_PAGES_PER_READ = 256


def write_pages(store: Store, register: Register, table: pa.Table) -> Pages:
    """Store a table that is sorted by its first column."""

    def fields() -> Iterator[tuple[bytes, bytes]]:
        firsts: list[str] = []
        for start in range(0, len(table), _ROWS_PER_CONVERSION):
            columns = table.slice(start, _ROWS_PER_CONVERSION).to_pydict()
            keys = columns[table.column_names[0]]
            for row in range(0, len(keys), _ROWS_PER_PAGE):
                page = {name: cells[row : row + _ROWS_PER_PAGE] for name, cells in columns.items()}
                yield b"%d" % len(firsts), to_json(page)
                firsts.append(keys[row])
        for number, start in enumerate(range(0, len(firsts), _KEYS_PER_DIRECTORY_PAGE)):
            yield b"d%d" % number, to_json(firsts[start : start + _KEYS_PER_DIRECTORY_PAGE])

    shards, _ = write_mapping(store, register, fields(), table.nbytes // 2)
    return Pages(**dict(shards), rows=len(table), key=table.column_names[0])


class PageReader:
    def __init__(self, view: View, pages: Pages) -> None:
        self._view = view
        self._pages = pages

    async def at(self, rows: Iterable[int]) -> list[Row]:
        places = [divmod(row, _ROWS_PER_PAGE) for row in rows]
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
        values = await self._view.require(self._pages, [b"%d" % number for number in wanted])
        return dict(zip(wanted, map(from_json, values), strict=True))

    async def _directory(self) -> list[str]:
        async def load() -> list[str]:
            count = -(-self._pages.rows // (_ROWS_PER_PAGE * _KEYS_PER_DIRECTORY_PAGE))
            values = await self._view.require(self._pages, [b"d%d" % n for n in range(count)])
            return [key for value in values for key in from_json(value)]

        return await self._view.cached(self._pages, load)


def _row(page: dict[str, list[Any]], row: int) -> Row:
    return {name: cells[row] for name, cells in page.items()}
