"""What sets the files of our own export apart: their first line, and their marks on formulas.

A spreadsheet runs a cell that starts with =, +, - or @. So an export puts an apostrophe before it, and
before one that has apostrophes there already. Its first line then says so.
"""

import re

import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.formats.export_lines import IF_MARKED, TITLE
from hopmark.core.formats.text.grid import PLAIN_NUMBER
from hopmark.core.formats.text.text_grid import TextGrid

_FIRST_LINE = re.compile(f"{TITLE}({IF_MARKED})?\n".encode())
_MARKED_START = f"{TITLE}{IF_MARKED}".encode()
_FORMULA = "'*[-=+@＝＋－＠\t\r]"
_QUOTED_OR_LINE_END = re.compile(rb'("[^"]*+")|\r\n?')


def is_export(text: bytes) -> bool:
    """Then nothing about it is guessed."""
    return bool(_FIRST_LINE.match(text))


def exact_text(data: bytes) -> bytes | None:
    """An export that no other program has saved, with every character in its cells as it is."""
    try:
        if not is_export(data) or not (data.isascii() or data.decode()):
            return None
    except UnicodeDecodeError:
        return None
    if b"\r" not in data:
        return data
    return _QUOTED_OR_LINE_END.sub(lambda found: found[1] or b"\n", data)  # of rows added by hand


def are_formulas(cells: pa.Array) -> pa.BooleanArray:
    is_number = pc.match_substring_regex(cells, PLAIN_NUMBER)
    return pc.and_not(pc.match_substring_regex(cells, f"^{_FORMULA}"), is_number)


def marked(cells: pa.Array) -> pa.Array:
    return pc.if_else(are_formulas(cells), pc.binary_replace_slice(cells, 0, 0, "'"), cells)


def has_marks(text: bytes) -> bool:
    """Also once a spreadsheet has saved the file again."""
    return text.startswith((_MARKED_START, b'"' + _MARKED_START))


class UnmarkedGrid(TextGrid):
    def column(self, number: int) -> pa.LargeStringArray:
        cells = super().column(number)
        is_marked = pc.match_substring_regex(cells, f"^'{_FORMULA}")
        return pc.if_else(is_marked, pc.binary_replace_slice(cells, 0, 1, ""), cells)
