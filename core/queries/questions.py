"""What a caller may ask, checked and in normal form: for a query string, for JSON, and for `Index`."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from hopmark.core.graph.ids import normal_id
from hopmark.core.graph.keywords import normal_keywords
from hopmark.core.graph.rounding import ROUNDING
from hopmark.core.graph.routes import Direction

MOST_KEYWORDS = 64

_Normal = AfterValidator(normal_id)
NodeId = Annotated[str, Field(min_length=1, description="A node's id.", examples=["1"]), _Normal]
OtherId = Annotated[NodeId, Field(examples=["42"])]
AVOID: Any = Field(
    default_factory=list, fail_fast=True, description="Answer as if these had no edges. May repeat."
)
EXCLUDE: Any = Field(
    default_factory=list, fail_fast=True, description="Leave these out of the results. May repeat."
)
KEYWORDS: Any = Field(
    default_factory=list, max_length=MOST_KEYWORDS, description="May repeat.", examples=[["chess"]]
)
Length = Annotated[float | None, Field(ge=0, allow_inf_nan=False, description="Inclusive.")]
Exact = Annotated[
    bool, Field(description="On a sketch, search the graph wherever the answer is not proven.")
]
Mutual = Annotated[bool, Field(description="Also count the mutual neighbours.")]
Most = Annotated[int, Field(ge=1, description="The most results to give, up to 1,000.")]
Cursor = Annotated[str | None, Field(description="The `next` of the page before.")]


class Terms(BaseModel):
    """How the graph is to be seen."""

    model_config = ConfigDict(frozen=True)

    direction: Direction = Field(
        "out", description="`in` reverses every edge, and `both` lets it run both ways."
    )
    avoid: list[Annotated[str, _Normal]] = AVOID

    @property
    def needs_graph(self) -> bool:
        """Whether labels alone cannot answer. The answer is then exact."""
        return bool(self.avoid) or self.direction == "both"

    def texts(self) -> Iterator[str]:
        """Its ids and keywords."""
        given = self.__dict__
        yield from (given[name] for name in ("id", "source", "target") if name in given)
        for name in ("keyword", "avoid", "exclude"):
            yield from given.get(name, ())

    def gist(self) -> list[Any]:
        """What decides the order of its results. A cursor holds only where this is the same."""
        names = "id", "source", "target", "direction", "keyword", "match", "prefix"
        return [self.__dict__.get(name) for name in names]


class Bounded(Terms):
    max_distance: Length = None

    @property
    def reach(self) -> float:
        return math.inf if self.max_distance is None else self.max_distance * ROUNDING


PLAIN = Bounded()


class _Source(BaseModel):
    source: NodeId


class _Pair(_Source):
    target: OtherId


class _Node(BaseModel):
    id: NodeId


class _Page(BaseModel):
    limit: Most = 100
    cursor: Cursor = None


class _Matching(_Source):
    keyword: Annotated[list[str], AfterValidator(normal_keywords)] = KEYWORDS
    match: Literal["all", "any"] = Field("all", description="How many keywords must be held.")
    k: Most = 10
    exclude: list[Annotated[str, _Normal]] = EXCLUDE

    @property
    def groups(self) -> list[list[str]]:
        """A match holds all keywords of any of these."""
        if self.match == "all" or not self.keyword:
            return [self.keyword]
        return [[keyword] for keyword in self.keyword]


# Fields come in the reverse order of the bases.
class DistanceQuestion(Bounded, _Pair):
    exact: Exact = False


class PathQuestion(Bounded, _Pair):
    pass


class PathsQuestion(Bounded, _Pair):
    limit: Most = 10


class NeighborsQuestion(Terms, _Page, _Node):
    pass


class MutualQuestion(Terms, _Page, _Pair):
    pass


class SuggestionsQuestion(Terms, _Matching):
    pass


class SearchQuestion(Bounded, _Matching):
    min_distance: Length = None
    prefix: str = Field(
        "", max_length=256, description="Each of its words must start a word of the name."
    )
    include_source: bool = Field(False, description="Let the source be a result.")
    include_unreachable: bool = Field(False, description="Matches with no route come last.")
    mutual: Mutual = False
    exact: Exact = False
    cursor: Cursor = None

    @property
    def needs_graph(self) -> bool:
        narrowed = self.prefix or self.exclude or self.min_distance or self.include_unreachable
        return super().needs_graph or bool(narrowed) or not self.keyword
