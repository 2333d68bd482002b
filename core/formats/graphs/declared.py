"""Collects a graph from a format that declares its nodes and edges one by one."""

import functools
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.errors import quoted
from hopmark.core.formats.edge_list import EdgeList
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import Report, counted, invalid
from hopmark.core.formats.tags import may_be_types, named_like_types
from hopmark.core.formats.text.grid import is_number
from hopmark.core.formats.text.interning import file_texts, intern_ids
from hopmark.core.formats.weights import parse_weights

_USUAL_WEIGHTS = ("weight", "value", "cost", "length", "distance")
_NO_WEIGHTS = {"id", "key", "source", "target", "from", "to", "label", "start", "end"}


class Declarations:
    def __init__(self, options: EdgeOptions, unit: str = "line") -> None:
        self.directed: bool | None = None  # the default for edges that do not say
        self.defaults: dict[str, str] = {}  # of edges' attributes, as the file declares them
        self.implied_weight = ""  # as the format has it, for an edge with none
        self._options, self._unit = options, unit
        self._wanted = (
            [options.weight_column.casefold()] if options.weight_column else _USUAL_WEIGHTS
        )
        self._nodes: list[tuple[str, str, int]] = []
        self._edges: list[tuple[str, str, bool | None, int]] = []
        self._values: dict[str, dict[int, str]] = defaultdict(dict)  # by attribute, then by edge
        self._type, self._time = (
            own and own.casefold() for own in (options.type_column, options.time_column)
        )
        named = *self._wanted, self._type, self._time
        self._is_kept = functools.cache(
            lambda name: name in named or bool(named_like_types([name]))
        )
        self._first_attributes: Mapping[str, str] = {}

    def node(self, id: str, name: str, place: int) -> None:
        self._nodes.append((id, name.strip(), place))

    def edge(
        self,
        source: str,
        target: str,
        attributes: Mapping[str, str],
        directed: bool | None,
        place: int,
    ) -> None:
        """The attributes' names are case-folded."""
        for name in filter(self._is_kept, attributes):
            self._values[name][len(self._edges)] = attributes[name]
        if not self._edges:
            self._first_attributes = attributes
        self._edges.append((source, target, directed, place))

    def edge_list(self, limits: Limits, report: Report) -> EdgeList:
        declared, names, node_places = list(zip(*self._nodes, strict=True)) or [()] * 3
        sources, targets, directions, places = list(zip(*self._edges, strict=True)) or [()] * 4
        everywhere = [*node_places, *places, *places]
        texts = file_texts([*declared, *sources, *targets])
        ids, (codes,) = intern_ids([texts], lambda row: f"{self._unit} {everywhere[row]}", limits)
        nodes, starts, ends = np.split(codes, [len(declared), len(declared) + len(sources)])
        edges = EdgeList(ids, starts, ends)

        rows = np.full(len(ids), -1)
        rows[nodes] = np.arange(len(nodes))
        if len(nodes) and (missing := int(np.count_nonzero(rows < 0))):
            report.notice(f"Edges name {counted(missing, 'node')} that the file does not declare.")
        if repeated := len(nodes) - int(np.count_nonzero(rows >= 0)):
            report.notice(
                f"{counted(repeated, 'declaration')} of a node repeated an id, and merged with it."
            )
        if any(names):
            edges.names = file_texts([*names, ""]).take(np.where(rows < 0, len(names), rows))
            self._notice_numbers_as_labels(report)

        is_directed = np.array([self.directed if own is None else own for own in directions], bool)
        says = self.directed is not None or any(own is not None for own in directions)
        edges.directed = (
            (bool(is_directed.any()) if len(directions) else self.directed) if says else None
        )
        edges.two_way = ~is_directed if says else None
        self._weigh(edges, report)
        self._tag(edges, limits, report)
        return edges

    def _tag(self, edges: EdgeList, limits: Limits, report: Report) -> None:
        for option, name in (("type_column", self._type), ("time_column", self._time)):
            if name and self._edges and name not in self._values and name not in self.defaults:
                names = ", ".join(map(quoted, list(self._first_attributes)[:10])) or "none"
                raise invalid(
                    f"The option {option} names {quoted(name)}, which no edge has. The first one's "
                    f"attributes are {names}."
                )
        type = self._type or self._type_attribute()
        edges.type_holder = type and f"the attribute {quoted(type)}"
        wanted = type if self._options.wants_types else None, self._time
        types, times = (
            self._cells(name, self.defaults.get(name, "")) if name else None for name in wanted
        )
        edges.tag(types, times, self._place, (self._options, limits, report))
        if types is not None:
            report.facts["type_attribute"] = type

    def _type_attribute(self) -> str | None:
        def may_hold_types(name: str) -> bool:
            """A `type` may be a direction."""
            cells = [
                own
                for own in (*self._values.get(name, {}).values(), self.defaults.get(name))
                if own
            ]
            directions = {"directed", "undirected", "mutual"} if name == "type" else set()
            return may_be_types(name, cells) and not set(map(str.lower, set(cells))) <= directions

        names = list(filter(may_hold_types, {**self._values, **self.defaults}))
        found = [names[place] for place in named_like_types(names)]
        if len(found) > 1 and self._options.typed:
            if any(self._values[name] != self._values[found[0]] for name in found):
                listed = " or ".join(map(quoted, found))
                raise invalid(
                    f"The types could be the attribute {listed}. Set the option type_column."
                )
        return next(iter(found), None)

    def _cells(self, name: str, default: str) -> pa.Array:
        return file_texts(self._values[name].get(row, default) for row in range(len(self._edges)))

    def _place(self, edge: int) -> str:
        return f"{self._unit} {self._edges[edge][3]}"

    def _weigh(self, edges: EdgeList, report: Report) -> None:
        """One attribute serves all edges, or a length would be added to a weight."""
        name = next((n for n in self._wanted if n in self._values or n in self.defaults), None)
        edges.has_weights = name is not None
        if not self._options.wants_weights:
            return
        if name is None and self._edges:
            numeric = [
                other
                for other, value in self._first_attributes.items()
                if is_number(value) and other not in _NO_WEIGHTS
            ]
            if numeric:
                raise invalid(
                    f"The edges have no {quoted(self._wanted[0])}, but they have "
                    f"{', '.join(map(quoted, numeric[:10]))}. Name one as the option weight_column."
                )
            if not self.implied_weight or self._options.weight_column:
                return
        name = name or "weight"
        if name != self._wanted[0]:
            report.notice(f"The weights are the attribute {quoted(name)}.")
        default = self.defaults.get(name, self.implied_weight if name == "weight" else "")
        given = pc.utf8_trim_whitespace(self._cells(name, default))
        edges.weights = parse_weights(given, self._place, self._options.decimal, report)

    def _notice_numbers_as_labels(self, report: Report) -> None:
        labelled = [(id, name) for id, name, _ in self._nodes if name]
        if all(is_number(name) for _, name in labelled):
            for id, name in [pair for pair in labelled if pair[0] != pair[1]][:1]:
                report.notice(
                    f"The labels are numbers, but not the ids: the node labelled {name} has the id "
                    f"{quoted(id)}. Queries take ids; labels became names."
                )
