"""An index as flat arrays: what a held copy and a saved `Index` contain.

Everything here is numbered as the directory numbers its nodes and keywords.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hopmark.core.graph.csr import Adjacency, Graph, TaggedRows
from hopmark.core.graph.edge_types import ALL_TYPES
from hopmark.core.graph.multigraph import tagged_sides
from hopmark.core.graph.search.rows import NO_NODES
from hopmark.core.kernels.array_file import Arrays, ArraySink, flattened, restored
from hopmark.core.kernels.arrays import Array, offsets_of, pieces
from hopmark.core.kernels.threads import in_order
from hopmark.core.labels.packed.codec import COMPLETE, Packed, empty_label, from_values, radius_of
from hopmark.core.options import BuildOptions
from hopmark.core.search.directory import Directory

LAYOUT_VERSION = 3  # of the arrays below, at any depth. A saved `Index` has it.

# Small parts use the same memory again; large ones keep the reads of many hashes from being tiny.
_LABELS_PER_PART, _MOST_PARTS = (1 << 14, 1 << 16), 32
_READERS = 3  # some wait for Redis while another works
_BUSIEST = 256  # nodes; each search marks them all first

Side = TypeVar("Side", Adjacency, TaggedRows)
ReadLabels = Callable[[int, Array], Packed]  # of one side, for a run of the graph's nodes
ListsOfKeyword = tuple[int, Array, Packed]  # its number, its pages' first hubs, and its pages


class AllLists(NamedTuple):
    starts: Array  # int64[keyword]: its first page
    stops: Array
    first_hubs: Array  # uint32[page]
    pages: Packed


_NO_LISTS = AllLists(NO_NODES, NO_NODES, NO_NODES, Packed(NO_NODES, NO_NODES))


class Metadata(NamedTuple):
    directed: bool
    weighted: bool
    is_exact: bool = True
    least_radius: int = 0
    build_seconds: float = 0
    is_sketch: bool = False  # whose labels cover every path through a global landmark
    is_proven_by_default: bool = False
    estimates_id: str = "unnamed"  # as a snapshot has it, unless the labels are exact
    default_types: Sequence[Sequence[str]] = ALL_TYPES  # a `TypeRule`
    census: Sequence[Any] | None = None  # a `Census`, where edges have tags

    @classmethod
    def of(
        cls, graph: Graph, method: str, options: BuildOptions, least_radius: int, seconds: float
    ) -> "Metadata":
        is_sketch = method == "sketch"
        promises = is_sketch, is_sketch and options.chosen_method == "auto"
        kind = graph.directed, graph.weighted
        return cls(*kind, method == "exact", least_radius, seconds, *promises).with_types_of(graph)

    def with_types_of(self, graph: Graph) -> "Metadata":
        census = graph.multi.census if graph.multi else None
        return self._replace(default_types=graph.default_types, census=census)


@dataclass(frozen=True)
class IndexData:
    metadata: Metadata
    directory: Directory
    sides: tuple[Adjacency, ...]  # outgoing edges, then incoming ones if directed
    # Forward, then backward if directed, with an empty label after the last node's. Without labels,
    # searches of the graph give every answer.
    labels: tuple[Packed, ...] = ()
    lists: AllLists = _NO_LISTS
    busiest: Array = field(default_factory=NO_NODES.copy)  # the nodes with the most edges
    tagged_sides: tuple[TaggedRows, ...] = ()  # as `sides`, with the edges of all types

    @functools.cached_property
    def landmarks(self) -> Array:
        """The busiest of a sketch's global landmarks. A search below its estimate need not enter them."""
        nodes = self.busiest.tolist() if self.metadata.is_sketch else []
        return np.array([n for n in nodes if radius_of(self.labels[0], n) == COMPLETE], np.int64)

    @classmethod
    def without_labels(cls, directory: Directory, graph: Graph) -> "IndexData":
        metadata = Metadata(graph.directed, graph.weighted).with_types_of(graph)
        tagged = _renumbered(directory, tagged_sides(graph))
        return cls(metadata, directory, _sides(directory, graph), tagged_sides=tagged)

    @classmethod
    def of(cls, arrays: Arrays, metadata: dict[str, Any]) -> "IndexData":
        """From what `write_index_data` wrote."""
        sides = range(1 + metadata["directed"])
        return cls(
            Metadata(**{name: metadata[name] for name in Metadata._fields if name in metadata}),
            restored("directory", Directory, arrays),
            tuple(restored(f"edges{side}", Adjacency, arrays) for side in sides),
            tuple(restored(f"labels{side}", Packed, arrays) for side in sides),
            restored("lists", AllLists, arrays),
            arrays["hubs"],
            tuple(
                restored(f"tagged{n}", TaggedRows, arrays) for n in sides if metadata.get("census")
            ),
        )


def write_index_data(
    sink: ArraySink,
    directory: Directory,
    graph: Graph,
    read_labels: ReadLabels,
    lists: Iterable[ListsOfKeyword],
) -> None:
    sink.add(flattened("directory", directory))
    sides = _sides(directory, graph)
    degrees = np.diff(sides[0].offsets) + np.diff(sides[-1].offsets)
    sink.add({"hubs": np.sort(np.argsort(degrees, kind="stable")[-_BUSIEST:])})
    for side, rows in enumerate(_renumbered(directory, tagged_sides(graph))):
        sink.add(flattened(f"tagged{side}", rows))
    for side, edges in enumerate(sides):
        sink.add(flattened(f"edges{side}", edges))
        _write_packed(sink, f"labels{side}", _labels(directory, side, read_labels))
    starts, stops = np.zeros((2, directory.keywords.texts.size), np.int64)
    first_hubs = [np.empty(0, np.uint32)]

    def pages() -> Iterator[Packed]:
        count = 0
        for keyword, own_hubs, own_pages in lists:
            starts[keyword], stops[keyword] = count, count + len(own_hubs)
            count += len(own_hubs)
            first_hubs.append(own_hubs)
            yield own_pages

    _write_packed(sink, "lists.pages", pages())
    sink.add({"lists.starts": starts, "lists.stops": stops})
    sink.add({"lists.first_hubs": np.concatenate(first_hubs)})


def _labels(directory: Directory, side: int, read: ReadLabels) -> Iterator[Packed]:
    def part(nodes: Array) -> Packed:
        is_labelled = nodes >= 0
        found = read(side, nodes[is_labelled])
        if is_labelled.all():
            return found
        values, empty = map(found.value, itertools.count()), empty_label()
        return from_values([next(values) if has_one else empty for has_one in is_labelled.tolist()])

    size = min(max(directory.size // _MOST_PARTS, _LABELS_PER_PART[0]), _LABELS_PER_PART[1])
    parts = [*pieces(directory.graph_nodes, size), np.array([-1])]
    return in_order(part, parts, _READERS if len(parts) > 2 else 1)


def _write_packed(sink: ArraySink, name: str, parts: Iterable[Packed]) -> None:
    sizes = [np.empty(0, np.int64)]

    def data_of(part: Packed) -> memoryview:
        sizes.append(np.diff(part.offsets))
        return part.data[part.offsets[0] : part.offsets[-1]].data

    sink.add_in_parts(f"{name}.data", np.uint8, map(data_of, parts))
    sink.add({f"{name}.offsets": offsets_of(np.concatenate(sizes))})


def _sides(directory: Directory, graph: Graph) -> tuple[Adjacency, ...]:
    sides = (graph.outgoing, graph.incoming) if graph.directed else (graph.outgoing,)
    return _renumbered(directory, sides)


def _renumbered(directory: Directory, sides: tuple[Side, ...]) -> tuple[Side, ...]:
    """Both numberings follow the ids, so the rows keep their order."""
    numbers = np.flatnonzero(directory.graph_nodes >= 0).astype(np.int32)

    def renumbered(edges: Side) -> Side:
        degrees = np.append(np.diff(edges.offsets), 0)[directory.graph_nodes]
        return edges._replace(offsets=offsets_of(degrees), targets=numbers[edges.targets])

    return sides if len(numbers) == directory.size else tuple(map(renumbered, sides))
