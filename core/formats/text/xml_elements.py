"""Streams the elements of an XML file. Entities are refused, never expanded."""

from collections.abc import Callable
from dataclasses import dataclass, field
from xml.parsers import expat

from hopmark.core.formats.limits import Limits
from hopmark.core.formats.report import invalid


@dataclass(slots=True)
class Element:
    tag: str  # without its prefix
    attributes: dict[str, str]
    line: int
    parts: list[str] = field(default_factory=list)
    values: dict[str, str] = field(default_factory=dict)  # for its children to fill

    @property
    def text(self) -> str:
        return "".join(self.parts).strip()

    def require(self, attribute: str) -> str:
        if attribute not in self.attributes:
            raise invalid(f"The {self.tag} on line {self.line} has no {attribute}.")
        return self.attributes[attribute]


def walk(text: bytes, limits: Limits, on_end: Callable[[Element, list[Element]], None]) -> None:
    """Call `on_end` for each element once it is complete, with its ancestors, outermost first."""
    parser, ancestors = expat.ParserCreate("utf-8"), list[Element]()
    parser.buffer_text = True
    body = text.lstrip()
    blank_lines = text.count(b"\n", 0, len(text) - len(body))

    def start(tag: str, attributes: dict[str, str]) -> None:
        line = parser.CurrentLineNumber + blank_lines
        if len(ancestors) >= limits.max_nesting:
            raise limits.exceeded(f"The nesting on line {line}", "max_nesting")
        ancestors.append(Element(tag.rpartition(":")[2], attributes, line))

    def characters(part: str) -> None:
        if ancestors[-1].parts or not part.isspace():
            ancestors[-1].parts.append(part)

    def refuse_entity(*_: object) -> None:
        line = parser.CurrentLineNumber + blank_lines
        raise invalid(
            f"Line {line} has an XML entity of its own, which is never expanded. Write its text out."
        )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: on_end(ancestors.pop(), ancestors)
    parser.CharacterDataHandler = characters
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        cause = (
            "it ends too early, so the file is truncated"
            if ancestors and error.code in (3, 5)
            else expat.ErrorString(error.code)
        )
        raise invalid(
            f"The XML is not valid on line {error.lineno + blank_lines}: {cause}."
        ) from None
