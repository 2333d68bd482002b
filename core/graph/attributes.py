"""Names and keywords of nodes, as a node file or a keyword file gives them."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.graph.csr import Graph
from hopmark.core.graph.ids import text_array

PAIR = ["id", "keyword"]


def pair_table(pairs: Iterable[tuple[str, str]] = ()) -> pa.Table:
    columns = list(zip(*pairs, strict=True)) or [(), ()]
    return pa.table([text_array(column) for column in columns], PAIR)


@dataclass(frozen=True)
class Attributes:
    ids: pa.LargeStringArray = field(default_factory=text_array)  # distinct
    names: pa.LargeStringArray = field(default_factory=text_array)  # beside `ids`; "" for none
    pairs: pa.Table = field(default_factory=pair_table)  # distinct; each id is among `ids`
    # Pairs that were removed by a change. They hide the same pairs of the node table.
    withdrawn: pa.Table = field(default_factory=pair_table)


def distinct(*tables: pa.Table) -> pa.Table:
    return pa.concat_tables(tables).group_by(PAIR, use_threads=False).aggregate([])


def without(pairs: pa.Table, unwanted: pa.Table) -> pa.Table:
    if not len(unwanted):
        return pairs
    return pairs.join(unwanted, PAIR, join_type="left anti", use_threads=False)


def common(pairs: pa.Table, others: pa.Table) -> pa.Table:
    if not len(others):
        return others
    return pairs.join(others, PAIR, join_type="left semi", use_threads=False)


def combined(graph: Graph, nodes: Attributes, keywords: Attributes) -> Attributes:
    """Every node of the three tables, by ascending id. The node table's names come first."""
    listed = pc.unique(pa.concat_arrays([nodes.ids, keywords.ids]))
    extra = listed.filter(pc.invert(pc.is_in(listed, graph.ids))) if len(listed) else listed
    ids = pa.concat_arrays([graph.ids, extra]).sort() if len(extra) else graph.ids
    names = pa.repeat(pa.scalar("", ids.type), len(ids))
    for owners, given in ((graph.ids, graph.names), (nodes.ids, nodes.names)):
        if given is not None and len(given):
            found = given.take(pc.index_in(ids, owners)).fill_null("")
            names = pc.if_else(pc.equal(found, ""), names, found)
    return Attributes(
        ids, names, distinct(without(nodes.pairs, keywords.withdrawn), keywords.pairs)
    )
