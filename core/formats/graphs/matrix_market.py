"""Matrix Market, also as the Network Repository writes it: with its size line in a comment."""

import re

import numpy as np
import pyarrow as pa

from hopmark.core.formats.edge_list import BIPARTITE_NOTICE, EdgeList
from hopmark.core.formats.graphs.numbered import (
    counts_in,
    node_numbers,
    numbered_ids,
    require_count,
    word_rows,
)
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.text.interning import prefixed
from hopmark.core.formats.text.text_grid import TextGrid
from hopmark.core.formats.weights import parse_weights

_BANNER = re.compile(rb"\s*%+\s*MatrixMarket([^\n]*)", re.IGNORECASE)
_SIZE_COMMENT = re.compile(rb"(?m)^%+[ \t]*(\d+)[ \t]+(\d+)[ \t]+(\d+)[ \t]*$")
_SIZE = "the numbers of rows, columns and entries"


def read_matrix_market(
    text: bytes, options: EdgeOptions, limits: Limits, report: Report
) -> EdgeList:
    banner = _BANNER.match(text)
    kinds = set(banner[1].decode().lower().split()) if banner else set()
    if "array" in kinds:
        raise invalid(
            "The matrix is dense, so it does not tell edges from zeros. Save it as a sparse one."
        )
    (rows, columns, entries), grid = _sized(text, word_rows(text, "%", limits))
    require_count(len(grid), entries, "entries")
    ids = numbered_ids(rows, text, limits)
    sources = node_numbers(grid.column(0), rows, grid.place)
    targets = node_numbers(grid.column(1), columns, grid.place)
    edges = EdgeList(ids, sources, targets, directed=True if "general" in kinds else None)
    if rows != columns:
        report.notice(BIPARTITE_NOTICE)
        edges.ids = pa.concat_arrays(
            [prefixed(ids, "L"), prefixed(numbered_ids(columns, text, limits), "R")]
        )
        edges.targets, edges.directed = targets + rows, False
    elif kinds & {"symmetric", "skew-symmetric", "hermitian"}:
        edges.directed, edges.two_way = False, np.ones(len(grid), bool)
    edges.has_weights = "complex" not in kinds and bool((grid.widths > 2).any())
    if options.wants_weights and "complex" not in kinds and (edges.has_weights or not len(grid)):
        edges.weights = parse_weights(grid.column(2), grid.place, options.decimal, report)
    return edges


def _sized(text: bytes, grid: TextGrid) -> tuple[list[int], TextGrid]:
    """The size line's numbers, and the entries."""
    comment = _SIZE_COMMENT.search(text, 0, int(grid.starts[0]) if len(grid) else len(text))
    first = grid.sample[0] if len(grid) else []
    if comment and (len(first) != 3 or first[2] != str(len(grid) - 1)):
        return counts_in(
            [count.decode() for count in comment.groups()], "the size line", _SIZE
        ), grid
    place = grid.place(0) if first else "the size line"
    return counts_in(first if len(first) == 3 else [], place, _SIZE), grid.rows(slice(1, None))
