"""Turns a scheme's entries into packed labels, with the headers that proofs need."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from hopmark.core.graph.csr import Graph
from hopmark.core.graph.search.components import topological_stages, weak_components
from hopmark.core.kernels.arrays import Array, pieces
from hopmark.core.kernels.threads import in_order
from hopmark.core.labels.build.ranks import RankedGraph
from hopmark.core.labels.build.scheme import Scheme
from hopmark.core.labels.packed.codec import COMPLETE, Headers, Packed, concatenated, pack, radii_of
from hopmark.core.sizes import CHECKSUM_BYTES

_ENTRIES_PER_PIECE = 1 << 18  # so that they stay in the CPU's cache
_MOST_NODES_PER_PIECE = 2048
_FIRST_LOOK, _SIZE_SAMPLE = 16, 1024


class Landscape(NamedTuple):
    """What proves that there is no route, for each node."""

    components: Array
    stages: Array

    @classmethod
    def of(cls, graph: Graph) -> "Landscape":
        edges = graph.outgoing
        stages = topological_stages(edges) if graph.directed else np.zeros(graph.nodes, np.int32)
        return cls(weak_components(graph), stages)


@dataclass
class Tally:
    """Of the labels that have been packed."""

    labels: int = 0
    entries: int = 0
    size: int = 0  # as stored
    least_radius: int = COMPLETE  # that any target's label counts towards a proof

    def add(self, packed: Packed, entries: int, is_backward: bool) -> Packed:
        radius = int(radii_of(packed).min(initial=COMPLETE)) if is_backward else COMPLETE
        self.include(Tally(len(packed.offsets) - 1, entries, stored_bytes(packed), radius))
        return packed

    def include(self, other: "Tally") -> None:
        self.labels += other.labels
        self.entries += other.entries
        self.size += other.size
        self.least_radius = min(self.least_radius, other.least_radius)


class Packer:
    def __init__(self, ranked: RankedGraph, landscape: Landscape, threads: int) -> None:
        self.landscape = landscape
        self._ranked = ranked
        self._threads = threads
        self._sampled: WeakKeyDictionary[Scheme, int] = WeakKeyDictionary()

    def stream(self, scheme: Scheme, side: int, nodes: Array) -> Iterator[tuple[Packed, int]]:
        """The labels of `nodes`, a piece at a time, each with its number of entries."""

        def pack_piece(piece: Array) -> tuple[Packed, int]:
            piece = np.ascontiguousarray(piece)  # or the kernel would be compiled a second time
            ranks = self._ranked.ranks[piece]
            entries, radii = scheme.label(side, ranks)
            components, stages = self.landscape
            headers = Headers(piece, components[piece], stages[piece], radii.astype(np.int32))
            return pack(entries, headers), len(entries.hubs)

        nodes = nodes.astype(np.int32)
        probe = nodes[:: len(nodes) // _FIRST_LOOK + 1]
        size = _ENTRIES_PER_PIECE * len(probe) // max(pack_piece(probe)[1], 1)
        return in_order(
            pack_piece, pieces(nodes, min(size + 1, _MOST_NODES_PER_PIECE)), self._threads
        )

    def labels(self, scheme: Scheme, side: int, nodes: Array) -> Packed:
        return concatenated([packed for packed, _ in self.stream(scheme, side, nodes)])

    def estimate_bytes(self, scheme: Scheme, allowance: int) -> int:
        """The stored size of all the labels. A first look settles it if they are far too large."""
        if scheme not in self._sampled:
            if (size := self._sampled_bytes(scheme, _FIRST_LOOK)) > 8 * allowance:
                return size
            self._sampled[scheme] = self._sampled_bytes(scheme, _SIZE_SAMPLE)
        return self._sampled[scheme]

    def _sampled_bytes(self, scheme: Scheme, count: int) -> int:
        nodes = self._ranked.nodes
        step = max(1, nodes // count)
        sample = np.sort(self._ranked.order[step // 2 :: step])  # so a piece asks few shares
        size = sum(
            stored_bytes(packed)
            for side in range(len(self._ranked.sides))
            for packed, _ in self.stream(scheme, side, sample)
        )
        return size * nodes // max(len(sample), 1)


def stored_bytes(packed: Packed) -> int:
    return len(packed.data) + CHECKSUM_BYTES * (len(packed.offsets) - 1)
