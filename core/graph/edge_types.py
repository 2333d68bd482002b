"""Edge types, and the *tag* in which an arc keeps its type and its time.

A tag is the type's number, above 40 bits of *stamp*. That counts seconds from 1, and is 0 for no time.
So tags sort by type and then by time, and that of an edge with neither is 0.
"""

from collections.abc import Sequence
from typing import NamedTuple

from hopmark.core.graph.times import EARLIEST

UNTYPED, ANY_TYPE = "", "*"
MOST_TYPES = 65_535

STAMP_BITS = 40
STAMP_MASK = (1 << STAMP_BITS) - 1
STAMP_OF_1970 = 1 - EARLIEST


def stamp_of(seconds: int | None) -> int:
    return 0 if seconds is None else seconds + STAMP_OF_1970


class TypeRule(NamedTuple):
    """Which types count, as `edge_type` and `avoid_edge_type` say it."""

    only: Sequence[str] = ()  # all, where it is empty
    avoided: Sequence[str] = ()

    def admits(self, types: Sequence[str]) -> list[bool]:
        only, avoided = set(self.only), set(self.avoided)
        if ANY_TYPE in avoided:
            return [False] * len(types)
        takes_all = not only or ANY_TYPE in only
        return [(takes_all or own in only) and own not in avoided for own in types]


ALL_TYPES = TypeRule()


class Census(NamedTuple):
    """What kinds of edge a graph has."""

    types: Sequence[str]  # by their numbers
    counts: Sequence[int]  # the edges of each
    timed: int = 0  # edges that have a time
    # No stamp lies outside these.
    earliest: int = STAMP_MASK
    latest: int = 0

    @classmethod
    def plain(cls, edges: int) -> "Census":
        return cls([UNTYPED], [edges])

    def counted(self) -> dict[str, int]:
        """Of the types that some edge has, in code-point order."""
        return dict(sorted(own for own in zip(self.types, self.counts, strict=True) if own[1]))


def too_many_types(count: int) -> str:
    return (
        f"There would be {count:,} edge types, and {MOST_TYPES:,} is the most. So many are more likely "
        "ids, times or free text than kinds of edge."
    )
