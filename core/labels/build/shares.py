"""A sketch's pruned entries, found with no label read, and kept compactly by range of nodes.

The roots come in *runs*, and the nodes in *shares*. Each run is searched by itself, on any thread or
machine, and gives a `Part` for each share. A share's parts are all that packing its labels needs.
"""

import abc
import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hopmark.core.kernels.arrays import Array, i64, offsets_of, pieces, u64
from hopmark.core.kernels.bits import has_bit
from hopmark.core.kernels.intrinsics import count_ones, lowest_bit, prefetch
from hopmark.core.kernels.jit import inlined, kernel, lean_kernel
from hopmark.core.kernels.pool import Pool
from hopmark.core.kernels.threads import in_order
from hopmark.core.labels.build import uncovered
from hopmark.core.labels.build.hops import sweep
from hopmark.core.labels.build.hops.root_sets import ROOTS, WORDS
from hopmark.core.labels.build.hops.stripes import Striped, striped
from hopmark.core.labels.build.ranks import RankedGraph
from hopmark.core.labels.packed.entries import Entries

_ROOTS_BY_WEIGHT = 64  # of a run, since each is a search of its own
_SHARE_FOR_SWEEPS = 0.25  # of the memory; with less, fewer threads sweep
_NODES_PER_SHARE = 1 << 16
_AHEAD = 8
_ONE = u64(1)


class Part(NamedTuple):
    """What one run adds to one share. A row is a label: the share's forward ones, then any backward."""

    first: int  # root
    offsets: Array  # uint32[row]
    roots: Array  # uint8, from the first
    distances: Array  # uint8 from a sweep, else float64


class Searcher:
    """Searches runs of roots. Threads may share it."""

    def __init__(self, graph: RankedGraph, share_size: int) -> None:
        self._graph = graph
        self._shares = pieces(graph.ranks, share_size)
        self._sweepers = Pool(lambda: sweep.assemble(self._terrain.pushed, 1)[1][0])
        self._scratch = Pool(functools.partial(uncovered.new_scratch, graph.nodes))
        self._are_paths_short = not graph.weighted

    def parts(self, run: range) -> list[Part]:
        if self._are_paths_short:
            if found := self._sweepers.lend(functools.partial(self._swept, run)):
                return found
            self._are_paths_short = False
        return self._scratch.lend(functools.partial(self._searched, run))

    @functools.cached_property
    def _terrain(self) -> sweep.Terrain:
        """It leaves no node out, which would take more copies of a large graph's edges."""
        graph, nobody = self._graph, np.zeros(self._graph.nodes, np.bool_)
        if len(graph.sides) > 1:
            edges = striped(graph, 1, nobody)
        else:
            offsets, targets, _ = graph.sides[0]  # a sweep takes a row in any order
            edges = Striped(graph.nodes, 1, 1, offsets, targets.view(np.uint32))
        return sweep.Terrain(edges, edges, nobody, nobody)

    def _labels(self, ranks: Array) -> Array:
        sides = np.arange(len(self._graph.sides)) * self._graph.nodes
        labels: Array = (sides[:, None] + ranks).ravel()
        return labels

    def _swept(self, run: range, sweeper: sweep.Sweeper) -> list[Part] | None:
        """None where a distance is too long for a sweep. That leaves the sweeper spent, but clean."""
        work, levels = sweep.sweep(self._terrain, sweeper, run.start, run.stop)
        if work < 0:
            for array in (sweeper.sets, sweeper.planes, sweeper.marks, sweeper.due):
                array.fill(0)
            return None
        planes = sweeper.planes[: levels.bit_length()]
        found = [
            Part(run.start, *_taken(planes, sweeper.marks, self._labels(ranks)))
            for ranks in self._shares
        ]
        sweeper.marks.fill(0)
        return found

    def _searched(self, run: range, scratch: uncovered.Scratch) -> list[Part]:
        graph, trees = self._graph, []
        is_picked = np.arange(graph.nodes) < run.start
        for root in run:
            for side, edges in enumerate(reversed(graph.sides)):
                size, _ = uncovered.search(edges, root, is_picked, scratch)
                labels = scratch.tree.nodes[:size] + np.int64(side * graph.nodes)
                trees.append((labels, scratch.tree.distances[:size].copy(), root - run.start))
            is_picked[root] = True
        counts = np.zeros(len(graph.sides) * graph.nodes, np.int64)
        for labels, _, _ in trees:
            counts[labels] += 1
        rows = list(map(self._labels, self._shares))
        in_rows, places = np.concatenate(rows), np.empty(len(counts), np.int64)
        offsets = offsets_of(counts[in_rows])
        places[in_rows] = offsets[:-1]
        roots, distances = np.empty(offsets[-1], np.uint8), np.empty(offsets[-1])
        for labels, own, root in trees:
            roots[places[labels]], distances[places[labels]] = root, own
            places[labels] += 1
        found, row = [], 0
        for size in map(len, rows):
            own, row = offsets[row : row + size + 1], row + size
            entries = roots[own[0] : own[-1]].copy(), distances[own[0] : own[-1]].copy()
            found.append(Part(run.start, (own - own[0]).astype(np.uint32), *entries))
        return found


class Shares(abc.ABC):
    """The pruned labels of the first `landmarks` nodes, wherever their parts are kept."""

    def __init__(self, graph: RankedGraph, share_size: int) -> None:
        self.landmarks = 0
        self.graph = graph
        self.share_size = share_size
        self.count = max(-(-graph.nodes // share_size), 1)

    def runs_until(self, landmarks: int) -> list[range]:
        """Whole ones, since a sweep costs the same for fewer roots."""
        size, nodes = _ROOTS_BY_WEIGHT if self.graph.weighted else ROOTS, self.graph.nodes
        return [range(r, min(r + size, nodes)) for r in range(self.landmarks, landmarks, size)]

    @abc.abstractmethod
    def extend(self, landmarks: int) -> Iterator[int]:
        """Continue to at least `landmarks` roots, yielding the count so far every now and then."""

    @abc.abstractmethod
    def _entries_of(self, side: int, rows: dict[int, Array]) -> list[Entries]:
        """`entries_in` each of some shares."""

    def entries(self, side: int, ranks: Array, landmarks: int) -> Entries:
        shares, rows = np.divmod(self.graph.order[ranks], self.share_size)
        places = {int(share): np.flatnonzero(shares == share) for share in np.unique(shares)}
        found = self._entries_of(side, {share: rows[own] for share, own in places.items()})
        sizes = np.zeros(len(ranks), np.int64)
        for own, part in zip(places.values(), found, strict=True):
            sizes[own] = _sizes_below(part, landmarks)
        if len(found) == 1 and sizes.sum() == len(found[0].hubs):
            return found[0]
        whole = _with_room_for(sizes)
        for own, part in zip(places.values(), found, strict=True):
            _copy_rows(part, own, whole)
        return whole


class LocalShares(Shares):
    def __init__(
        self,
        graph: RankedGraph,
        threads: int = 1,
        memory: int = 0,
        share_size: int = _NODES_PER_SHARE,
    ) -> None:
        super().__init__(graph, share_size)
        self.parts: dict[int, list[Part]] = {share: [] for share in range(self.count)}
        affordable = int(_SHARE_FOR_SWEEPS * memory) // max(sweep.bytes_per_sweeper(graph), 1)
        self._threads = max(min(threads, affordable), 1)

    def extend(self, landmarks: int) -> Iterator[int]:
        runs, searcher = self.runs_until(landmarks), Searcher(self.graph, self.share_size)
        for run, found in zip(runs, in_order(searcher.parts, runs, self._threads), strict=True):
            for share, part in enumerate(found):
                self.parts[share].append(part)
            self.landmarks = run.stop
            yield run.stop

    def _entries_of(self, side: int, rows: dict[int, Array]) -> list[Entries]:
        sides = len(self.graph.sides)
        return [entries_in(self.parts[share], side, sides, own) for share, own in rows.items()]


def entries_in(parts: list[Part], side: int, sides: int, rows: Array) -> Entries:
    """The labels of some of a share's nodes, by their places in it."""
    if not parts:
        return _with_room_for(np.zeros(len(rows), np.int64))
    rows = rows.astype(np.int64) + side * ((len(parts[0].offsets) - 1) // sides)
    sizes = np.zeros(len(rows), np.int64)
    for part in parts:
        sizes += part.offsets[rows + 1] - part.offsets[rows]
    found = _with_room_for(sizes)
    places = found.offsets[:-1].copy()
    for part in parts:
        _append(*part, rows, places, found)
    return found


def _with_room_for(sizes: Array) -> Entries:
    offsets = offsets_of(sizes)
    return Entries(offsets, np.empty(offsets[-1], np.uint32), np.empty(offsets[-1]))


def _sizes_below(entries: Entries, landmarks: int) -> Array:
    if entries.hubs.max(initial=0) < landmarks:
        return np.diff(entries.offsets)
    return np.diff(offsets_of(entries.hubs < landmarks)[entries.offsets])


@lean_kernel
def _append(
    first: int,
    offsets: Array,
    roots: Array,
    distances: Array,
    rows: Array,
    places: Array,
    into: Entries,
) -> None:
    for i in range(len(rows)):
        place = u64(places[i])
        for entry in range(u64(offsets[rows[i]]), u64(offsets[rows[i] + 1])):
            into.hubs[place], into.distances[place] = first + roots[entry], distances[entry]
            place += _ONE
        places[i] = place


@lean_kernel
def _copy_rows(part: Entries, rows: Array, into: Entries) -> None:
    """Of each, as many entries as there is room for."""
    for i in range(len(rows)):
        start = into.offsets[rows[i]]
        for entry in range(into.offsets[rows[i] + 1] - start):
            into.hubs[start + entry] = part.hubs[part.offsets[i] + entry]
            into.distances[start + entry] = part.distances[part.offsets[i] + entry]


@kernel
def _taken(planes: Array, marks: Array, labels: Array) -> tuple[Array, Array, Array]:
    """What a sweep found for some labels, which it erases."""
    offsets, count = np.zeros(len(labels) + 1, np.uint32), 0
    for row, label in enumerate(labels):
        for bit in range(len(planes)):
            prefetch(planes[bit], labels[min(row + _AHEAD, len(labels) - 1)], 0)
        for word in range(WORDS if has_bit(marks, label) else 0):
            count += count_ones(_kept(planes, label, word))
        offsets[row + 1] = count
    roots, distances = np.empty(count, np.uint8), np.empty(count, np.uint8)
    for row, label in enumerate(labels):
        place = i64(offsets[row])
        for word in range(WORDS if place < offsets[row + 1] else 0):
            kept = _kept(planes, label, word)
            while kept:
                lane, distance = u64(lowest_bit(kept)), -1
                for bit in range(len(planes)):
                    distance += i64(planes[bit, label, word] >> lane & _ONE) << bit
                roots[place], distances[place] = 64 * word + i64(lane), distance
                kept, place = kept & (kept - _ONE), place + 1
            for bit in range(len(planes)):
                planes[bit, label, word] = 0
    return offsets, roots, distances


@inlined
def _kept(planes: Array, label: int, word: int) -> int:
    kept = u64(0)
    for bit in range(len(planes)):
        kept |= planes[bit, label, word]
    return kept
