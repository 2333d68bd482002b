"""Pajek. A vertex's number is its id and its label its name. A missing weight is 1."""

import re

from hopmark.core.errors import quoted
from hopmark.core.formats.edge_list import EdgeList
from hopmark.core.formats.graphs.declared import Declarations
from hopmark.core.formats.graphs.numbered import counts_in, numbered_ids, require_count
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.text.grid import is_number

_WORD = re.compile(r'"(?:[^"\\]|\\.)*"|\S+')
_EDGE_SECTIONS = {"*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix"}


def read_pajek(text: bytes, options: EdgeOptions, limits: Limits, report: Report) -> EdgeList:
    reader, section = _Reader(), ""
    for line, content in enumerate(text.decode().split("\n"), 1):
        if len(content) > limits.max_line_bytes:
            raise limits.exceeded(f"The length of line {line}", "max_line_bytes")
        words = _WORD.findall(content)
        if not words or words[0].startswith("%"):
            continue
        if not words[0].startswith("*"):
            reader.row(section, words, line)
            continue
        section = words[0].lower()
        if section == "*vertices" and reader.names is None:
            counts = counts_in(words[1:3], f"line {line}", "*Vertices and their number")
            reader.start(numbered_ids(counts[0], text, limits).to_pylist(), counts[1:], line)
        elif section == "*network" and reader.names is not None:
            raise invalid(f"A second network starts on line {line}. Give a file with one.")
        elif section not in _EDGE_SECTIONS | {"*network"}:
            report.notice(f"Ignored all from {quoted(words[0])} on line {line}.")
            break
    return reader.finish().edge_list(options, limits, report)


class _Reader:
    def __init__(self) -> None:
        self.names: dict[str, str] | None = None
        self._graph = Declarations()
        self._graph.default_weight = "1"
        self._line = self._first_mode = self._cells = 0

    def start(self, ids: list[str], first_mode: list[int], line: int) -> None:
        self.names, self._line = dict.fromkeys(ids, ""), line
        self._first_mode = min(first_mode[0], len(ids)) if first_mode else 0

    def row(self, section: str, words: list[str], line: int) -> None:
        if section == "*vertices" and self.names is not None:
            label = (
                re.sub(r'\\(["\\])', r"\1", words[1].removeprefix('"').removesuffix('"'))
                if words[1:]
                else ""
            )
            self.names[self._vertex(words[0], line)] = label
        elif section in ("*arcs", "*edges"):
            if len(words) < 2:
                raise invalid(
                    f"The row on line {line} is too short: it does not name both ends of an edge."
                )
            weight = words[2] if words[2:] and (is_number(words[2]) or len(words) == 3) else None
            self._edge(words[0], words[1], weight, section == "*arcs", line)
        elif section in ("*arcslist", "*edgeslist"):
            for target in words[1:]:
                self._edge(words[0], target.removeprefix("-"), None, section == "*arcslist", line)
        elif section == "*matrix":
            for cell in words:
                row, column = divmod(self._cells, max(self._columns, 1))
                self._cells += 1
                if not re.fullmatch(r"-?0*\.?0*", cell):
                    self._edge(
                        str(row + 1),
                        str(self._first_mode + column + 1),
                        cell,
                        not self._first_mode,
                        line,
                    )

    def finish(self) -> Declarations:
        if self._cells:
            require_count(
                self._cells,
                (self._first_mode or self._columns) * self._columns,
                "cells of a matrix",
            )
        for id, name in (self.names or {}).items():
            self._graph.node(id, name, self._line)
        return self._graph

    @property
    def _columns(self) -> int:
        return len(self.names or ()) - self._first_mode

    def _edge(
        self, source: str, target: str, weight: str | None, directed: bool, line: int
    ) -> None:
        self._graph.edge(
            self._vertex(source, line), self._vertex(target, line), weight, directed, line
        )

    def _vertex(self, word: str, line: int) -> str:
        if word.lstrip("0") not in (self.names or ()):
            raise invalid(
                f"On line {line}, {quoted(word)} is not a vertex from 1 to {len(self.names or ()):,}."
            )
        return word.lstrip("0")
