"""The steps that make the catalog: names, keywords and the search lists."""

import numpy as np
import pyarrow as pa

from hopmark.core.graph.attributes import Attributes
from hopmark.core.graph.csr import Graph
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.progress import Progress
from hopmark.core.labels.packed.codec import Packed, from_values
from hopmark.core.search.catalog import build_catalog, frequent_lists
from hopmark.core.sizes import CHECKSUM_BYTES
from hopmark.core.store import records
from hopmark.core.store.bundles import read_mapping, write_mapping
from hopmark.core.store.jobs import Attempt
from hopmark.core.store.pages import write_pages
from hopmark.core.store.postings import posting_values

_BYTES_PER_PAIR = 4  # besides the id: its quotes, its comma, and a share of the fields' headers


def store_catalog(
    attempt: Attempt,
    graph: Graph,
    attributes: Attributes,
    labels: records.Labels,
    backward: Packed | None,
    threads: int,
    progress: Progress,
) -> records.Catalog:
    """`backward` has the backward labels where this job built them; else they are read back."""
    store, register = attempt.store, attempt.register

    def labels_of(nodes: Array) -> tuple[Packed, Array]:
        if backward is not None:
            return backward, nodes
        fields = graph.ids.take(nodes).cast(pa.large_binary()).to_pylist()
        return from_values(read_mapping(store, labels.sides[-1], fields)), np.arange(len(nodes))

    progress("search", 0)
    catalog = build_catalog(graph, attributes)
    # The search index may be as large as the labels. The holders' ids come out of that first.
    ids = attributes.pairs["id"].nbytes + _BYTES_PER_PAIR * len(attributes.pairs)
    lists, done = {}, 0
    for keyword, own in frequent_lists(catalog, labels_of, labels.size - ids, threads):
        lists[keyword] = own
        done += len(catalog.holders[keyword])
        progress("search", 0.7 * done / len(attributes.pairs))
    values = posting_values(catalog, lists)
    size = sum(map(len, values.values())) + CHECKSUM_BYTES * len(values)
    progress("search", 0.8)
    return records.Catalog(
        postings=write_mapping(store, register, values),
        nodes=write_pages(store, register, catalog.nodes),
        names=write_pages(store, register, catalog.names),
        keywords=write_pages(store, register, catalog.keywords),
        size=size,
        common_keywords=_suggestions(catalog.keywords),
    )


def _suggestions(keywords: pa.Table) -> list[str]:
    """Frequent keywords to try first. The shortest words of a text, such as "of", come last."""
    commonest = keywords.sort_by([("nodes", "descending")])["keyword"][:100].to_pylist()
    return sorted(commonest, key=lambda keyword: len(keyword.encode()) < 4)[:8]
