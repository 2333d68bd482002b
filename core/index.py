"""An index in this process, with no Redis. Import it from `hopmark`."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hopmark.core.errors import several, unknown_node
from hopmark.core.formats.files import read_edges
from hopmark.core.formats.graphs.objects import graph_of_edges, graph_of_matrix, graph_of_networkx
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.graph.csr import Graph
from hopmark.core.graph.ids import normal_id
from hopmark.core.graph.routes import Router
from hopmark.core.kernels.arrays import Array
from hopmark.core.labels.build.label_set import build_labels
from hopmark.core.labels.packed import intersect
from hopmark.core.options import BuildOptions
from hopmark.core.settings import Settings


class Index:
    """Verified distance labels of one graph. Make one with a `from_` method.

    Those take the service's build options as keywords. A node is named by anything whose `str`
    is its id. An index never changes, and threads may share it.
    """

    def __init__(self, _graph: Graph, _options: dict[str, Any], /) -> None:
        self._graph = _graph
        self._labels = build_labels(_graph, BuildOptions().overridden(_options))
        self._numbers = {id: number for number, id in enumerate(_graph.ids.to_pylist())}

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], **options: Any) -> Self:
        """From an edge file in any format that the service reads. Also takes the reading options."""
        reading = {name: options.pop(name) for name in EdgeOptions.model_fields if name in options}
        file, limits = Path(path), Limits.of(Settings.with_flags())
        return cls(
            read_edges(file.read_bytes(), file.name, EdgeOptions.checked(reading), limits)[0],
            options,
        )

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[Sequence[Any]] | NDArray[Any],
        weights: Iterable[float] | None = None,
        *,
        directed: bool = False,
        **options: Any,
    ) -> Self:
        """From pairs of nodes, or an array of shape (m, 2). Without `weights`, distances are hops."""
        return cls(graph_of_edges(edges, weights, directed), options)

    @classmethod
    def from_scipy(
        cls, matrix: Any, *, directed: bool = True, weighted: bool = False, **options: Any
    ) -> Self:
        """From a square sparse matrix. Its nodes are 0 to n − 1, and each stored entry is an edge."""
        return cls(graph_of_matrix(matrix, directed, weighted), options)

    @classmethod
    def from_networkx(cls, graph: Any, *, weight: str | None = None, **options: Any) -> Self:
        """From any NetworkX graph. `weight` names the attribute to sum; an edge without it has 1."""
        return cls(graph_of_networkx(graph, weight), options)

    @property
    def nodes(self) -> list[str]:
        """All ids, in code-point order."""
        return list(self._numbers)

    @property
    def method(self) -> str:
        """The method used. With "exact", every answer is the true one."""
        return self._labels.method

    @property
    def accuracy(self) -> dict[str, float]:
        """Measured against true distances, as `GET /index` gives it."""
        return asdict(self._labels.accuracy)

    def distance(
        self, source: object, target: object, *, exact: bool = False
    ) -> int | float | None:
        """Never below the truth; None where no route is known. `exact` makes a sketch's answer true."""
        start, end = self._number(source), self._number(target)
        forward, backward = self._labels.sides[0], self._labels.sides[-1]
        length, proven = intersect.between(
            forward.data, forward.offsets[start], backward.data, backward.offsets[end]
        )
        if exact and not proven:
            length = self._router.path(start, end)[0]
        return None if length == math.inf else length if self._graph.weighted else int(length)

    def pairs(
        self, pairs: Iterable[Sequence[object]], *, exact: bool = False
    ) -> NDArray[np.float64]:
        """The distance of each pair; infinity where no route is known."""
        numbers = [(self._number(a), self._number(b)) for a, b in map(several, pairs)]
        ends = np.array(numbers, np.int64).reshape(-1, 2)
        return self._distances(ends[:, 0].copy(), ends[:, 1].copy(), exact)

    def matrix(
        self, sources: Iterable[object], targets: Iterable[object], *, exact: bool = False
    ) -> NDArray[np.float64]:
        """A row for each source; infinity where no route is known."""
        rows, columns = (
            np.fromiter(map(self._number, several(ends)), np.int64) for ends in (sources, targets)
        )
        cells = self._distances(np.repeat(rows, len(columns)), np.tile(columns, len(rows)), exact)
        return cells.reshape(len(rows), len(columns))

    def path(self, source: object, target: object) -> list[str] | None:
        """The ids along a true shortest path, or None."""
        _, nodes = self._router.path(self._number(source), self._number(target))
        return [self._graph.ids[node].as_py() for node in nodes] or None

    def __repr__(self) -> str:
        return f"<Index: {self._graph.nodes:,} nodes, {self._graph.edges:,} edges, {self.method}>"

    @cached_property
    def _router(self) -> Router:
        return Router(self._graph)

    def _number(self, node: object) -> int:
        id = normal_id(str(node))
        if id not in self._numbers:
            raise unknown_node(id)
        return self._numbers[id]

    def _distances(self, sources: Array, targets: Array, exact: bool) -> Array:
        lengths, proven = intersect.pairs(
            self._labels.sides[0], sources, self._labels.sides[-1], targets
        )
        if exact and not proven.all():
            lengths[~proven] = self._router.true_distances(
                sources[~proven], targets[~proven], lengths[~proven]
            )
        return lengths
