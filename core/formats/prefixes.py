"""Prefixes for the ids of tables whose kinds of thing are numbered alike."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.formats.edge_list import EdgeList
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import invalid
from hopmark.core.formats.text.interning import intern_ids, prefixed
from hopmark.core.graph.attributes import Attributes
from hopmark.core.kernels.arrays import Array


def prefix_ends(edges: EdgeList, options: EdgeOptions, limits: Limits, gaps: list[Array]) -> None:
    """For each end, `gaps` has the rows that lack it, and are a loop at their other one."""
    ends, prefixes = (edges.sources, edges.targets), (options.source_prefix, options.target_prefix)
    if not any(prefixes):
        return
    used = [np.unique(np.delete(end, own)) for end, own in zip(ends, gaps, strict=True)]
    texts = [prefixed(edges.ids.take(own), p or "") for own, p in zip(used, prefixes, strict=True)]
    numbers = np.zeros((2, len(edges.ids)), np.int32)
    edges.ids, codes = _interned(pa.concat_arrays(texts), limits)
    numbers[0, used[0]], numbers[1, used[1]] = np.split(codes, [len(used[0])])
    edges.sources, edges.targets = sources, targets = numbers[0, ends[0]], numbers[1, ends[1]]
    sources[gaps[0]], targets[gaps[1]] = targets[gaps[0]], sources[gaps[1]]


def prefix_nodes(edges: EdgeList, options: EdgeOptions, limits: Limits) -> None:
    """Those of a whole graph."""
    if (options.source_prefix or "") != (options.target_prefix or ""):
        raise invalid(
            "This file is a whole graph, in which an id is one node at either end of an edge. So "
            "source_prefix and target_prefix must be the same."
        )
    if options.source_prefix:
        edges.ids = _with_prefix(edges.ids, options.source_prefix, limits)


def with_prefixed_ids(table: Attributes, prefix: str | None, limits: Limits) -> Attributes:
    if not prefix:
        return table
    ids = _with_prefix(table.ids, prefix, limits)

    def renamed(pairs: pa.Table) -> pa.Table:
        return pairs.set_column(0, "id", ids.take(pc.index_in(pairs["id"], table.ids)))

    words = None if table.words is None else renamed(table.words)
    return replace(table, ids=ids, pairs=renamed(table.pairs), words=words)


def _with_prefix(ids: pa.Array, prefix: str, limits: Limits) -> pa.Array:
    distinct, codes = _interned(prefixed(ids, prefix), limits)
    return distinct.take(codes)


def _interned(texts: pa.Array, limits: Limits) -> tuple[pa.Array, Array]:
    ids, (codes,) = intern_ids([texts], lambda _: "a row, with its prefix,", limits)
    return ids, codes
