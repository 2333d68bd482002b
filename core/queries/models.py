"""Each query and its filter, declared once: for a query string, for JSON, and for `Index`.

Parsing, limits, cursors, the OpenAPI document, the clients and the commands' flags all follow from
these fields and their marks. Nothing here imports Numba or NumPy, so a client can use it too.
"""

import datetime
import enum
import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, TypedDict, TypeVar, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, GetPydanticSchema
from pydantic_core import core_schema

from hopmark.core.conversion import Ids, options
from hopmark.core.errors import Code, HopmarkError, too_large
from hopmark.core.graph.change_bodies import ID_IN_JSON, Id, Time, example
from hopmark.core.graph.direction import Direction
from hopmark.core.graph.normal_forms import normal_id, normal_keyword, normal_keywords
from hopmark.core.graph.rounding import ROUNDING
from hopmark.core.settings import Settings

Mark = TypeVar("Mark")

Ties = Literal["id", "mutual"]
Order = Literal["id", "newest", "oldest"]

MOST_KEYWORDS = 64


class Holds(enum.Enum):
    """Marks a field of ids, keywords or types, which callers may give in many forms, and settings limit."""

    NODE = enum.auto()
    NODES = enum.auto()
    KEYWORDS = enum.auto()
    TYPES = enum.auto()
    CELL_ENDS = enum.auto()  # a matrix's sources or targets
    CELLS = enum.auto()  # pairs of ids


@dataclass(frozen=True)
class PageSize:
    """Marks a field that HOPMARK_MAX_K limits."""


@dataclass(frozen=True)
class Orders:
    """Marks a field that decides the order of results, so that a cursor holds only while it is the same."""

    place: int  # in the fingerprint. Cursors outlive a release, so a new field takes a new one.


@dataclass(frozen=True)
class ByLabels:
    """Marks an option that labels alone can honour. With any other, a query is exact, and needs the graph."""


_RELEASED_PLACES = 7  # which every fingerprint has


def _text(least_length: int = 0) -> GetPydanticSchema:
    """JSON may also give a whole number."""
    text = core_schema.str_schema(min_length=least_length)
    return GetPydanticSchema(lambda *_: core_schema.json_or_python_schema(ID_IN_JSON, text))


def _list(description: str, **more: Any) -> Any:
    return Field(default_factory=list, fail_fast=True, description=description, **more)


def _list_or_none(description: str) -> Any:
    """Where an empty list does not mean the same as none, it is None until it is given."""
    return Field(default_factory=lambda: None, fail_fast=True, description=description)


def _one_keyword(text: str | int) -> str:
    if keyword := normal_keyword(str(text)):
        return keyword
    raise ValueError("It may not be empty")


_NORMAL_ID = AfterValidator(normal_id)
_NodeId = Annotated[
    str, _text(1), _NORMAL_ID, Holds.NODE, Field(description="A node's id.", examples=["1"])
]
_NodeIds = Annotated[list[Annotated[str, _text(), _NORMAL_ID]], Holds.NODES]
_Types = Annotated[list[Annotated[str, _text(), _NORMAL_ID]], Holds.TYPES]
_Keywords = Annotated[
    list[Annotated[str, _text()]],
    Field(max_length=MOST_KEYWORDS),
    AfterValidator(lambda texts: normal_keywords(map(str, texts))),
    Holds.KEYWORDS,
]
_Length = Annotated[float | None, Field(ge=0, allow_inf_nan=False)]
_Most = Annotated[int, PageSize(), ByLabels(), Field(ge=1, description="The most results to give.")]
_Cursor = Annotated[str | None, ByLabels(), Field(description="The `next` of the page before.")]
_Mutual = Annotated[bool, ByLabels(), Field(description="Also count the mutual neighbours.")]
_Edges = Annotated[bool, Field(description="Also give the edges, with their types and times.")]
_Exact = Annotated[
    bool,
    ByLabels(),
    Field(description="On a sketch, search the graph wherever the answer is not proven."),
]


MinRevision = Annotated[
    int | None,
    Field(
        ge=0, description="An answer of this revision or a later one will do, and needs no trip."
    ),
]


class Query(BaseModel):
    """What every query has."""

    model_config = ConfigDict(frozen=True)

    min_revision: MinRevision = None

    def within(self, settings: Settings) -> Self:
        """Itself, unless it is over a limit. A default that is over its limit gives way to it."""
        query, values, (sizes, ids, lists) = self, self.__dict__, _limited(type(self))
        for name in sizes:
            if values[name] > (most := settings.max_k):
                if name in self.model_fields_set:
                    detail = (
                        f"{name}: may be at most {most:,}. The setting HOPMARK_MAX_K raises that."
                    )
                    raise HopmarkError(Code.INVALID_REQUEST, detail)
                query = query.model_copy(update={name: most})
        for name in ids:
            settings.within_length(values[name])
        for name in self.__pydantic_fields_set__:
            if name in lists:
                limit_length(name, lists[name], len(values[name]), settings)
                for text in values[name]:
                    settings.within_length(text)
        return query


class Filter(Query):
    """How the graph is to be seen. Every query of edges has these fields."""

    direction: Annotated[Direction, Orders(3), ByLabels()] = Field(
        "out", description="`in` reverses every edge, and `both` lets it run both ways."
    )
    avoid: _NodeIds = _list("Answer as if these had no edges. May repeat.")
    edge_type: Annotated[_Types, Orders(8)] = _list(
        "Follow these types in place of the default ones; `*` is all. May repeat."
    )
    avoid_edge_type: Annotated[_Types, Orders(9)] = _list("Never follow these types. May repeat.")
    avoid_linked: _Types = _list(
        "Avoid the nodes that an edge of these types joins to the source, either way. May repeat."
    )
    since: Time | None = Field(
        None, description="Follow no edge from before this time: ISO 8601, or Unix seconds."
    )
    until: Time | None = Field(None, description="Follow no edge from this time, or later.")
    not_via: _NodeIds = _list("These may start or end a route, but none passes them. May repeat.")
    not_via_keyword: _Keywords = _list("Likewise, the holders of any of these. May repeat.")
    max_via_degree: int | None = Field(
        None,
        ge=0,
        lt=2**62,
        description="Likewise, nodes with more of the followed edges than this.",
    )

    def options(self) -> dict[str, Any]:
        """The fields that bear on the answer, and differ from their defaults."""
        usual, given = _option_defaults(type(self)), self.__pydantic_fields_set__
        if usual.keys().isdisjoint(given):
            return {}
        values = self.__dict__
        return {
            name: values[name] for name in usual if name in given and values[name] != usual[name]
        }

    @property
    def suits_labels(self) -> bool:
        others = _not_by_labels(type(self))
        is_plain = others.isdisjoint(self.__pydantic_fields_set__)
        return self.direction != "both" and (is_plain or others.isdisjoint(self.options()))

    def fingerprint(self) -> list[Any]:
        """What decides the order of its results. A later field counts only where it is set."""
        found: list[Any] = [None] * _RELEASED_PLACES
        values, given = self.__dict__, self.__pydantic_fields_set__
        for name, mark in marked(type(self), Orders).items():
            if mark.place < _RELEASED_PLACES:
                found[mark.place] = values[name]
            elif name in given and name in self.options():
                found.append([mark.place, values[name]])
        return found


class BoundedFilter(Filter):
    max_distance: Annotated[_Length, ByLabels()] = Field(
        None, description="Leave out what is further."
    )

    @property
    def reach(self) -> float:
        return math.inf if self.max_distance is None else self.max_distance * ROUNDING


PLAIN = BoundedFilter()


class LaterFilters(TypedDict, total=False):
    """The fields of `Filter` that the methods of `Client` do not spell out, and take as `**filters`."""

    edge_type: str | Iterable[str]
    avoid_edge_type: str | Iterable[str]
    avoid_linked: str | Iterable[str]
    since: str | float | datetime.date | None
    until: str | float | datetime.date | None
    not_via: Iterable[object]
    not_via_keyword: str | Iterable[str]
    max_via_degree: int | None


class LaterOptions(LaterFilters, total=False):
    """Those, and the fields of `Query`, which an `Index` has no use for."""

    min_revision: int | None


class _Source(BaseModel):
    source: Annotated[_NodeId, Orders(1)]


class _Pair(_Source):
    target: Annotated[_NodeId, Orders(2), Field(examples=["42"])]


class _Node(BaseModel):
    id: Annotated[_NodeId, Orders(0)]


class _Page(BaseModel):
    limit: _Most = 100
    cursor: _Cursor = None


class Holding(_Source):
    keyword: Annotated[_Keywords, Orders(4), ByLabels()] = _list(
        "May repeat.", examples=[["chess"]]
    )
    match: Annotated[Literal["all", "any"], Orders(5), ByLabels()] = Field(
        "all", description="How many keywords must be held."
    )

    @property
    def groups(self) -> list[list[str]]:
        """A match holds all keywords of any of these."""
        if self.match == "all" or not self.keyword:
            return [self.keyword]
        return [[keyword] for keyword in self.keyword]


class _Matching(Holding):
    k: _Most = 10
    exclude: _NodeIds = _list("Leave these out of the results. May repeat.")


class TwoLegs(Filter):
    last_direction: Direction | None = Field(None, description="Of the second edge, if it differs.")
    last_edge_type: _Types = _list("Those of the second edge, if they differ. May repeat.")

    def last_leg(self) -> Filter:
        own = {"direction": self.last_direction, "edge_type": self.last_edge_type}
        return self.model_copy(update={name: value for name, value in own.items() if value})


# Fields come in the reverse order of the bases.
class DistanceQuery(BoundedFilter, _Pair):
    exact: _Exact = False


class PathQuery(BoundedFilter, _Pair):
    edges: _Edges = False


class PathsQuery(BoundedFilter, _Pair):
    limit: _Most = 10
    edges: _Edges = False
    longer: bool = Field(False, description="Go on to longer paths that repeat no node.")


class NeighborsQuery(Filter, _Page, _Node):
    order: Annotated[Order, Orders(7)] = Field(
        "id", description="`newest` and `oldest` go by the latest time of each one's edges."
    )
    edges: _Edges = False


class MutualQuery(TwoLegs, _Page, _Pair):
    pass


class SuggestionsQuery(TwoLegs, _Matching):
    pass


class ReachQuery(BoundedFilter, Holding):
    pass


class SearchQuery(BoundedFilter, _Matching):
    source: Annotated[_NodeId, Orders(1), ByLabels()] = Field(default_factory=str)
    min_distance: Annotated[_Length, AfterValidator(lambda least: least or None)] = Field(
        None, description="Leave out what is nearer."
    )
    prefix: Annotated[str, Orders(6)] = Field(
        "", max_length=256, description="Each of its words must start a word of the name."
    )
    include_source: Annotated[bool, ByLabels()] = Field(
        False, description="Let the source be a result."
    )
    include_unreachable: bool = Field(False, description="Matches with no route come last.")
    mutual: _Mutual = False
    exact: _Exact = False
    cursor: _Cursor = None
    edges: _Edges = False
    sources: Annotated[_NodeIds, Orders(10)] = _list_or_none(
        "In place of `source`: a distance is from the nearest of these. May repeat."
    )
    source_keyword: Annotated[str, _text(1), AfterValidator(_one_keyword), Orders(11)] = Field(
        default_factory=str, description="Likewise, from the nearest holder of this."
    )
    among: _NodeIds = _list_or_none("Only these can match. May repeat.")
    paths: bool = Field(False, description="Also give a shortest path to each.")
    ties: Annotated[Ties, Orders(12)] = Field(
        "id", description="`mutual` orders equal distances by falling mutual neighbours first."
    )


class NodeQuery(Query, _Node):
    pass


class _Prefix(BaseModel):
    prefix: str = Field("", description="What the matches start with.", examples=["a"])
    limit: int = Field(10, ge=1, le=1000, description="The most matches to give.")


class CompletionQuery(Query, _Prefix):
    pass


class NodeCompletionQuery(CompletionQuery):
    order: Literal["prefix", "degree"] = Field(
        "prefix",
        description="With `degree`, the words of a name match in any order, and the best-connected "
        "nodes come first.",
    )


class BatchQuery(BoundedFilter):
    exact: _Exact = False
    mutual: _Mutual = False


class MatrixQuery(BatchQuery):
    model_config = example(sources=["1"], targets=["2", "3", "4"])

    sources: Annotated[list[Id], Holds.CELL_ENDS] = Field(fail_fast=True)
    targets: Annotated[list[Id], Holds.CELL_ENDS] = Field(fail_fast=True)


class PairsQuery(BatchQuery):
    model_config = example(pairs=[["1", "2"], ["3", "4"]])

    pairs: Annotated[list[tuple[Id, Id]], Holds.CELLS] = Field(fail_fast=True)


def marked(model: type[Query], kind: type[Mark]) -> dict[str, Mark]:
    """The fields that have a mark of this kind, each with that mark."""
    return _marks(model).get(kind, {})


@functools.cache
def _marks(model: type[Query]) -> dict[type, dict[str, Any]]:
    by_kind: dict[type, dict[str, Any]] = {}
    for name, field in model.model_fields.items():
        for mark in field.metadata:
            by_kind.setdefault(type(mark), {})[name] = mark
    return by_kind


@functools.cache
def _limited(model: type[Query]) -> tuple[list[str], list[str], dict[str, Holds]]:
    """Its page sizes, its single ids, and its lists."""
    holding = marked(model, Holds).items()
    ids = [name for name, holds in holding if holds is Holds.NODE]
    return [*marked(model, PageSize)], ids, {n: own for n, own in holding if n not in ids}


@functools.cache
def _option_defaults(model: type[Filter]) -> dict[str, Any]:
    return {name: own for name, own in defaults(model).items() if name not in Query.model_fields}


@functools.cache
def _not_by_labels(model: type[Filter]) -> set[str]:
    return _option_defaults(model).keys() - marked(model, ByLabels).keys()


@functools.cache
def defaults(model: type[Query]) -> dict[str, Any]:
    """Of the fields that have one."""
    optional = ((name, own) for name, own in model.model_fields.items() if not own.is_required())
    return {name: field.get_default(call_default_factory=True) for name, field in optional}


@functools.cache
def repeats(model: type[Query]) -> dict[str, bool]:
    """For each field, whether it is a list."""
    return {name: get_origin(own.annotation) is list for name, own in model.model_fields.items()}


def most_items(holds: Holds, settings: Settings) -> int:
    if holds is Holds.KEYWORDS:
        return MOST_KEYWORDS
    return (
        settings.max_listed_nodes
        if holds in (Holds.NODES, Holds.TYPES)
        else settings.max_batch_cells
    )


def limit_length(name: str, holds: Holds, count: int, settings: Settings) -> None:
    if count <= (most := most_items(holds, settings)):
        return
    if holds is Holds.KEYWORDS:
        raise HopmarkError(Code.INVALID_REQUEST, f"{name}: List should have at most {most} items.")
    if holds in (Holds.NODES, Holds.TYPES):
        raise too_large(f"The length of {name}", most, "max_listed_nodes")
    raise too_large("The number of cells", most, "max_batch_cells")


def plain_arguments(model: type[Query], given: dict[str, Any], ids: Ids) -> dict[str, Any]:
    """A Python caller's, as JSON can have them."""
    if unknown := given.keys() - repeats(model).keys():
        raise TypeError(f"There is no option {min(unknown)!r}.")
    holding, usual = marked(model, Holds), defaults(model)
    given = {
        n: own
        for n, own in given.items()
        if own is not None or usual.get(n, ...) not in (None, "", [])
    }

    def texts(holds: Holds, value: Any) -> Any:
        if holds is Holds.NODE:
            return ids.one(value)
        if holds is Holds.CELLS:
            return ids.pairs(value)
        if holds is Holds.TYPES:
            return ids.types(value)
        return ids.keywords(value) if holds is Holds.KEYWORDS else ids.many(value)

    plain = options({name: own for name, own in given.items() if name not in holding})
    return plain | {
        name: texts(holding[name], own) for name, own in given.items() if name in holding
    }
