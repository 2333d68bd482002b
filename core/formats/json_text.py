"""JSON, read so that no number is retyped: each keeps the text that the file has."""

import json
from collections.abc import Callable
from typing import Any

from hopmark.core.formats.report import invalid


class Number(str):
    """A JSON number, as it was written."""

    __slots__ = ()


def parse_json(
    text: bytes, first_line: int = 1, objects: Callable[[Any], Any] | None = None
) -> Any:
    try:
        return json.loads(
            text.decode(),
            parse_int=Number,
            parse_float=Number,
            parse_constant=Number,
            object_pairs_hook=objects,
        )
    except json.JSONDecodeError as error:
        line = first_line + error.lineno - 1
        raise invalid(
            f"The JSON is not valid on line {line}: {error.msg}, at column {error.colno}."
        ) from None
    except RecursionError:
        raise invalid(f"The JSON from line {first_line} is nested too deeply.") from None
