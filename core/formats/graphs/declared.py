"""Collects a graph from a format that declares its nodes and edges one by one."""

import numpy as np
import pyarrow.compute as pc

from hopmark.core.formats.edge_list import EdgeList
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import Report, counted
from hopmark.core.formats.text.interning import file_texts, intern_ids
from hopmark.core.formats.weights import parse_weights

_USUAL_WEIGHTS = ("weight", "value", "cost", "length", "distance")


def weight_of(attributes: dict[str, str], options: EdgeOptions) -> str | None:
    """An edge's weight among its attributes, whose names are case-folded."""
    names = _USUAL_WEIGHTS if options.weight_column is None else [options.weight_column.casefold()]
    return next((attributes[name] for name in names if name in attributes), None)


class Declarations:
    def __init__(self, unit: str = "line") -> None:
        self.directed: bool | None = None  # the default for edges that do not say
        self.default_weight = ""
        self._unit = unit
        self._nodes: list[tuple[str, str, int]] = []
        self._edges: list[tuple[str, str, str | None, bool | None, int]] = []

    def node(self, id: str, name: str, place: int) -> None:
        self._nodes.append((id, name.strip(), place))

    def edge(
        self, source: str, target: str, weight: str | None, directed: bool | None, place: int
    ) -> None:
        self._edges.append((source, target, weight, directed, place))

    def edge_list(self, options: EdgeOptions, limits: Limits, report: Report) -> EdgeList:
        declared, names, node_places = list(zip(*self._nodes, strict=True)) or [()] * 3
        sources, targets, weights, directions, places = (
            list(zip(*self._edges, strict=True)) or [()] * 5
        )
        everywhere = [*node_places, *places, *places]
        texts = file_texts([*declared, *sources, *targets])
        ids, (codes,) = intern_ids([texts], lambda row: f"{self._unit} {everywhere[row]}", limits)
        nodes, starts, ends = np.split(codes, [len(declared), len(declared) + len(sources)])
        edges = EdgeList(ids, starts, ends, has_weights=any(w is not None for w in weights))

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

        is_directed = np.array([self.directed if own is None else own for own in directions], bool)
        says = self.directed is not None or any(own is not None for own in directions)
        edges.directed = (
            (bool(is_directed.any()) if len(directions) else self.directed) if says else None
        )
        edges.two_way = ~is_directed if says else None
        may_default = self.default_weight and options.weight_column is None
        if options.wants_weights and (edges.has_weights or may_default or not weights):
            given = file_texts(self.default_weight if w is None else w for w in weights)
            edges.weights = parse_weights(
                pc.utf8_trim_whitespace(given),
                lambda row: f"{self._unit} {places[row]}",
                options.decimal,
                report,
            )
        return edges
