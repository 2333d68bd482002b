"""What the reader of any format returns, and how that becomes a graph."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.formats.lookalikes import notice_lookalikes
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import Report, invalid
from hopmark.core.graph.csr import Graph, build_graph
from hopmark.core.kernels.arrays import Array

BIPARTITE_NOTICE = "The graph is bipartite, so its two kinds of id got the prefixes L and R."


@dataclass
class EdgeList:
    """Edges as the file lists them. Their ends are positions in `ids`."""

    ids: pa.LargeStringArray
    sources: Array
    targets: Array
    weights: Array | None = None  # only where the options ask for them
    has_weights: bool = False
    directed: bool | None = None  # what the file declares
    two_way: Array | None = None  # edges that run both ways even in a directed graph
    names: pa.LargeStringArray | None = None  # beside `ids`
    may_be_empty: bool = False  # as the export of a service with no edges is


def to_graph(edges: EdgeList, options: EdgeOptions, report: Report) -> Graph:
    if not len(edges.ids) and not edges.may_be_empty:
        raise invalid("The file is empty: it has no edges and no nodes.")
    if options.wants_weights and edges.weights is None:
        raise invalid("The file has no weights. Name a weight_column, or leave out weighted.")
    if edges.has_weights and options.weighted is None and edges.weights is None:
        report.notice("The file has weights, but distances count hops. Set weighted to use them.")
    if edges.weights is not None and len(edges.weights) and (edges.weights == 1).all():
        report.notice("Every weight is 1, so distances count hops.")
    directed = bool(edges.directed) if options.directed is None else options.directed
    if edges.directed not in (None, directed):
        declared = "directed" if edges.directed else "undirected"
        report.notice(
            f"The file says that it is {declared}, but the option directed overrides that."
        )
    sources, targets, weights = edges.sources, edges.targets, edges.weights
    loops = int(np.count_nonzero(sources == targets))
    if directed and edges.two_way is not None:
        back = edges.two_way & (sources != targets)
        sources, targets = np.append(sources, targets[back]), np.append(targets, sources[back])
        weights = None if weights is None else np.append(weights, weights[back])
    graph = build_graph(edges.ids, sources, targets, weights, directed, edges.names)
    notice_lookalikes(graph.ids, report)
    stated_by = "file" if edges.directed is not None else "default"
    report.facts |= {
        "directed": directed,
        "direction_from": stated_by if options.directed is None else "option",
        "weighted": graph.weighted,
        "rows": len(edges.sources),
        "nodes": graph.nodes,
        "edges": graph.edges,
        "names": 0 if edges.names is None else pc.not_equal(edges.names, "").true_count,
        "self_loops_dropped": loops,
        "duplicates_merged": len(sources) - loops - graph.edges,
    }
    return graph
