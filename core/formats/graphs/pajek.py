"""Pajek. A vertex's number is its id and its label its name. A missing weight is 1.

An edge's type is its relation, or else its label.
"""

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
    reader, section = _Reader(options), ""
    is_in_network = True  # rather than in one of a project's partitions or vectors
    for line, content in enumerate(text.decode().split("\n"), 1):
        if len(content) > limits.max_line_bytes:
            raise limits.exceeded(f"The length of line {line}", "max_line_bytes")
        words = _WORD.findall(content)
        if not words or words[0].startswith("%"):
            continue
        if not words[0].startswith("*"):
            reader.row(section if is_in_network else "", words, line)
            continue
        section = words[0].lower()
        reader.end_matrix()
        reader.relation = ""
        if section == "*network":
            if reader.names is not None:
                raise invalid(f"A second network starts on line {line}. Give a file with one.")
            is_in_network = True
        elif section not in _EDGE_SECTIONS and (section != "*vertices" or reader.names is not None):
            if reader.names is not None:
                report.notice(f"Ignored all from {quoted(words[0])} on line {line}.")
                break
            is_in_network = False
        elif section == "*vertices" and is_in_network:
            counts = counts_in(words[1:3], f"line {line}", "*Vertices and their number")
            reader.start(numbered_ids(counts[0], text, limits).to_pylist(), counts[1:], line)
        elif words[1:2] and words[1].startswith(":"):
            reader.relation = words[1][1:]
            if words[2:]:
                reader.relations[reader.relation] = _unquoted(words[2])
    return reader.finish().edge_list(limits, report)


def _unquoted(word: str) -> str:
    return re.sub(r'\\(["\\])', r"\1", word.removeprefix('"').removesuffix('"'))


class _Reader:
    def __init__(self, options: EdgeOptions) -> None:
        self.names: dict[str, str] | None = None
        self.relations: dict[str, str] = {}  # the name of each number that has one
        self.relation = ""  # of the section
        self._attributes: dict[str, str] = {}  # of the row
        self._graph = Declarations(options)
        self._graph.implied_weight = "1"
        self._line = self._first_mode = self._cells = 0

    def start(self, ids: list[str], first_mode: list[int], line: int) -> None:
        self.names, self._line = dict.fromkeys(ids, ""), line
        self._first_mode = min(first_mode[0], len(ids)) if first_mode else 0

    def row(self, section: str, words: list[str], line: int) -> None:
        relation = self.relation
        if words[0].endswith(":") and section in _EDGE_SECTIONS and words[1:]:
            relation = words.pop(0)[:-1]
        self._attributes = {"relation": self.relations.get(relation, relation)} if relation else {}
        if "l" in words[2:-1]:
            self._attributes["label"] = _unquoted(words[words.index("l", 2) + 1])
        if section == "*vertices" and self.names is not None:
            self.names[self._vertex(words[0], line)] = _unquoted(words[1]) if words[1:] else ""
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

    def end_matrix(self) -> None:
        if self._cells:
            wanted = (self._first_mode or self._columns) * self._columns
            require_count(self._cells, wanted, "cells of a matrix")
        self._cells = 0

    def finish(self) -> Declarations:
        self.end_matrix()
        for id, name in (self.names or {}).items():
            self._graph.node(id, name, self._line)
        return self._graph

    @property
    def _columns(self) -> int:
        return len(self.names or ()) - self._first_mode

    def _edge(
        self, source: str, target: str, weight: str | None, directed: bool, line: int
    ) -> None:
        ends = self._vertex(source, line), self._vertex(target, line)
        attributes = self._attributes | ({} if weight is None else {"weight": weight})
        self._graph.edge(*ends, attributes, directed, line)

    def _vertex(self, word: str, line: int) -> str:
        if word.lstrip("0") not in (self.names or ()):
            raise invalid(
                f"On line {line}, {quoted(word)} is not a vertex from 1 to {len(self.names or ()):,}."
            )
        return word.lstrip("0")
