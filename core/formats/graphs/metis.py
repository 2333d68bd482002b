"""METIS. After `NODES EDGES [FORMAT [N]]`, each line lists one node's neighbours; an empty one none."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.formats.edge_list import EdgeList
from hopmark.core.formats.graphs.numbered import (
    counts_in,
    node_numbers,
    numbered_ids,
    require_count,
)
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.weights import parse_weights

_HEADER = re.compile(rb"(?:[ \t]*+(?:%[^\n]*+)?\n)*+([^\n]*+)\n?")
_WANTED = (
    "NODES EDGES, as METIS has it. If the file is an edge list, set the option format to table"
)


def looks_like_metis(text: bytes) -> bool:
    """Whether the first line counts the others, and those are too uneven to be an edge list."""
    header = _HEADER.match(text)
    assert header is not None
    counts = re.fullmatch(rb"\s*(\d{1,10})\s+\d+(\s+[01]{1,3}(\s+\d+)?)?\s*", header[1])
    if not counts or abs(text.count(b"\n", header.end()) - int(counts[1])) > 1:
        return False
    lines = text[header.end() : header.end() + 65536].split(b"\n")
    if not all(re.fullmatch(rb"[\d. \t]*|%.*", line) for line in lines):
        return False
    widths = [len(line.split()) for line in lines if not line.startswith(b"%")]
    is_whole = len(text) - header.end() <= 65536
    if is_whole and not counts[2] and sum(widths) != 2 * int(header[1].split()[1]):
        return False
    uneven = set(widths[:-1]) - {0}
    return len(uneven) > 1 and not uneven <= {2, 3}


def read_metis(text: bytes, options: EdgeOptions, limits: Limits, report: Report) -> EdgeList:
    header = _HEADER.match(text)
    assert header is not None
    first_line = text.count(b"\n", 0, header.start(1)) + 1
    words = header[1].decode().split()
    nodes, declared, *more = counts_in(
        words if 2 <= len(words) <= 4 else [], f"line {first_line}", _WANTED
    )
    has_size, has_node_weights, has_weights = (
        digit == "1" for digit in f"{more[0] if more else 0:03}"[-3:]
    )
    skipped = has_size + has_node_weights * (min(more[1], len(text)) if len(more) > 1 else 1)
    ids = numbered_ids(nodes, text, limits)

    body = pa.array([text[header.end() :]], pa.large_string())
    lines = pc.ascii_trim_whitespace(pc.split_pattern(body, "\n").flatten())
    places = np.flatnonzero(pc.invert(pc.starts_with(lines, "%")))
    filled = np.flatnonzero(pc.not_equal(lines.take(places), ""))
    if len(filled) and filled[-1] >= nodes:
        raise invalid(
            f"The file has more lines than the {nodes:,} nodes on line {first_line}, "
            f"which should be {_WANTED}."
        )
    lists = pc.ascii_split_whitespace(lines.take(places[filled]))
    cells, rows = lists.flatten(), pc.list_parent_indices(lists).to_numpy()
    column = np.arange(len(cells)) - lists.offsets.to_numpy()[rows] - skipped
    line_of_row = places[filled] + first_line + 1
    if has_weights:
        for row in np.flatnonzero((pc.list_value_length(lists).to_numpy() - skipped) % 2)[:1]:
            raise invalid(f"A neighbour on line {line_of_row[row]} has no weight.")
    at = np.flatnonzero((column >= 0) & (column % (1 + has_weights) == 0))

    def place(entry: int) -> str:
        return f"line {line_of_row[rows[at[entry]]]}"

    sources, targets = filled[rows[at]].astype(np.int32), node_numbers(cells.take(at), nodes, place)
    if len(at) + np.count_nonzero(sources == targets) != 2 * declared:
        require_count(len(at), 2 * declared, "neighbours (twice its edges)")
    edges = EdgeList(ids, sources, targets, None, has_weights, False, np.ones(len(at), bool))
    if options.wants_weights and has_weights:
        edges.weights = parse_weights(cells.take(at + 1), place, options.decimal, report)
    return edges
