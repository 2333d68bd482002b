"""The three source tables together, and each as flat arrays, which is how it is stored."""

from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.graph.attributes import PAIR, Attributes, common, pair_table, without, word_pairs
from hopmark.core.graph.csr import Adjacency, Graph, TaggedRows, empty_graph
from hopmark.core.graph.edge_types import ALL_TYPES, TypeRule
from hopmark.core.graph.ids import from_arrays, text_array, to_arrays
from hopmark.core.graph.live import profiles
from hopmark.core.graph.multigraph import narrowed, with_rows
from hopmark.core.kernels.array_file import Arrays

_SAMPLED_NAMES, _SHARE_OF_WORDS = 200, 0.8


@dataclass(frozen=True)
class Tables:
    graph: Graph = field(default_factory=empty_graph)
    nodes: Attributes = field(default_factory=Attributes)
    keywords: Attributes = field(default_factory=Attributes)

    def marked_pairs(self) -> dict[int, pa.Table]:
        """The pairs of node and keyword that have each of a `Profile`'s marks."""
        words = pair_table() if self.nodes.words is None else self.nodes.words
        return {
            profiles.COLUMN: without(self.nodes.pairs, words),
            profiles.WORD: words,
            profiles.LISTED: self.keywords.pairs,
            profiles.WITHDRAWN: self.keywords.withdrawn,
        }


def arrays_of_graph(graph: Graph) -> Arrays:
    """Its default types are a build option, and no part of these."""
    arrays = _of_texts("ids", graph.ids) | (graph.multi or graph).outgoing._asdict()
    if graph.multi is not None:
        arrays |= _of_texts("types", text_array(graph.multi.census.types))
    if graph.names is not None:
        arrays |= _of_texts("names", graph.names)
    return arrays | {"kind": np.array([graph.directed, graph.weighted])}


def graph_of_arrays(arrays: Arrays, default_types: TypeRule = ALL_TYPES) -> Graph:
    ids, outgoing = _texts("ids", arrays), Adjacency(*(arrays[name] for name in Adjacency._fields))
    names = _texts("names", arrays) if "names_offsets" in arrays else None
    directed, weighted = arrays["kind"].tolist()
    if "tags" not in arrays:
        return narrowed(Graph(ids, outgoing, directed, weighted, names), default_types)
    rows, types = TaggedRows(*outgoing, arrays["tags"]), _texts("types", arrays).to_pylist()
    return with_rows(ids, rows, types, (directed, weighted), names, default_types)


def arrays_of_attributes(table: Attributes) -> Arrays:
    arrays = _of_texts("ids", table.ids) | _of_texts("names", table.names)
    arrays |= _of_pairs("pairs", table.pairs) | _of_pairs("withdrawn", table.withdrawn)
    arrays["names_are_text"] = np.array([table.words is not None])
    return arrays if table.words is None else arrays | _of_pairs("words", table.words)


def attributes_of_arrays(arrays: Arrays) -> Attributes:
    ids, names = _texts("ids", arrays), _texts("names", arrays)
    table = Attributes(ids, names, _pairs("pairs", arrays), _pairs("withdrawn", arrays))
    if "names_are_text" not in arrays:
        return _with_words_inferred(table)
    return replace(table, words=_pairs("words", arrays)) if arrays["names_are_text"][0] else table


def _with_words_inferred(table: Attributes) -> Attributes:
    """Format 1 did not note whether names were text. They were if most of their words are keywords."""
    named = np.flatnonzero(pc.not_equal(table.names, ""))
    sample = named[:: len(named) // _SAMPLED_NAMES + 1]
    words = word_pairs(table.ids.take(sample), table.names.take(sample))
    if len(common(table.pairs, words)) <= _SHARE_OF_WORDS * len(words):
        return table
    return replace(table, words=common(table.pairs, word_pairs(table.ids, table.names)))


def _of_pairs(name: str, pairs: pa.Table) -> Arrays:
    arrays: Arrays = {}
    for column in PAIR:
        encoded = pairs[column].combine_chunks().dictionary_encode()
        arrays |= _of_texts(f"{name}_{column}", encoded.dictionary)
        arrays[f"{name}_{column}_codes"] = encoded.indices.to_numpy()
    return arrays


def _pairs(name: str, arrays: Arrays) -> pa.Table:
    return pa.table(
        {c: _texts(f"{name}_{c}", arrays).take(arrays[f"{name}_{c}_codes"]) for c in PAIR}
    )


def _of_texts(name: str, texts: pa.Array) -> Arrays:
    offsets, data = to_arrays(texts)
    return {f"{name}_offsets": offsets, f"{name}_bytes": data[: offsets[-1]]}


def _texts(name: str, arrays: Arrays) -> pa.LargeStringArray:
    return from_arrays(arrays[f"{name}_offsets"], arrays[f"{name}_bytes"])
