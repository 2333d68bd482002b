"""What a question may ask of an index: one revision of it, whether at hand or in Redis."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import pyarrow as pa

from hopmark.core.kernels.arrays import Array
from hopmark.core.queries.models import SearchQuery
from hopmark.core.queries.pace import ENDLESS, Pace
from hopmark.core.search.lists import Merged

if TYPE_CHECKING:
    from hopmark.core.queries.in_memory import InMemory

Named = tuple[str, str]  # an id, and a name or ""


@dataclass(slots=True)
class Origin:
    """What every answer says of where it comes from."""

    index: str
    revision: int

    def fields(self) -> dict[str, Any]:
        return {"index": self.index, "revision": self.revision}


class Estimates(NamedTuple):
    distances: Array
    proven: Array


class Counts(NamedTuple):
    nodes: int
    edges: int
    keywords: int


class Group(NamedTuple):
    """The nodes that hold all of some keywords. A search's matches are those of any of its groups."""

    keywords: tuple[str, ...]  # the rarest first, whose lists are the ones that are read
    holders: int  # of the rarest
    size: int  # where that is not known, the most that it can be
    has_lists: bool


class Seeker(Protocol):
    """The inputs of one search. Its arrays of nodes mean something only to itself."""

    groups: list[Group]
    radius: int  # of the source's label

    async def members(self, group: Group) -> Array: ...

    async def merged(self, group: Group) -> Merged:
        """The first holders in a group's lists, by their numbers in the directory."""

    async def matching(self, group: Group, numbers: Array) -> tuple[Array, Array]:
        """Those nodes, and which of them are members."""

    async def unlisted(self, group: Group, reach: float) -> Array | None:
        """Members that changes may have brought within reach; None where nothing has changed."""

    async def estimates(self, nodes: Array) -> Estimates: ...

    def first(self, nodes: Array, keys: Array, k: int) -> Array:
        """The places of the k with the least keys, in order, with ties by id."""

    def follow(self, nodes: Array, id: str) -> Array:
        """Which of them have a later id."""

    def seconds_to_rank(self, count: int) -> float: ...

    async def named(self, nodes: Array) -> list[Named]: ...


class Snapshot(Protocol):
    """Ids and keywords come in normal form. An unknown id raises `unknown_node`, but in a batch."""

    pace: Pace
    directed: bool
    weighted: bool
    least_radius: int
    # If so, an estimate that is not proven may be too short, and only a search may answer.
    must_prove: bool
    # The work that a search may spend on proving estimates, where the question does not ask for it.
    proof_work: int
    # Names the estimates that rank its searches. Empty where it ranks by true distances.
    estimates_id: str

    @property
    def origin(self) -> Origin: ...

    async def in_memory(self) -> "InMemory":
        """The same revision, with its graph at hand."""

    async def estimate(self, source: str, target: str) -> tuple[float, bool]: ...

    async def estimates(
        self, ids: pa.Array, sources: Array, targets: Array
    ) -> tuple[Estimates, Array]:
        """For pairs of positions in `ids`; and which ids are known. The others' cells are infinite."""

    async def seeker(self, query: SearchQuery) -> Seeker:
        """Only a snapshot in memory takes a question that `needs_graph`."""

    async def node(self, id: str) -> dict[str, Any]:
        """Its id, name, keywords and degrees."""

    async def ids_starting(self, prefix: str, limit: int) -> list[Named]: ...

    async def names_starting(self, prefix: str, limit: int) -> list[Named]: ...

    async def keywords_starting(self, prefix: str, limit: int) -> list[tuple[str, int]]: ...

    async def holder_counts(self, keywords: list[str]) -> list[int]: ...

    async def counts(self) -> Counts: ...


def as_number(distance: float, weighted: bool) -> int | float | None:
    """Hops are integers, and no route is null."""
    if distance == math.inf:
        return None
    return distance if weighted else int(distance)


def as_node(node: Named) -> dict[str, Any]:
    return {"id": node[0], "name": node[1] or None}


def work_for_proofs(snapshot: Snapshot, exact: bool) -> int:
    return ENDLESS if exact or snapshot.must_prove else snapshot.proof_work
