"""Takes the rules, boxes and footers off a table that an SQL client or a data frame has printed."""

import re
from typing import NamedTuple

from hopmark.core.formats.report import invalid

_DASHES = re.compile(r"[-=]+")
_BOX = str.maketrans("│┃║┆─━═╌┌┬┐├┼┤└┴┘╞╪╡", "||||----++++++++++++")
_FOOTER = re.compile(
    rb"(?im)^(\(\d+ rows?(\(s\))?( affected)?\)|\d+ rows? (in set|selected)\b.*|time: [\d.]+ ms)$"
)
_CUT_SHORT = re.compile(r"only showing top \d+ rows?|\|(\s*(·|…|\.\.\.)\s*\|)+|.*\(\d+ shown\).*")
# What DuckDB and Polars add: the table's size, and under each name its type.
_SIZE = re.compile(r"shape: .*|\|\s*\d+ rows\s+\d+ columns\s*\|")
_TYPES = re.compile(
    r"\|(\s*(u?int\d*|[iuf]\d+|varchar|str|double|float|date\S*|timestamp|decimal\S+|bool\w*|---)\s*\|)+"
)
_HEAD, _TAIL = 1 << 14, 200


class Printout(NamedTuple):
    text: bytes  # with its lines where they were
    delimiter: str | None = None
    has_header: bool | None = None


def without_frame(text: bytes) -> Printout:
    footer = _FOOTER.search(text, max(len(text) - _TAIL, 0))
    if footer and not _FOOTER.sub(b"", text[footer.start() :]).strip():
        text = text[: footer.start()]
    top = list(filter(str.strip, text[:_HEAD].decode(errors="ignore").translate(_BOX).split("\n")))
    if (rule := next(filter(_parts_columns, top[:3]), None)) is None:
        return Printout(text)
    lines = text.decode().translate(_BOX).split("\n")
    for number, line in enumerate(lines, 1):
        if _CUT_SHORT.fullmatch(line.strip()):
            raise invalid(f"Line {number} says that rows were left out. Export the whole table.")
    is_rule = list(map(_is_rule, lines))
    rows = [
        n for n, line in enumerate(lines) if line.strip() and not (is_rule[n] or _SIZE.match(line))
    ]
    rule_below = next((n for n in range(rows[0], rows[-1]) if is_rule[n]), 0) if rows else 0
    kept = [""] * len(lines)
    for number in rows:
        if not (rows[0] < number < rule_below and _TYPES.fullmatch(lines[number].strip())):
            kept[number] = _cells(lines[number], rule)
    return Printout(
        "\n".join(kept).encode(), "|" if _is_boxed(rule) else "\t", rule_below > 0 or None
    )


def _is_rule(line: str) -> bool:
    return not line.strip("-=+|: ") and ("--" in line or "==" in line)


def _parts_columns(line: str) -> bool:
    """Unlike a line under a title, it has a run of dashes for each column."""
    return _is_rule(line) and len(_DASHES.findall(line)) > 1


def _is_boxed(rule: str) -> bool:
    return "+" in rule or "|" in rule


def _cells(line: str, rule: str) -> str:
    if _is_boxed(rule):
        return line.strip().removeprefix("|") if rule.strip()[0] in "+|" else line
    if "\t" in line:
        return line
    starts = [run.start() for run in _DASHES.finditer(rule)][1:]
    return "\t".join(line[a:b] for a, b in zip([0, *starts], [*starts, None], strict=True))
