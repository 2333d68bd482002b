"""Changes as callers give them, checked and brought into normal form: for a PATCH, and for `Index`."""

import itertools
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    FailFast,
    Field,
    GetPydanticSchema,
    Tag,
    WithJsonSchema,
)
from pydantic_core import core_schema

from hopmark.core.graph.change import Change, Kind
from hopmark.core.graph.edge_types import ANY_TYPE, UNTYPED
from hopmark.core.graph.normal_forms import normal_id, normal_keyword
from hopmark.core.graph.times import seconds_of
from hopmark.core.options import Closed

T = TypeVar("T")
Items = Annotated[list[T], FailFast()]  # an error for each of 200,000 would take seconds

HEAVIEST = 1e290  # so that no path's sum can overflow
LONGEST_NAME = 10_000

ID_IN_JSON = core_schema.union_schema(
    [core_schema.str_schema(strict=True), core_schema.int_schema(strict=True)],
    custom_error_type="id_type",
    custom_error_message="Give a string or a whole number",
)
Id = Annotated[str | int, GetPydanticSchema(lambda *_: ID_IN_JSON.copy())]


def _storable(text: str) -> str:
    text.encode()  # refuses half of a surrogate pair
    if "\0" in text:
        raise ValueError("It may hold no zero character")
    return text


def _one_line(text: str) -> str:
    if not text or "\n" in text or "\r" in text:
        raise ValueError("It may not be empty or span lines")
    return _storable(text)


StoredId = Annotated[Id, AfterValidator(lambda id: _one_line(normal_id(str(id))))]
Keyword = Annotated[Id, AfterValidator(lambda text: _one_line(normal_keyword(str(text))))]
Name = Annotated[
    str, AfterValidator(lambda name: _storable(name.strip())), Field(max_length=LONGEST_NAME)
]
Weight = Annotated[float, Field(ge=0, le=HEAVIEST, strict=True, allow_inf_nan=False)]
Time = Annotated[
    int,
    BeforeValidator(seconds_of),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "number"}]}),
]


def _named_type(type: str | int) -> str:
    return (name := normal_id(type)) and _one_line(name)


def _own_type(type: str) -> str:
    if type == ANY_TYPE:
        raise ValueError(f"{ANY_TYPE} stands for all types, and is none itself")
    return type


NamedType = Annotated[Id, AfterValidator(_named_type)]  # it may be `ANY_TYPE`
OwnType = Annotated[NamedType, AfterValidator(_own_type)]


class Target(Closed):
    target: StoredId
    weight: Weight | None = None
    time: Time | None = Field(None, description="ISO 8601, or Unix seconds.")


class AddedEdge(Target):
    source: StoredId
    type: OwnType | None = None


class RemovedEdge(Closed):
    source: StoredId
    target: StoredId
    type: NamedType | None = Field(None, description="With `*`, every type between the two.")
    weight: Any = Field(None, description="It is not compared.")
    time: Any = Field(None, description="It is not compared.")


def _form(edge: Any) -> str:
    """Its shape says which is meant, so that an error speaks of that one alone."""
    if isinstance(edge, dict):
        return "object"
    return "weighted_edge" if isinstance(edge, list | tuple) and edge[2:] else "edge"


_Ends = Annotated[tuple[StoredId, StoredId], Tag("edge")]
_PAIR_OR_OBJECT = Discriminator(lambda edge: "object" if isinstance(edge, dict) else "edge")
NewEdge = Annotated[
    _Ends
    | Annotated[tuple[StoredId, StoredId, Weight], Tag("weighted_edge")]
    | Annotated[AddedEdge, Tag("object")],
    Discriminator(_form),
]
OldEdge = Annotated[_Ends | Annotated[RemovedEdge, Tag("object")], _PAIR_OR_OBJECT]


class Replacement(Closed):
    source: StoredId
    type: OwnType | None = None
    targets: Items[
        Annotated[
            Annotated[StoredId, Tag("edge")] | Annotated[Target, Tag("object")], _PAIR_OR_OBJECT
        ]
    ]

    def row(self) -> list[Any]:
        source, type = self.source, self.type or UNTYPED
        edges = [
            [source, own.target, own.weight, type, own.time]
            if isinstance(own, Target)
            else [source, own, None, type, None]
            for own in self.targets
        ]
        return [source, type, edges]


def example(**body: Any) -> ConfigDict:
    return ConfigDict(extra="forbid", json_schema_extra={"examples": [body]})


class ChangeBody(Closed):
    kind: ClassVar[Kind]
    add: list[Any]
    remove: list[Any]

    def change(self, number: int = 0) -> Change:
        return Change(number, self.kind, self.add, self.remove)

    def texts(self) -> list[str]:
        """Its ids, keywords and types."""
        return [text for item in self.add + self.remove for text in item[:2]]


class KeywordReplacement(Closed):
    id: StoredId
    keywords: Items[Keyword]


class KeywordChange(ChangeBody):
    kind = "keywords"
    model_config = example(add=[["1", "chess"]], remove=[["2", "chess"]])

    add: Items[tuple[StoredId, Keyword]] = Field([])
    remove: Items[tuple[StoredId, Keyword]] = Field([])
    replace: Items[KeywordReplacement] = Field(
        [], description="Each makes its keywords the only ones of that node."
    )

    def change(self, number: int = 0) -> Change:
        replaced = [[own.id, own.keywords] for own in self.replace]
        return Change(number, self.kind, self.add, self.remove, replaced or None)

    def texts(self) -> list[str]:
        replaced = (str(text) for own in self.replace for text in (own.id, *own.keywords))
        return [*super().texts(), *replaced]


class EdgeChange(ChangeBody):
    kind = "edges"
    model_config = example(add=[["1", "2"]], remove=[["3", "4"]])

    add: Items[NewEdge] = Field([])
    remove: Items[OldEdge] = Field([])
    replace: Items[Replacement] = Field(
        [], description="Each makes its targets the only ones of that type from its source."
    )

    def change(self, number: int = 0) -> Change:
        if not self.replace and {*map(type, self.add), *map(type, self.remove)} <= {tuple}:
            return super().change(number)
        add = [
            [own.source, own.target, own.weight, own.type or UNTYPED, own.time]
            if isinstance(own, AddedEdge)
            else [*own[:2], own[2] if len(own) == 3 else None, UNTYPED, None]
            for own in self.add
        ]
        remove = [
            [own.source, own.target, own.type or UNTYPED]
            if isinstance(own, RemovedEdge)
            else [*own, UNTYPED]
            for own in self.remove
        ]
        is_plain = all(own[3:] == [UNTYPED, None] for own in add)
        if is_plain and not self.replace and all(own[2] == UNTYPED for own in remove):
            # As format 2 spells it, so that its processes can follow during an upgrade.
            add = [own[:2] if own[2] is None else own[:3] for own in add]
            return Change(number, self.kind, add, [own[:2] for own in remove])
        return Change(number, self.kind, add, remove, [own.row() for own in self.replace])

    def texts(self) -> list[str]:
        change = self.change()
        added = [(*edge[:2], *edge[3:4]) for edge in change.additions()]
        replaced = (own[:2] for own in change.replace or ())
        return [*itertools.chain(*added, *change.remove, *replaced)]


class NewNode(Closed):
    id: StoredId
    name: Name | None = Field(None, description="Left out, a node keeps the name that it has.")
    keywords: Items[Keyword] = Field([], description="They are added to those that it has.")

    def addition(self) -> list[Any]:
        name = (self.name or "") if "name" in self.model_fields_set else None
        return [self.id, name, self.keywords]


class NodeChange(ChangeBody):
    kind = "nodes"
    model_config = example(
        add=[{"id": "1", "name": "Node one", "keywords": ["chess"]}], remove=["2"]
    )

    add: Items[NewNode] = Field([])
    remove: Items[StoredId] = Field([])

    def change(self, number: int = 0) -> Change:
        return Change(number, self.kind, [node.addition() for node in self.add], self.remove)

    def texts(self) -> list[str]:
        added = (text for node in self.add for text in (node.id, *node.keywords))
        return list(map(str, (*self.remove, *added)))
