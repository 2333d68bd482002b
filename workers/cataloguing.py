"""The steps that make the catalog: names, keywords and the search lists."""

import numpy as np
import pyarrow as pa

from hopmark.core.graph.tables import Tables
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.progress import Progress
from hopmark.core.labels.packed.codec import Packed, from_values
from hopmark.core.search import catalog
from hopmark.core.search.directory import build_directory
from hopmark.core.sizes import CHECKSUM_BYTES
from hopmark.core.store import records
from hopmark.core.store.bundles import read_mapping, write_mapping
from hopmark.core.store.jobs import Attempt
from hopmark.core.store.pages import write_pages
from hopmark.core.store.postings import posting_values


def store_catalog(
    attempt: Attempt,
    tables: Tables,
    labels: records.Labels,
    backward: Packed | None,
    threads: int,
    progress: Progress,
) -> records.Catalog:
    """`backward` has the backward labels where this job built them; else they are read back."""
    store, register, graph = attempt.store, attempt.register, tables.graph

    def labels_of(nodes: Array) -> tuple[Packed, Array]:
        if backward is not None:
            return backward, nodes
        fields = graph.ids.take(nodes).cast(pa.large_binary()).to_pylist()
        return from_values(read_mapping(store, labels.sides[-1], fields)), np.arange(len(nodes))

    progress("search", 0)
    directory = build_directory(tables)
    lists, done = {}, 0
    for keyword, own in catalog.frequent_lists(directory, labels_of, labels.size, threads):
        lists[keyword] = own
        done += len(directory.holders.at(keyword))
        progress("search", 0.7 * done / len(directory.holders.values))
    values, keywords = posting_values(directory, lists), catalog.keyword_table(directory)
    size = sum(map(len, values.values())) + CHECKSUM_BYTES * len(values)
    progress("search", 0.8)
    return records.Catalog(
        postings=write_mapping(store, register, values),
        nodes=write_pages(store, register, catalog.node_table(directory, graph)),
        names=write_pages(store, register, catalog.name_table(directory)),
        keywords=write_pages(store, register, keywords),
        size=size,
        common_keywords=_suggestions(keywords),
        has_bare_names=True,
    )


def _suggestions(keywords: pa.Table) -> list[str]:
    """Frequent keywords to try first. The shortest words of a text, such as "of", come last."""
    commonest = keywords.sort_by([("nodes", "descending")])["keyword"][:100].to_pylist()
    return sorted(commonest, key=lambda keyword: len(keyword.encode()) < 4)[:8]
