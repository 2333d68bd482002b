"""A sorted table in Redis.

Each field is a page of rows, as a JSON object of columns. The first key of every page is kept in
a directory, which an API process reads once.
"""

from collections.abc import Iterator

import pyarrow as pa
from pydantic_core import to_json

from hopmark.core.store.building.bundles import Register
from hopmark.core.store.building.mappings import write_mapping
from hopmark.core.store.connection import Store
from hopmark.core.store.records import Pages

ROWS_PER_PAGE = 32
KEYS_PER_DIRECTORY_PAGE = 4096
_ROWS_PER_CONVERSION = ROWS_PER_PAGE * 16  # too few to set off the garbage collector


def write_pages(store: Store, register: Register, table: pa.Table) -> Pages:
    """Store a table that is sorted by its first column."""

    def fields() -> Iterator[tuple[bytes, bytes]]:
        firsts: list[str] = []
        for start in range(0, len(table), _ROWS_PER_CONVERSION):
            columns = table.slice(start, _ROWS_PER_CONVERSION).to_pydict()
            keys = columns[table.column_names[0]]
            for row in range(0, len(keys), ROWS_PER_PAGE):
                page = {name: cells[row : row + ROWS_PER_PAGE] for name, cells in columns.items()}
                yield b"%d" % len(firsts), to_json(page)
                firsts.append(keys[row])
        for number, start in enumerate(range(0, len(firsts), KEYS_PER_DIRECTORY_PAGE)):
            yield b"d%d" % number, to_json(firsts[start : start + KEYS_PER_DIRECTORY_PAGE])

    shards, _ = write_mapping(store, register, fields(), table.nbytes // 2)
    return Pages(**dict(shards), rows=len(table), key=table.column_names[0])
