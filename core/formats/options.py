"""How to read edge, node and keyword files."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    StringConstraints,
    field_validator,
    model_validator,
)

from hopmark.core.options import Count, Options

Format = Literal[
    "table",
    "parquet",
    "xlsx",
    "json",
    "jsonl",
    "mtx",
    "dimacs",
    "metis",
    "pajek",
    "graphml",
    "gml",
    "gexf",
]

TimeFormat = Literal[
    "seconds",
    "milliseconds",
    "year",
    "yyyymmdd",
    "spreadsheet",
    "day-first",
    "month-first",
    "year-first",
]

DELIMITERS = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
_FORMAT_ALIASES = {
    "table": "csv tsv txt text edgelist edges snap konect",
    "xlsx": "excel",
    "json": "node-link",
    "jsonl": "ndjson",
    "mtx": "matrix-market matrixmarket",
    "dimacs": "gr pace",
    "pajek": "net",
}


class ReadOptions(Options):
    """How to read any file. Each overrides what would be detected."""

    format: Format | None = Field(None, description="The file's format.")
    delimiter: str | None = Field(
        None, description="One character; or tab, comma, semicolon, pipe or space."
    )
    encoding: str | None = Field(None, description="The text encoding, such as latin-1.")
    header: bool | None = Field(None, description="Whether the first row names the columns.")
    comment: str | None = Field(None, description="What opens a comment line: #, % or none.")
    skip_lines: Count | None = Field(None, description="Lines to pass over at the top.")
    missing: str | None = Field(
        None, description="What stands for no value, such as NULL; or empty, or none. Default: \\N."
    )
    sheet: str | None = Field(None, description="A workbook's sheet: a name, or a number from 1.")

    @field_validator("format", mode="before")
    @classmethod
    def _known_by_another_name(cls, format: Any) -> Any:
        if not isinstance(format, str):
            return format
        format = format.lower().lstrip(".")
        return next(
            (name for name, others in _FORMAT_ALIASES.items() if format in others.split()), format
        )

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, delimiter: str | None) -> str | None:
        if delimiter is None:
            return None
        delimiter = DELIMITERS.get(delimiter.lower(), "\t" if delimiter == "\\t" else delimiter)
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
            raise ValueError(f"give one ASCII character, or one of {', '.join(DELIMITERS)}")
        return delimiter

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError("no such text encoding; try utf-8, utf-16 or windows-1252") from None
        return encoding

    @field_validator("comment")
    @classmethod
    def _known_marker(cls, comment: str | None) -> str | None:
        if comment not in (None, "#", "%", "none"):
            raise ValueError("give #, % or none")
        return comment


# A column's name, or its number from 1.
_Column = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Prefix = Annotated[str, StringConstraints(pattern=r"^([^\s\x00][^\r\n\x00]*)?$", max_length=256)]


class EdgeOptions(ReadOptions):
    directed: bool | None = Field(
        None, description="Default: what the file declares, else undirected."
    )
    weighted: bool | None = Field(
        None, description="Sum the weights of edges, rather than count hops."
    )
    source_column: _Column | None = Field(None, description="A name, or a number from 1.")
    target_column: _Column | None = Field(None, description="A name, or a number from 1.")
    weight_column: _Column | None = Field(
        None, description="A name, or a number from 1. Implies `weighted`."
    )
    decimal: Literal["point", "comma"] | None = Field(
        None, description="The decimal mark of the weights."
    )
    typed: bool | None = Field(
        None, description="Keep each edge's type: its relation, or its label."
    )
    type_column: _Column | None = Field(
        None, description="A name, or a number from 1. Implies `typed`."
    )
    time_column: _Column | None = Field(None, description="A name, or a number from 1.")
    time_format: TimeFormat | None = Field(
        None, description="How to read times that leave a doubt."
    )
    source_prefix: Prefix | None = Field(None, description="Put before each source's id.")
    target_prefix: Prefix | None = Field(None, description="Put before each target's id.")

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.weighted is False and self.weight_column is not None:
            raise ValueError("The option weight_column contradicts weighted=false")
        if self.typed is False and self.type_column is not None:
            raise ValueError("The option type_column contradicts typed=false")
        if self.time_format is not None and self.time_column is None:
            raise ValueError("The option time_format needs a time_column")
        return self

    @property
    def wants_weights(self) -> bool:
        return bool(self.weighted) or self.weight_column is not None

    @property
    def wants_types(self) -> bool:
        return bool(self.typed) or self.type_column is not None


class KeywordOptions(ReadOptions):
    id_column: _Column | None = Field(None, description="A name, or a number from 1.")
    id_prefix: Prefix | None = Field(None, description="Put before each id.")
    keyword_column: list[_Column] | None = Field(
        None, description="A column of keywords. May repeat."
    )
    keyword_separator: str | None = Field(
        None, min_length=1, description="What parts several keywords in one cell."
    )


class NodeOptions(KeywordOptions):
    name_column: _Column | list[_Column] | None = Field(
        None, description="A name, or a number from 1. Several are joined by spaces."
    )
    text_column: list[_Column] | None = Field(
        None, description="A column whose every word becomes a keyword. May repeat."
    )

    @field_validator("name_column")
    @classmethod
    def _alone_if_one(cls, columns: str | list[str] | None) -> str | list[str] | None:
        """`serve` knows a file by its options too, as they were stored when this took only one."""
        return columns[0] if isinstance(columns, list) and len(columns) == 1 else columns or None

    @property
    def name_columns(self) -> list[str]:
        return [self.name_column] if isinstance(self.name_column, str) else self.name_column or []


READING: dict[str, type[ReadOptions]] = {
    "graph": EdgeOptions,
    "nodes": NodeOptions,
    "keywords": KeywordOptions,
}
