"""The batches that an `Index` answers. They go in blocks, so a long one shows progress and can be stopped."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, Unpack, overload

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hopmark.core import conversion
from hopmark.core.errors import unknown_node
from hopmark.core.graph.ids import text_array
from hopmark.core.graph.normal_forms import normal_id
from hopmark.core.index import results
from hopmark.core.index.asking import Asking, Bounded, Reaching, warn_of_unknown
from hopmark.core.index.closeness import reaches
from hopmark.core.index.meter import meter
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.bits import remove_bits
from hopmark.core.queries import distances, models
from hopmark.core.queries.executor import at_once
from hopmark.core.queries.nearest.memory_candidates import matches_of
from hopmark.core.queries.unknown import joined_notes, unknown_keywords
from hopmark.core.queries.views.filters import graph_view

Distances = NDArray[np.float64]
# Some ids, and the places of its cells' sources and targets among them.
_Block = tuple[Any, Array, Array]

_CELLS_PER_BLOCK = 1 << 19


class Batches(Asking):
    @overload
    def pairs(
        self,
        pairs: Iterable[Sequence[object]],
        *,
        exact: bool = False,
        mutual: Literal[False] = False,
        missing: float | None = None,
        progress: bool | None = None,
        **options: Unpack[Bounded],
    ) -> Distances: ...

    @overload
    def pairs(
        self,
        pairs: Iterable[Sequence[object]],
        *,
        exact: bool = False,
        mutual: Literal[True],
        missing: float | None = None,
        progress: bool | None = None,
        **options: Unpack[Bounded],
    ) -> results.WithMutual: ...

    def pairs(
        self,
        pairs: Iterable[Sequence[object]],
        *,
        exact: bool = False,
        mutual: bool = False,
        missing: float | None = None,
        progress: bool | None = None,
        **options: Unpack[Bounded],
    ) -> Distances | results.WithMutual:
        """The distance of each pair; infinity where no route is known.

        An unknown id raises, unless its cells are to be `missing`, such as NaN.
        """
        ends = [end for pair in conversion.rows(pairs, conversion.EDGE[:2], 2) for end in pair]
        ids, step = text_array(self._normal(ends)), 2 * _CELLS_PER_BLOCK
        parts = (ids[start : start + step] for start in range(0, max(len(ids), 1), step))
        blocks = ((own, *distances.pair_cells(len(own) // 2)) for own in parts)
        return self._cells(blocks, (len(ids) // 2,), (exact, mutual, missing, progress), options)

    @overload
    def matrix(
        self,
        sources: Iterable[object],
        targets: Iterable[object] | None = None,
        *,
        exact: bool = False,
        mutual: Literal[False] = False,
        missing: float | None = None,
        progress: bool | None = None,
        **options: Unpack[Bounded],
    ) -> Distances: ...

    @overload
    def matrix(
        self,
        sources: Iterable[object],
        targets: Iterable[object] | None = None,
        *,
        exact: bool = False,
        mutual: Literal[True],
        missing: float | None = None,
        progress: bool | None = None,
        **options: Unpack[Bounded],
    ) -> results.WithMutual: ...

    def matrix(
        self,
        sources: Iterable[object],
        targets: Iterable[object] | None = None,
        *,
        exact: bool = False,
        mutual: bool = False,
        missing: float | None = None,
        progress: bool | None = None,
        **options: Unpack[Bounded],
    ) -> Distances | results.WithMutual:
        """A row for each source, and a column for each target or for each of `nodes`. Else as `pairs`."""
        rows, columns = (
            text_array(map(normal_id, self._ids.many(own)))
            for own in (sources, self.nodes if targets is None else targets)
        )
        step = max(_CELLS_PER_BLOCK // max(len(columns), 1), 1)
        parts = (rows[start : start + step] for start in range(0, max(len(rows), 1), step))
        blocks = (
            (pa.concat_arrays([own, columns]), *distances.matrix_cells(len(own), len(columns)))
            for own in parts
        )
        return self._cells(
            blocks, (len(rows), len(columns)), (exact, mutual, missing, progress), options
        )

    def reach(
        self,
        source: object = None,
        keywords: str | Iterable[str] = (),
        *,
        progress: bool | None = None,
        **options: Unpack[Reaching],
    ) -> results.Reaches:
        """How many other matches a source reaches, their total distance, and its closeness.

        `source` is one node, several, or None for all of `nodes`. For any but one, those are arrays.
        """
        snapshot, is_one = self._snapshot(), source is not None and self._is_one(source)
        nodes = self.nodes if source is None else source
        ids = list(map(normal_id, [self._ids.one(source)] if is_one else self._ids.many(nodes)))
        asked = self._checked(models.ReachQuery, options, source="any", keyword=keywords)
        has_own_view = len({*ids}) == 1 and (is_one or asked.avoid_linked)
        view = at_once(graph_view(snapshot, asked, ids[0] if has_own_view else None))
        sources = snapshot.listing.find_all(ids)
        for place in np.flatnonzero(sources < 0)[:1]:
            raise unknown_node(ids[place])
        wanted = matches_of(snapshot.listing, asked, view.rows.avoided)
        remove_bits(wanted, snapshot.listing.removed_nodes())
        with meter(progress) as show:
            found = reaches(view, sources, wanted, asked.reach, show)
        if is_one:
            count, total, levels, closeness = found
            found = results.Reaches(count.item(), total.item(), levels, closeness.item())
        return found._noting(
            joined_notes(at_once(unknown_keywords(snapshot, asked.keyword)), view.notes)
        )

    def _is_one(self, given: object) -> bool:
        """A tuple may be a node, or several."""
        if isinstance(given, tuple):
            return self._ids.is_node(str(given))
        return (
            isinstance(given, str | bytes)
            or not isinstance(given, Iterable)
            or getattr(given, "ndim", 1) == 0
        )

    def _cells(
        self,
        blocks: Iterator[_Block],
        shape: tuple[int, ...],
        asked: tuple[bool, bool, float | None, bool | None],
        options: Bounded,
    ) -> Distances | results.WithMutual:
        (exact, mutual, missing, progress), size, done = asked, math.prod(shape), 0
        snapshot, filter = self._snapshot(), self._bounded(options)
        found, counts = np.empty(size), np.empty(size * mutual, np.int64)
        with meter(progress) as show:
            for ids, sources, targets in blocks:
                cells = at_once(
                    distances.batch(snapshot, ids, sources, targets, exact, filter, mutual)
                )
                if len(cells.unknown):
                    if missing is None:
                        raise unknown_node(cells.unknown[0].as_py())
                    is_unknown = snapshot.listing.find_all(ids) < 0
                    cells.distances[is_unknown[sources] | is_unknown[targets]] = missing
                warn_of_unknown(cells.notes)
                own, done = slice(done, done + len(sources)), done + len(sources)
                found[own] = cells.distances
                if cells.mutual is not None:
                    counts[own] = cells.mutual
                show("distances", done / max(size, 1))
        if mutual:
            return results.WithMutual(found.reshape(shape), counts.reshape(shape))
        return found.reshape(shape)
