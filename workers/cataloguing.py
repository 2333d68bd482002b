"""The steps that make the catalog: names, keywords and the search lists."""

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa

from hopmark.core.graph.csr import Graph
from hopmark.core.graph.tables import Tables
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.progress import Progress
from hopmark.core.labels.packed.codec import Packed
from hopmark.core.search import catalog
from hopmark.core.search.directory import build_directory
from hopmark.core.search.lists import Lists
from hopmark.core.store import records
from hopmark.core.store.building.jobs import Attempt
from hopmark.core.store.building.mappings import footprint, read_labels, write_mapping
from hopmark.core.store.building.mending import are_all_lists_wanted
from hopmark.core.store.building.pages import write_pages
from hopmark.core.store.building.postings import posting_fields
from hopmark.core.store.connection import Store

BuildLists = Callable[[list[catalog.Holders]], list[Lists]]


def lists_here(
    store: Store, graph: Graph, stored: records.Shards, built: Packed | None
) -> BuildLists:
    """From the backward labels as this job built them; or else they are read back."""

    def labels_of(nodes: Array) -> tuple[Packed, Array]:
        if built is not None:
            return built, nodes
        return read_labels(store, stored, graph.ids.take(nodes)), np.arange(len(nodes))

    return lambda keywords: catalog.lists_of(keywords, labels_of, graph.nodes)


def store_catalog(
    attempt: Attempt,
    tables: Tables,
    labels: records.Labels,
    build: BuildLists,
    threads: int,
    progress: Progress,
) -> records.Catalog:
    store, register = attempt.store, attempt.register
    progress("search", 0)
    directory = build_directory(tables)
    counts, keywords = np.diff(directory.holders.offsets), catalog.keyword_table(directory)

    frequent = every = catalog.frequent_keywords(directory)
    if not are_all_lists_wanted(store):
        frequent = catalog.least_to_store(directory, tables.graph, labels.size)

    def lists() -> Iterator[tuple[int, Lists]]:
        done = 0
        for keyword, own in catalog.frequent_lists(
            directory, frequent, build, labels.size, threads
        ):
            yield keyword, own
            done += counts[keyword]
            progress("search", 0.8 * done / len(directory.holders.values))

    listed = counts[frequent].sum() / max(labels.nodes, 1)
    guess = footprint(
        len(keywords), catalog.holder_bytes(directory) + int(min(listed, 1) * labels.size)
    )
    postings, size = write_mapping(store, register, posting_fields(directory, lists()), guess)
    progress("search", 0.8)
    return records.Catalog(
        postings=postings,
        nodes=write_pages(store, register, catalog.node_table(directory, tables.graph)),
        names=write_pages(store, register, catalog.name_table(directory)),
        keywords=write_pages(store, register, keywords),
        size=size,
        common_keywords=_suggestions(keywords),
        has_bare_names=True,
        has_all_lists=len(frequent) == len(every),
    )


def _suggestions(keywords: pa.Table) -> list[str]:
    """Frequent keywords to try first. The shortest words of a text, such as "of", come last."""
    commonest = keywords.sort_by([("nodes", "descending")])["keyword"][:100].to_pylist()
    return sorted(commonest, key=lambda keyword: len(keyword.encode()) < 4)[:8]
