"""The nodes that match a search, whether they are in memory or in Redis."""

from typing import NamedTuple, Protocol

from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.bounds import Bounds
from hopmark.core.search.lists import Merged

Named = tuple[str, str]  # an id, and a name or ""


class Group(NamedTuple):
    """The nodes that hold all of some keywords. A search's matches are those of any of its groups."""

    keywords: tuple[str, ...]  # the rarest first, whose lists are the ones that are read
    holders: int  # of the rarest
    size: int  # where that is not known, the most that it can be
    has_lists: bool


class Candidates(Protocol):
    """Its arrays of nodes mean something only to itself."""

    groups: list[Group]
    radius: int  # of the source's label

    async def members(self, group: Group) -> Array: ...

    async def merged(self, group: Group) -> Merged:
        """The first holders in a group's lists, by their numbers in the directory."""

    async def matching(self, group: Group, numbers: Array) -> tuple[Array, Array]:
        """Those nodes, and which of them are members."""

    async def unlisted(self, group: Group, reach: float) -> Array | None:
        """Members that changes may have brought within reach; None where nothing has changed."""

    async def bounds(self, nodes: Array) -> Bounds:
        """On their distances from the source."""

    def first(self, nodes: Array, keys: Array, k: int) -> Array:
        """The places of the k with the least keys, in order, with ties by id."""

    def follow(self, nodes: Array, id: str) -> Array:
        """Which of them have a later id."""

    def seconds_to_rank(self, count: int) -> float: ...

    async def named(self, nodes: Array) -> list[Named]: ...
