"""What the reader of any format returns, and how that becomes a graph."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.formats.limits import Limits
from hopmark.core.formats.lookalikes import notice_lookalikes
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.tags import with_tags
from hopmark.core.formats.text.interning import Place
from hopmark.core.graph.csr import Graph
from hopmark.core.graph.edge_types import ALL_TYPES, UNTYPED, TypeRule
from hopmark.core.graph.multigraph import Edges, graph_of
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
    tags: Array | None = None  # only where the options ask for types or times
    types: Sequence[str] = (UNTYPED,)
    default_types: TypeRule = ALL_TYPES  # as an export declares them
    type_holder: str | None = None  # where the file has types, as in "the column 'relation'"

    def tag(
        self,
        types: pa.Array | None,
        times: pa.Array | None,
        place: Place,
        reading: tuple[EdgeOptions, Limits, Report],
    ) -> None:
        """From a cell of each for every edge."""
        options, limits, report = reading
        plain = Edges(self.sources, self.targets)
        *_, self.tags, self.types = with_tags(
            plain, types, times, place, options.time_format, limits, report
        )


def to_graph(edges: EdgeList, options: EdgeOptions, report: Report) -> Graph:
    if not len(edges.ids) and not edges.may_be_empty:
        raise invalid("The file is empty: it has no edges and no nodes.")
    if options.wants_weights and edges.weights is None:
        raise invalid("The file has no weights. Name a weight_column, or leave out weighted.")
    if edges.has_weights and options.weighted is None and edges.weights is None:
        report.notice("The file has weights, but distances count hops. Set weighted to use them.")
    _question_tags(edges, options, report)
    if edges.weights is not None and len(edges.weights) and (edges.weights == 1).all():
        report.notice("Every weight is 1, so distances count hops.")
    directed = bool(edges.directed) if options.directed is None else options.directed
    if edges.directed not in (None, directed):
        declared = "directed" if edges.directed else "undirected"
        report.notice(
            f"The file says that it is {declared}, but the option directed overrides that."
        )
    listed = Edges(edges.sources, edges.targets, edges.weights, edges.tags, edges.types)
    loops = int(np.count_nonzero(listed.sources == listed.targets))
    if directed and edges.two_way is not None:
        listed = listed.joined(
            listed.at(edges.two_way & (edges.sources != edges.targets)).reversed()
        )
    graph = graph_of(edges.ids, listed, directed, edges.names, edges.default_types)
    census = graph.census
    notice_lookalikes(graph.ids, report)
    stated_by = "file" if edges.directed is not None else "default"
    report.facts |= {
        "directed": directed,
        "direction_from": stated_by if options.directed is None else "option",
        "weighted": graph.weighted,
        "rows": len(edges.sources),
        "nodes": graph.nodes,
        "edges": sum(census.counts),
        "names": 0 if edges.names is None else pc.not_equal(edges.names, "").true_count,
        "self_loops_dropped": loops,
        "duplicates_merged": len(listed.sources) - loops - sum(census.counts),
    }
    if edges.tags is not None:
        report.facts |= {"edge_types": len(census.counted()), "timed_edges": census.timed}
    return graph


def _question_tags(edges: EdgeList, options: EdgeOptions, report: Report) -> None:
    if options.wants_types and edges.type_holder is None and len(edges.sources):
        raise invalid("The file has no edge types. Name a type_column, or leave out typed.")
    if options.time_column is not None and edges.tags is None and len(edges.sources):
        raise invalid("This format has no times. Leave out time_column.")
    if edges.type_holder and options.typed is None and not options.wants_types:
        report.notice(
            f"The file has edge types in {edges.type_holder}, which were left out. Set typed to keep them."
        )
