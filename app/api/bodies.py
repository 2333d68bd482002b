"""The JSON bodies of queries. An id in them may be a whole number."""

from typing import Annotated

from pydantic import AfterValidator, ConfigDict, Field

from hopmark.core.graph.change_bodies import Id, example
from hopmark.core.graph.ids import normal_id
from hopmark.core.graph.keywords import normal_keywords
from hopmark.core.queries.questions import AVOID, EXCLUDE, KEYWORDS, Bounded, Mutual, SearchQuestion

_NormalId = Annotated[Id, AfterValidator(lambda id: normal_id(str(id)))]
_Keywords = Annotated[list[Id], AfterValidator(lambda texts: normal_keywords(map(str, texts)))]
_STRICT = ConfigDict(strict=True)


class BatchRequest(Bounded):
    avoid: list[_NormalId] = AVOID  # type: ignore[assignment]
    exact: bool = False
    mutual: Mutual = False


class MatrixRequest(BatchRequest):
    model_config = example(sources=["1"], targets=["2", "3", "4"]) | _STRICT

    sources: list[Id] = Field(fail_fast=True)
    targets: list[Id] = Field(fail_fast=True)


class PairsRequest(BatchRequest):
    model_config = example(pairs=[["1", "2"], ["3", "4"]]) | _STRICT

    pairs: list[tuple[Id, Id]] = Field(fail_fast=True)


class SearchRequest(SearchQuestion):
    model_config = example(source="1", keyword=["chess"], avoid=["2", "3"]) | _STRICT

    source: _NormalId  # type: ignore[assignment]
    keyword: _Keywords = KEYWORDS  # type: ignore[assignment]
    avoid: list[_NormalId] = AVOID  # type: ignore[assignment]
    exclude: list[_NormalId] = EXCLUDE  # type: ignore[assignment]
