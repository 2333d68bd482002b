"""Names and keywords of nodes, as a node file or a keyword file gives them."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from hopmark.core.graph.ids import text_array
from hopmark.core.graph.keywords import words_of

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
    # Where the words of a name are keywords: those of `pairs` that have no other origin.
    words: pa.Table | None = None


def distinct(*tables: pa.Table) -> pa.Table:
    """The first of each pair. Sorting numbers takes a fifth of the time that Arrow's grouping does."""
    pairs = pa.concat_tables(tables).select(PAIR).combine_chunks()
    ids, keywords = (own.combine_chunks().dictionary_encode().indices for own in pairs.columns)
    numbers = ids.to_numpy().astype(np.int64) << 32 | keywords.to_numpy()
    _, firsts = np.unique(numbers, return_index=True)
    return pairs if len(firsts) == len(pairs) else pairs.take(np.sort(firsts))


def without(pairs: pa.Table, unwanted: pa.Table) -> pa.Table:
    if not len(unwanted):
        return pairs
    return pairs.join(unwanted, PAIR, join_type="left anti", use_threads=False)


def common(pairs: pa.Table, others: pa.Table) -> pa.Table:
    if not len(others):
        return others
    return pairs.join(others, PAIR, join_type="left semi", use_threads=False)


def word_pairs(ids: pa.Array, texts: pa.Array) -> pa.Table:
    """A pair for each word of each node's text."""
    words = pa.array((list(words_of(text)) for text in texts.to_pylist()), pa.large_list(ids.type))
    return pa.table([ids.take(words.value_parent_indices()), words.flatten()], PAIR)
