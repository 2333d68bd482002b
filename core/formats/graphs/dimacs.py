"""DIMACS and PACE. After the line `p KIND NODES EDGES`, an edge is `a U V W`, `e U V` or `U V`."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.errors import quoted
from hopmark.core.formats.edge_list import EdgeList
from hopmark.core.formats.graphs.numbered import (
    counts_in,
    node_numbers,
    numbered_ids,
    require_count,
    word_rows,
)
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import Report, counted, invalid
from hopmark.core.formats.weights import parse_weights


def read_dimacs(text: bytes, options: EdgeOptions, limits: Limits, report: Report) -> EdgeList:
    grid = word_rows(text, "c", limits)
    problem = grid.sample[0] if len(grid) else []
    counts = problem[2:] if problem[:1] == ["p"] and len(problem) > 3 else []
    nodes, declared, *more = counts_in(
        counts, grid.place(0) if problem else "line 1", "p KIND NODES EDGES"
    )
    if problem[1] in ("cnf", "wcnf", "sat", "hs", "htd"):
        raise invalid(
            f"This is a problem of the kind {problem[1]}, which has clauses or sets, not edges."
        )
    if problem[1] == "ocr" and more:  # PACE 2024 gives the sizes of two sides
        nodes, declared = nodes + declared, more[0]
    grid = grid.rows(slice(1, None))
    describes_node = pc.is_in(grid.column(0), pa.array(["n", "v"], pa.large_string())).to_numpy(
        False
    )
    if describes_node.any():
        report.notice(f"Ignored {counted(int(describes_node.sum()), 'line')} that describe nodes.")
        grid = grid.rows(~describes_node)
    letter = grid.sample[0][0] if len(grid) else "a" * (problem[1] == "sp")
    first = int(letter in ("a", "e"))
    for row in np.flatnonzero(pc.not_equal(grid.column(0), letter))[:first]:
        raise invalid(
            f"The row on {grid.place(row)} should start with {quoted(letter)} like the others."
        )
    sources, targets = (
        node_numbers(grid.column(first + end), nodes, grid.place) for end in range(2)
    )
    if letter != "e" or declared not in (
        2 * len(grid),
        len(grid) / 2,
    ):  # some count each edge twice
        require_count(len(grid), declared, "edges")
    edges = EdgeList(numbered_ids(nodes, text, limits), sources, targets, directed=letter == "a")
    edges.two_way = None if edges.directed else np.ones(len(grid), bool)
    weight = first + (4 if problem[1] == "min" else 2)  # after a flow's least and most
    edges.has_weights = bool((grid.widths > weight).any())
    if options.wants_weights and (edges.has_weights or not len(grid)):
        edges.weights = parse_weights(grid.column(weight), grid.place, options.decimal, report)
        if meaning := {"min": "costs", "max": "capacities"}.get(problem[1]):
            report.notice(f"This is a flow problem. The weights are its {meaning}.")
    return edges
