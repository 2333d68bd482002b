"""Numbers the distinct ids of a file, in their normal form."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.errors import quoted
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.report import invalid
from hopmark.core.graph.ids import text_array, to_arrays
from hopmark.core.graph.normal_forms import normal_id
from hopmark.core.kernels.arrays import Array, pieces, u64
from hopmark.core.kernels.jit import kernel
from hopmark.core.kernels.threads import available_cores, in_order

Place = Callable[[int], str]  # where a row is in the file, such as "line 7"

_SPARSEST = 4  # the largest number worth a table, as a multiple of the cells
_ROWS_OF_NUMBERS, _ROWS_OF_WORDS = 1 << 18, 1 << 24  # in a piece
_ZERO = ord("0")


def file_texts(texts: Iterable[str]) -> pa.LargeStringArray:
    """Texts from a format with escapes, which can spell what is not Unicode."""
    try:
        return text_array(texts)
    except UnicodeEncodeError as error:
        raise invalid(f"The text {quoted(error.object)} is not valid Unicode.") from None


def prefixed(ids: pa.Array, prefix: str) -> pa.LargeStringArray:
    return pc.binary_join_element_wise(pa.scalar(prefix, ids.type), ids, pa.scalar("", ids.type))


class Columns(NamedTuple):
    """Some columns of a table, which may be too large to have whole."""

    rows: int
    width: int
    read: Callable[[slice], list[pa.Array]]

    @classmethod
    def of(cls, columns: list[pa.Array]) -> "Columns":
        return cls(len(columns[0]), len(columns), lambda rows: [own[rows] for own in columns])

    def pieces(self, size: int) -> list[slice]:
        return [slice(start, start + size) for start in range(0, self.rows, size)]


def number_limit(cells: int) -> int:
    """Below which numbers suit `intern_numbers`."""
    return min(_SPARSEST * cells, 2**31 - 1)


def intern(columns: list[pa.Array] | Columns) -> tuple[pa.LargeStringArray, list[Array]]:
    """The distinct texts of some columns, and each column as positions among them."""
    table = columns if isinstance(columns, Columns) else Columns.of(columns)
    codes = [np.empty(table.rows, np.int32) for _ in range(table.width)]
    limit = number_limit(table.rows * table.width)

    def are_numbers(rows: slice) -> bool:
        own = zip(table.read(rows), codes, strict=True)
        return all(_as_numbers(*_read_only(cells), limit, into[rows]) for cells, into in own)

    parts = table.pieces(_ROWS_OF_NUMBERS)
    if limit and all(in_order(are_numbers, parts, min(available_cores(), len(parts)))):
        return intern_numbers(codes)
    texts = text_array()
    for rows in table.pieces(_ROWS_OF_WORDS):  # those that are known keep their places
        encoded = pa.concat_arrays([texts, *table.read(rows)]).dictionary_encode()
        found = encoded.indices.to_numpy()[len(texts) :].reshape(table.width, -1)
        for into, own in zip(codes, found, strict=True):
            into[rows] = own
        texts = encoded.dictionary
    return texts, codes


def _read_only(column: pa.Array) -> tuple[Array, Array]:
    """Always the same types, so that the kernel is compiled once."""
    arrays = to_arrays(column)
    for array in arrays:
        array.flags.writeable = False
    return arrays


@kernel
def _as_numbers(offsets: Array, data: Array, limit: int, numbers: Array) -> bool:
    """Whether every text is a number below `limit`, spelled the one way that it is printed."""
    for row in range(len(numbers)):
        start, stop = u64(offsets[row]), u64(offsets[row + 1])
        if not 0 < stop - start <= 10 or (stop - start > 1 and data[start] == _ZERO):
            return False
        number = 0
        for place in range(start, stop):
            if not _ZERO <= data[place] <= _ZERO + 9:
                return False
            number = 10 * number + data[place] - _ZERO
        if number >= limit:
            return False
        numbers[row] = number
    return True


def intern_numbers(columns: list[Array]) -> tuple[pa.LargeStringArray, list[Array]]:
    """Most large files number their nodes. A table by number is several times faster than hashing.

    The columns are int32, and are overwritten.
    """
    is_used = np.zeros(max(int(column.max(initial=0)) for column in columns) + 1, np.bool_)
    parts = [part for column in columns for part in pieces(column, _ROWS_OF_NUMBERS)]
    for piece in parts:
        is_used[piece] = True
    ids = pa.array(np.flatnonzero(is_used)).cast(pa.large_string())
    if len(ids) == len(is_used):
        return ids, columns
    positions = np.cumsum(is_used, dtype=np.int32) - 1
    for piece in parts:
        piece[:] = positions[piece]
    return ids, columns


def intern_ids(
    columns: list[pa.Array] | Columns, place: Place, limits: Limits, if_missing: str = ""
) -> tuple[pa.LargeStringArray, list[Array]]:
    """Like `intern`, for ids: they are normalised, and one that cannot be an id is refused."""
    ids, codes = intern(columns)
    suspect = pc.match_substring_regex(ids, r"[^ -~]|^ | $")
    if pc.any(suspect).as_py():
        normal = pa.array(map(normal_id, ids.filter(suspect).to_pylist()), pa.large_string())
        ids, (merged,) = intern([pc.replace_with_mask(ids, suspect, normal)])
        codes = [merged[column] for column in codes]

    def first_use(faulty: pa.Array) -> tuple[str, str] | None:
        is_faulty = faulty.to_numpy(zero_copy_only=False)
        if not is_faulty.any():
            return None
        uses = [
            (int(row), column[row])
            for column in codes
            for row in np.flatnonzero(is_faulty[column])[:1]
        ]
        row, code = min(uses)
        return place(row), quoted(ids[code].as_py())

    sizes = pc.binary_length(ids)
    if use := first_use(pc.equal(sizes, 0)):
        raise invalid(f"An id is missing on {use[0]}. Complete that row, or remove it.{if_missing}")
    if use := first_use(pc.greater(sizes, limits.max_id_bytes)):
        raise limits.exceeded(f"The id {use[1]} on {use[0]}", "max_id_bytes")
    if use := first_use(pc.match_substring(ids, "\n")):
        raise invalid(f"The id {use[1]} on {use[0]} spans lines. Look there for a stray quote.")
    return ids, codes
