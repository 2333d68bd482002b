"""Each keyword's holders and lists in Redis.

The field `k:<keyword>` has the number of holders and of pages, the first hub of each page, and,
where there are no pages, the first holders. `h<n>:<keyword>` has further holders, as a JSON list
of ids, and `p<n>:<keyword>` a page of lists.
"""

import itertools
import struct
from collections.abc import Iterable, Iterator

import numpy as np
from pydantic_core import to_json

from hopmark.core.kernels.arrays import pieces
from hopmark.core.search.directory import Directory
from hopmark.core.search.lists import Lists

COUNTS = struct.Struct("<II")
HOLDERS_PER_FIELD = 4096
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
        b"h%d:%b" % (number, keyword): to_json(holders[start : start + HOLDERS_PER_FIELD])
        for number, start in enumerate(range(0, len(holders), HOLDERS_PER_FIELD))
    }
    pages = len(lists.first_hubs) if lists else 0
    rest = lists.first_hubs.tobytes() if lists else fields.pop(b"h0:" + keyword)
    fields[b"k:" + keyword] = COUNTS.pack(len(holders), pages) + rest
    if lists:
        fields |= {b"p%d:%b" % (page, keyword): lists.pages.value(page) for page in range(pages)}
    return fields
