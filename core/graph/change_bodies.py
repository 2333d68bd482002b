"""Changes as callers give them, checked and brought into normal form: for a PATCH, and for `Index`."""

from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    AfterValidator,
    ConfigDict,
    Discriminator,
    FailFast,
    Field,
    GetPydanticSchema,
    Tag,
)
from pydantic_core import core_schema

from hopmark.core.graph.change import Kind
from hopmark.core.graph.normal_forms import normal_id, normal_keyword
from hopmark.core.options import Closed

T = TypeVar("T")
Items = Annotated[list[T], FailFast()]  # an error for each of 200,000 would take seconds

_HEAVIEST = 1e290  # so that no path's sum can overflow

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
    str, AfterValidator(lambda name: _storable(name.strip())), Field(max_length=10_000)
]
Weight = Annotated[float, Field(ge=0, le=_HEAVIEST, strict=True, allow_inf_nan=False)]
# Its length says which is meant, so that an error speaks of that one alone.
NewEdge = Annotated[
    Annotated[tuple[StoredId, StoredId], Tag("edge")]
    | Annotated[tuple[StoredId, StoredId, Weight], Tag("weighted_edge")],
    Discriminator(
        lambda edge: "weighted_edge" if isinstance(edge, list | tuple) and edge[2:] else "edge"
    ),
]


def example(**body: Any) -> ConfigDict:
    return ConfigDict(extra="forbid", json_schema_extra={"examples": [body]})


class ChangeBody(Closed):
    kind: ClassVar[Kind]
    add: list[Any]
    remove: list[Any]

    def additions(self) -> list[Any]:
        """As a `Change` has them."""
        return self.add

    def texts(self) -> list[str]:
        """Its ids and keywords."""
        return [text for item in self.add + self.remove for text in item[:2]]


class KeywordChange(ChangeBody):
    kind = "keywords"
    model_config = example(add=[["1", "chess"]], remove=[["2", "chess"]])

    add: Items[tuple[StoredId, Keyword]] = Field([])
    remove: Items[tuple[StoredId, Keyword]] = Field([])


class EdgeChange(ChangeBody):
    kind = "edges"
    model_config = example(add=[["1", "2"]], remove=[["3", "4"]])

    add: Items[NewEdge] = Field([])
    remove: Items[tuple[StoredId, StoredId]] = Field([])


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

    def additions(self) -> list[Any]:
        return [node.addition() for node in self.add]

    def texts(self) -> list[str]:
        added = (text for node in self.add for text in (node.id, *node.keywords))
        return list(map(str, (*self.remove, *added)))
