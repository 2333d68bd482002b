"""What the formats share whose nodes are the numbers 1 to n."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.errors import quoted
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.report import invalid
from hopmark.core.formats.text.interning import Place
from hopmark.core.formats.text.scanner import BLANKS, Dialect
from hopmark.core.formats.text.text_grid import TextGrid, scan
from hopmark.core.kernels.arrays import Array


def word_rows(text: bytes, comment: str, limits: Limits) -> TextGrid:
    return scan(text, Dialect(BLANKS, 0, ord(comment)), limits)


def counts_in(words: list[str], place: str, wanted: str) -> list[int]:
    if not words or not all(word.isascii() and word.isdigit() and len(word) < 19 for word in words):
        raise invalid(f"The counts on {place} are missing or wrong. It should be {wanted}.")
    return [int(word) for word in words]


def numbered_ids(nodes: int, text: bytes, limits: Limits) -> pa.LargeStringArray:
    """The ids 1 to n. A few bytes can declare billions, hence the limit."""
    if nodes > max(len(text), limits.max_unlisted_nodes):
        raise limits.exceeded(
            f"The count of {nodes:,} nodes in so small a file", "max_unlisted_nodes"
        )
    return pa.array(np.arange(1, nodes + 1)).cast(pa.large_string())


def node_numbers(words: pa.Array, nodes: int, place: Place) -> Array:
    """Positions from 0, of nodes that are numbered from 1."""
    is_whole = pc.and_(pc.ascii_is_decimal(words), pc.less(pc.binary_length(words), 19))
    numbers: Array = pc.if_else(is_whole, words, "0").cast(pa.int64()).to_numpy()
    for row in np.flatnonzero((numbers < 1) | (numbers > nodes))[:1]:
        word = words[row].as_py()
        fault = (
            f"{quoted(word)} is not a node from 1 to {nodes:,}"
            if word
            else "an end of the edge is missing"
        )
        raise invalid(f"On {place(row)}, {fault}.")
    return (numbers - 1).astype(np.int32)


def require_count(found: int, declared: int, what: str) -> None:
    if found != declared:
        cause = (
            "It is truncated, or that count is wrong."
            if found < declared
            else "Correct that count."
        )
        raise invalid(f"The file declares {declared:,} {what} but has {found:,}. {cause}")
