"""Tells the quote and the delimiter of a text from its first lines."""

import re
from collections import Counter

from hopmark.core.formats.report import Report
from hopmark.core.formats.text.grid import is_number
from hopmark.core.formats.text.header import Vocabulary
from hopmark.core.formats.text.scanner import (
    Dialect,
    find_rows,
)
from hopmark.core.formats.text.text_grid import TextGrid

_CANDIDATES = "\t;|,"  # the earlier, the less likely to be part of an id or a number
_DOUBLING, _ESCAPING = rb'"(?:[^"]++|"")*+"', rb'"(?:[^"\\]++|\\[\s\S])*+"'


def with_doubled_quotes(text: bytes, report: Report) -> bytes:
    """MySQL and Spark write a quote inside quotes after a backslash, where CSV writes it twice."""

    def is_all(cell: bytes) -> bool:
        return bool(re.fullmatch(rb'(?:[^"]++|(?<![^\s,;|])%b(?![^\s,;|]))*+' % cell, text))

    def rewritten(cell: re.Match[bytes]) -> bytes:
        return re.sub(rb'\\(["\\])', lambda own: b'""' if own[1] == b'"' else own[1], cell[0])

    if b"\\" not in text or b'\\"' not in text or is_all(_DOUBLING) or not is_all(_ESCAPING):
        return text
    report.notice("A backslash inside quotes was taken to escape a quote or a backslash.")
    return re.sub(_ESCAPING, rewritten, text)


def find_quote(head: bytes) -> int:
    """Single quotes count only where nearly every line opens with a pair of them."""
    opened = len(re.findall(rb"(?m)^'[^\n]*'(?:[\t;|, ]|$)", head))
    return ord("'" if opened > 0 and opened >= len(re.findall(rb"(?m)^[^#%\n]", head)) - 1 else '"')


def find_delimiter(head: bytes, dialect: Dialect, vocabulary: Vocabulary, taken: str | None) -> str:
    """`taken` is a character that the user has given another meaning."""

    def sample(delimiter: str) -> list[list[str]]:
        trial = dialect._replace(delimiter=ord(delimiter))
        rows = find_rows(head, 0, 1, head.count(b"\n") + 1, trial, len(head))[0]
        grid = TextGrid(head, trial, rows)
        return (grid if grid.marked.all() else grid.rows(~grid.marked)).sample

    samples = {
        delimiter: sample(delimiter)
        for delimiter in _CANDIDATES
        if ord(delimiter) in head and delimiter != taken
    }
    words = sample(" ")
    named = [
        delimiter
        for delimiter, rows in samples.items()
        if any(len(row) > 1 and vocabulary.recognises(row) for row in rows[:10])
    ]
    if not named and words and len(words[0]) > 1 and vocabulary.recognises(words[0]):
        if (
            all(len(rows[0]) == 1 for rows in samples.values() if rows)
            and len(set(map(len, words))) == 1
        ):
            return " "
    splitting = named or [
        delimiter
        for delimiter, rows in samples.items()
        if 2 * sum(len(row) > 1 for row in rows) >= max(len(rows), 1)
    ]
    if not splitting:
        return _without_delimiter(head, words, samples, vocabulary)
    best = max(splitting, key=lambda delimiter: _merit(delimiter, samples[delimiter], head))
    if named:
        return best
    if vocabulary.starts_with_id:  # what follows a plain id is the delimiter, and the rest a list
        after_ids = set(re.findall(rb"(?m)^\w+([\t;|,])", head)) | set(
            re.findall(rb"(?m)^\d+( )", head)
        )
        if len(after_ids) == 1 and (first := after_ids.pop().decode()) in (" ", *splitting):
            return first if first != "," or b", " not in head else best
    return " " if _is_only_in_passing(best, samples[best], words) else best


def _without_delimiter(
    head: bytes, words: list[list[str]], samples: dict[str, list[list[str]]], vocabulary: Vocabulary
) -> str:
    """Blanks; or, for a single column, a delimiter that leaves its cells whole."""
    for delimiter in samples if vocabulary.least_width == 1 else []:
        if all(line.endswith(delimiter.encode()) for line in head.splitlines() if line):
            return delimiter
    is_one_column = vocabulary.least_width == 1 and any(len(row) == 1 for row in words)
    return "\t" if is_one_column and not all(is_number(row[0]) for row in words[1:]) else " "


def _merit(delimiter: str, rows: list[list[str]], head: bytes) -> tuple[float, ...]:
    split = sum(len(row) > 1 for row in rows) / len(rows)
    width, agreeing = Counter(map(len, rows)).most_common(1)[0]
    is_prose = delimiter == "," and head.count(b",") == head.count(b", ")
    is_plain_tab = delimiter == "\t" and bool(re.search(rb"[^,;|\t]\t", head))  # not just padding
    return is_plain_tab, delimiter != "\t", split, not is_prose, agreeing / len(rows), width


def _is_only_in_passing(delimiter: str, rows: list[list[str]], words: list[list[str]]) -> bool:
    """Whether blanks are the true delimiter, although another character splits the rows too."""
    body = words[1:] or words
    if not body or any(len(row) < 2 for row in body):
        return False
    if delimiter == "\t":  # spaces and tabs, mixed
        is_even = len(set(map(len, words))) == 1
        has_spaced_numbers = any(
            " " in cell and all(map(is_number, cell.split())) for row in rows for cell in row[:2]
        )
        is_numeric = all(is_number(cell) for row in body for cell in row[:2])
        return (is_even and any(len(row) == 1 for row in rows)) or (
            is_numeric and has_spaced_numbers
        )
    return all(  # a decimal comma, or attributes in braces, after the two ids
        delimiter not in row[0] + row[1]
        and (len(row) == 2 or is_number(row[2]) or row[2][:1] == "{")
        for row in body
    )
