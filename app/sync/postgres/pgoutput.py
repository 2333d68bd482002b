"""The messages of `pgoutput`, in version 1 of its protocol.

PostgreSQL's manual gives them under "Logical Replication Message Formats". A transaction is sent
whole once it has committed, in the order of commits.
"""

import struct
from typing import NamedTuple

Cells = list[bytes | None]  # None for NULL, and for a long value that an update left as it was

_UINT16, _UINT32, _UINT64 = (struct.Struct(f"!{code}").unpack_from for code in "HIQ")


class Begin(NamedTuple):
    transaction: int  # the lower 32 bits of its id


class Commit(NamedTuple):
    position: int  # just after it


class Relation(NamedTuple):
    """It comes before a table's first row, and again once the table has been altered."""

    oid: int
    columns: list[str]
    identity: set[str]


class RowChange(NamedTuple):
    oid: int
    rows: list[Cells]  # as it was, where that is sent; and as it is, unless it is deleted
    is_insert: bool


class Truncate(NamedTuple):
    oids: list[int]


Message = Begin | Commit | Relation | RowChange | Truncate


def decoded(data: bytes) -> Message | None:
    """None for a message that says nothing of rows."""
    kind = data[:1]
    if kind in b"IUD":
        return RowChange(_UINT32(data, 1)[0], _rows(data), kind == b"I")
    if kind == b"B":
        return Begin(_UINT32(data, 17)[0])
    if kind == b"C":
        return Commit(_UINT64(data, 10)[0])
    if kind == b"R":
        return _relation(data)
    if kind == b"T":
        return Truncate([_UINT32(data, at)[0] for at in range(6, len(data), 4)])
    return None


def _rows(data: bytes) -> list[Cells]:
    rows, at = [], 5
    while at < len(data):
        (count,) = _UINT16(data, at + 1)
        at += 3
        cells: Cells = [None] * count
        for column in range(count):
            if data[at] == ord("t"):
                start = at + 5
                at = start + _UINT32(data, at + 1)[0]
                cells[column] = data[start:at]
            else:
                at += 1
        rows.append(cells)
    return rows


def _relation(data: bytes) -> Relation:
    after_names = data.index(0, data.index(0, 5) + 1) + 1
    relation, at = Relation(_UINT32(data, 1)[0], [], set()), after_names + 3
    for _ in range(_UINT16(data, after_names + 1)[0]):
        end = data.index(0, at + 1)
        relation.columns.append(name := data[at + 1 : end].decode())
        if data[at] & 1:
            relation.identity.add(name)
        at = end + 9
    return relation
