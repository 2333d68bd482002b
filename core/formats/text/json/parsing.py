"""JSON, read so that nothing is retyped or lost: numbers keep their text, objects repeated keys."""

import json
from typing import Any

from hopmark.core.formats.limits import Limits
from hopmark.core.formats.report import invalid
from hopmark.core.kernels.jit import kernel

_QUOTE, _BACKSLASH, _NEWLINE = b'"\\\n'
_OPENING, _CLOSING = tuple(b"[{"), tuple(b"]}")


class Number(str):
    """A JSON number, as it was written."""

    __slots__ = ()


class Members(tuple[tuple[str, Any], ...]):
    """A JSON object."""

    __slots__ = ()


# Through Python functions, in which other threads get their turn. A decoder that stayed in C would
# hold the GIL for a whole file, and its worker would miss its heartbeats.
_decoder = json.JSONDecoder(
    parse_int=lambda text: Number(text),
    parse_float=Number,
    parse_constant=Number,
    object_pairs_hook=lambda members: Members(members),
)


def parse_json(text: bytes, limits: Limits, first_line: int = 1) -> Any:
    if len(text) > limits.max_nesting and (line := _too_deep(text, limits.max_nesting)):
        raise limits.exceeded(f"The nesting on line {first_line + line - 1}", "max_nesting")
    try:
        return _decoder.decode(text.decode())
    except json.JSONDecodeError as error:
        raise invalid(
            f"The JSON is not valid on line {first_line + error.lineno - 1}: {error.msg}, at column "
            f"{error.colno}. If it is no JSON, set the option format."
        ) from None
    except RecursionError:
        raise invalid("The JSON is nested more deeply than Python can read.") from None


@kernel
def _too_deep(text: bytes, deepest: int) -> int:
    """The line on which brackets first nest more deeply than this, or 0."""
    depth, line, is_quoted, is_escaped = 0, 1, False, False
    for byte in text:
        line += byte == _NEWLINE
        if is_quoted:
            is_quoted = is_escaped or byte != _QUOTE
            is_escaped = not is_escaped and byte == _BACKSLASH
            continue
        is_quoted = byte == _QUOTE
        depth += (byte in _OPENING) - (byte in _CLOSING)
        if depth > deepest:
            return line
    return 0


def cell_text(value: Any) -> str:
    """A JSON value as a table's cell."""
    if isinstance(value, bool):
        return "true" if value else "false"
    return value if isinstance(value, str) else ""


def fields_of(item: Members, *wrappers: str) -> dict[str, Any]:
    """An object's members by case-folded key, with those of its wrapped objects beneath them."""
    own = {key.casefold(): value for key, value in item}
    for wrapper in wrappers:
        if isinstance(own.get(wrapper), Members):
            own = fields_of(own.pop(wrapper)) | own
    return own
