"""The JSON bodies of batches."""

from pydantic import BaseModel, Field

from hopmark.core.graph.change_bodies import Id, example


class MatrixRequest(BaseModel):
    model_config = example(sources=["1"], targets=["2", "3", "4"])

    sources: list[Id] = Field(fail_fast=True)
    targets: list[Id] = Field(fail_fast=True)
    exact: bool = Field(False, strict=True)


class PairsRequest(BaseModel):
    model_config = example(pairs=[["1", "2"], ["3", "4"]])

    pairs: list[tuple[Id, Id]] = Field(fail_fast=True)
    exact: bool = Field(False, strict=True)
