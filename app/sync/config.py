"""The TOML file that says which tables make the graph."""

import difflib
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StringConstraints,
    ValidationError,
    model_validator,
)

from hopmark.app.launch.dataset import unreadable
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.formats.options import Prefix
from hopmark.core.graph.change_bodies import OwnType, Weight
from hopmark.core.graph.edge_types import UNTYPED
from hopmark.core.options import BuildOptions, Options

_Text = Annotated[str, StringConstraints(pattern=r"^[^\x00]*[^\x00\s][^\x00]*$")]
_Columns = Annotated[
    tuple[_Text, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
]


class Section(Options):
    table: _Text
    where: _Text | None = None


class EdgeSection(Section):
    source_column: _Text
    target_column: _Text
    source_prefix: Prefix = ""
    target_prefix: Prefix = ""
    type: OwnType | None = None
    type_column: _Text | None = None
    weight: Weight | None = None
    weight_column: _Text | None = None
    time_column: _Text | None = None
    time_format: Literal["seconds", "milliseconds"] | None = None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        for name in ("type", "weight"):
            if None not in (getattr(self, name), getattr(self, f"{name}_column")):
                raise ValueError(f"Give either {name} or {name}_column, not both")
        if self.time_format and not self.time_column:
            raise ValueError("The key time_format needs a time_column")
        return self

    @property
    def own_type(self) -> str:
        """That of an edge for which no column gives one."""
        return str(self.type or UNTYPED)

    @property
    def has_weights(self) -> bool:
        return self.weight is not None or self.weight_column is not None


class KeywordSection(Section):
    id_column: _Text
    id_prefix: Prefix = ""
    keyword_column: _Columns = ()
    text_column: _Columns = ()
    keyword_separator: str | None = Field(None, min_length=1)

    @property
    def has_keywords(self) -> bool:
        return bool(self.keyword_column or self.text_column)


class NodeSection(KeywordSection):
    name_column: _Columns = ()


def _with_keywords(section: KeywordSection) -> KeywordSection:
    if not section.has_keywords:
        raise ValueError("Give a keyword_column, or a text_column")
    return section


def _slot_name(name: str) -> str:
    """A slot of that name is dropped for each load, so it must not be another program's."""
    if not re.fullmatch(r"hopmark[a-z0-9_]{0,56}", name):
        raise ValueError("Give hopmark, and then up to 56 small letters, digits and underscores")
    return name


class Tables(BuildOptions):
    directed: bool = Field(False, strict=True)
    weighted: bool | None = Field(None, strict=True)
    slot: Annotated[str, AfterValidator(_slot_name)] | None = None
    edges: list[EdgeSection] = Field(min_length=1)
    nodes: list[NodeSection] = Field([])
    keywords: list[Annotated[KeywordSection, AfterValidator(_with_keywords)]] = Field([])

    @model_validator(mode="after")
    def _agree_on_weights(self) -> Self:
        if self.weighted is not None and self.weighted != self.is_weighted:
            has = "has" if self.is_weighted else "has no"
            raise ValueError(f"The key weighted contradicts [[edges]], which {has} weights")
        return self

    @property
    def is_weighted(self) -> bool:
        return any(section.has_weights for section in self.edges)


_SECTIONS: dict[str, type[Section]] = {
    "edges": EdgeSection,
    "nodes": NodeSection,
    "keywords": KeywordSection,
}
Place = tuple[str | int, ...]  # such as ("edges", 0, "where")


@dataclass(frozen=True)
class Config:
    path: Path
    text: str
    tables: Tables

    @classmethod
    def at(cls, path: Path) -> "Config":
        try:
            text = path.read_text("utf-8-sig")
            tables = Tables.model_validate(tomllib.loads(text))
        except OSError as error:
            raise unreadable(path, error) from None
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            raise HopmarkError(
                Code.INVALID_REQUEST, f"{path} is not valid TOML: {error}."
            ) from None
        except ValidationError as error:
            found = [f"{_located(path, text, e['loc'])}: {_cause(e)}." for e in error.errors()]
            raise HopmarkError(Code.INVALID_REQUEST, "\n".join(found)) from None
        tables.require_complete()
        return cls(path, text, tables)

    def slot(self, database: str) -> str:
        """The name of the slot, and of the publication."""
        return self.tables.slot or re.sub(r"[^a-z0-9_]", "_", f"hopmark_{database.lower()}")[:63]

    def located(self, *place: str | int) -> str:
        return _located(self.path, self.text, place)

    def mistake(self, place: Place, cause: str) -> HopmarkError:
        return HopmarkError(Code.INVALID_REQUEST, f"{self.located(*place)}: {cause}")


def _cause(error: Any) -> str:
    place = error["loc"]
    if place == ("edges",) and error["type"] in ("missing", "too_short"):
        return "the file needs a section [[edges]]. hopmark sync --init prints one to start from"
    if error["type"] == "list_type" and place[-1] in _SECTIONS:
        return f"write [[{place[-1]}]], with two brackets"
    if error["type"] == "missing":
        return "this key is missing"
    if error["type"] == "string_pattern_mismatch":
        return "it may not be blank, or start with a space"
    if error["type"] != "extra_forbidden":
        return str(error["msg"]).removeprefix("Value error, ").rstrip(".")
    if len(place) > 1 and place[-1] in Tables.model_fields:
        return "this key belongs above the first section"
    known = (_SECTIONS[place[0]] if len(place) > 1 else Tables).model_fields
    return "there is no such key" + likely(place[-1], known).removesuffix(".")


def likely(name: str, known: Any) -> str:
    """A sentence that names the likeliest of the known names, or nothing."""
    by_case = {own.lower(): own for own in known}
    found = difflib.get_close_matches(name.lower(), by_case, 1)
    return f". Perhaps {by_case[found[0]]} is meant." if found else "."


def _located(path: Path, text: str, place: Place) -> str:
    """The file, the line where it can be told, and the key."""
    is_in_section = len(place) > 1 and place[0] in _SECTIONS
    section, key = (place[:2], place[2:3]) if is_in_section else ((), place[:1])
    current: Place = ()
    counts: dict[str, int] = {}
    found = None
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*\[\[?\s*(\w+)\s*]", line):
            counts[header[1]] = counts.get(header[1], -1) + 1
            current = header[1], counts[header[1]]
            found = found or (number if current == section or current[:1] == place else None)
        elif (
            key
            and current == section
            and re.match(rf"""\s*["']?{re.escape(str(key[0]))}["']?\s*=""", line)
        ):
            found = number
    names = [f"[[{kind}]]" for kind in section[:1]] + [str(own) for own in key]
    return ", ".join([str(path), *([f"line {found}"] if found else []), *names])
