"""An index in this process, with no Redis. Import it from `hopmark`."""

import contextlib
import dataclasses
import functools
import itertools
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hopmark.core import conversion
from hopmark.core.formats.graphs.objects import (
    ends_of,
    graph_of_edges,
    graph_of_matrix,
    graph_of_networkx,
)
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.graph.change import needs_type, needs_weight
from hopmark.core.graph.change_bodies import ChangeBody, EdgeChange, KeywordChange, NodeChange
from hopmark.core.graph.csr import Graph
from hopmark.core.graph.edge_types import UNTYPED
from hopmark.core.graph.live.edits import edited
from hopmark.core.graph.tables import Tables
from hopmark.core.index import stored as storing
from hopmark.core.index.attributes import keyword_table, node_table, read_file
from hopmark.core.index.batches import Batches
from hopmark.core.index.meter import meter
from hopmark.core.index.own_nodes import OwnNodes
from hopmark.core.index.queries import Queries
from hopmark.core.memory.index_data import IndexData
from hopmark.core.memory.live_index import NOTHING_APPLIED, LiveIndex
from hopmark.core.options import refusing_invalid
from hopmark.core.queries.executor import Executor, at_once
from hopmark.core.queries.snapshot import MemorySnapshot, Origin


class Index(Queries, Batches):
    """Verified distance labels of one graph. Make one with a `from_` method, or `load` one.

    Those methods take the service's build options as keywords, `names`, `keywords` and `progress`.
    With `own_nodes=True`, answers have the caller's own nodes in place of ids. A node is
    named by its id, or by a value that stands for it. Threads may share an index, even while one changes it.
    """

    def __init__(self, _stored: storing.Stored, _own: OwnNodes | None = None, /) -> None:
        self._own = _own
        self._changing = threading.Lock()
        self._open(_stored)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], **options: Any) -> Self:
        """From an edge file in any format that the service reads. Also takes the reading options."""
        reading = {name: options.pop(name) for name in EdgeOptions.model_fields if name in options}
        return cls._built(read_file("graph", path, reading), tuple, **options)

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[Sequence[Any]] | NDArray[Any],
        weights: Iterable[float] | str | None = None,
        *,
        directed: bool = False,
        types: Iterable[object] | str | None = None,
        times: Iterable[object] | str | None = None,
        **options: Any,
    ) -> Self:
        """From pairs of nodes, or a table of two columns. Without `weights`, distances are hops.

        Those, `types` and `times` each have a value for every edge, or name a further column of the table.
        """
        edges = list(edges) if isinstance(edges, Iterator) else edges
        columns = {"weights": weights, "types": types, "times": times}
        graph = graph_of_edges(edges, directed, **columns)
        return cls._built(graph, lambda: ends_of(edges, **columns), **options)

    @classmethod
    def from_scipy(
        cls, matrix: Any, *, directed: bool = True, weighted: bool = False, **options: Any
    ) -> Self:
        """From a square sparse matrix. Its nodes are 0 to n − 1, and each stored entry is an edge."""
        return cls._built(
            graph_of_matrix(matrix, directed, weighted), lambda: range(matrix.shape[0]), **options
        )

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        weight: str | None = None,
        type: str | None = None,
        time: str | None = None,
        **options: Any,
    ) -> Self:
        """From any NetworkX graph. `weight` names the attribute to sum; an edge without it has 1.

        `type` and `time` name attributes too. With `type="key"`, a multigraph's keys are the types.
        """
        return cls._built(graph_of_networkx(graph, weight, type, time), lambda: graph, **options)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, own_nodes: Iterable[Any] | None = None) -> Self:
        """From a file that `save` wrote. It is checked and then mapped, so processes share it.

        A file holds no objects, so any `own_nodes` are given again.
        """
        return cls(storing.load(Path(path)))._owning(own_nodes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it, with its changes, to a file. An earlier one is replaced only once that is done."""
        storing.save(self._with_changes(), Path(path))

    @property
    def nodes(self) -> list[Any]:
        """All ids, in code-point order; or the caller's own nodes, in their order."""
        listing = self._live.version.listing
        ids = listing.ids(np.arange(listing.size))
        ids = sorted({id for id in ids if listing.find(id) >= 0}) if listing.step else ids
        if self._own is None:
            return ids
        known = set(ids)
        return [self._own[id] for id in dict.fromkeys([*self._own, *ids]) if id in known]

    @property
    def edge_types(self) -> dict[str, int]:
        """The number of edges of each type. That of an edge with none is empty."""
        return self._live.version.all_edges.census.counted()

    @property
    def method(self) -> str:
        """The method used. With "exact", every answer is the true one."""
        return str(self._stored.facts["method"])

    @property
    def accuracy(self) -> dict[str, Any]:
        """Measured against true distances, as `GET /index` gives it."""
        return dict(self._stored.facts["accuracy"])

    def change_edges(
        self,
        *,
        add: Iterable[Sequence[Any] | Mapping[str, Any]] = (),
        remove: Iterable[Sequence[object] | Mapping[str, Any]] = (),
        replace: Iterable[Mapping[str, Any]] = (),
    ) -> None:
        """An edge is (source, target), (source, target, weight), or a mapping with any type and time.

        Each of `replace`, as {"source": ..., "type": ..., "targets": [...]}, leaves only those of that type.
        """
        with self._adding() as ids:
            removed, replaced = (
                self._ids.edges(remove, conversion.EDGE[:2]),
                ids.replacements(replace),
            )
            self._change(EdgeChange, ids.edges(add), removed, replace=replaced)

    def change_nodes(
        self, *, add: Iterable[Mapping[str, Any]] = (), remove: Iterable[object] = ()
    ) -> None:
        """Add or rename nodes, as {"id": ..., "name": ..., "keywords": [...]}, and remove others."""
        with self._adding() as ids:
            self._change(NodeChange, ids.nodes(add), self._ids.many(remove))

    def change_keywords(
        self,
        *,
        add: Iterable[Sequence[object]] = (),
        remove: Iterable[Sequence[object]] = (),
        replace: Iterable[Mapping[str, Any]] = (),
    ) -> None:
        """Add and remove pairs of node and keyword.

        Each of `replace`, as {"id": ..., "keywords": [...]}, leaves that node only those.
        """
        with self._adding() as ids:
            removed = self._ids.holdings(remove)
            self._change(KeywordChange, ids.holdings(add), removed, replace=ids.nodes(replace))

    def rebuild(self, *, progress: bool | None = None) -> None:
        """Fold the changes into new labels. Answers are right without it, but may be slower."""
        with self._changing, meter(progress) as show:
            tables = edited(self._stored.tables(), self._changes, NOTHING_APPLIED)
            self._open(storing.build(tables, self._stored.facts["options"], show))

    def __repr__(self) -> str:
        nodes, edges, _ = at_once(self._snapshot().counts())
        return f"<Index: {nodes:,} nodes, {edges:,} edges, {self.method}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._with_changes(), self._own)

    @classmethod
    def _built(
        cls,
        graph: Graph,
        given_nodes: Callable[[], Iterable[Any]],
        /,
        names: Any = None,
        keywords: Any = None,
        name_options: Mapping[str, Any] | None = None,
        keyword_options: Mapping[str, Any] | None = None,
        own_nodes: bool | Iterable[Any] = False,
        progress: bool | None = None,
        **options: Any,
    ) -> Self:
        known = functools.cache(lambda: set(graph.ids.to_pylist()))
        ids = conversion.Ids(lambda id: id in known())
        nodes = node_table(names, name_options, ids)
        held = keyword_table(keywords, keyword_options, ids)
        with meter(progress) as show:
            index = cls(
                storing.build(Tables(graph, nodes, held), conversion.options(options), show)
            )
        if isinstance(own_nodes, bool):
            tables = (own.keys() for own in (names, keywords) if hasattr(own, "keys"))
            return index._owning(itertools.chain(given_nodes(), *tables) if own_nodes else None)
        return index._owning(own_nodes)

    def _owning(self, nodes: Iterable[Any] | None) -> Self:
        if nodes is not None:
            self._own = OwnNodes()
            self._own.add(conversion.items(nodes), self._ids)
        return self

    @contextlib.contextmanager
    def _adding(self) -> Iterator[conversion.Ids]:
        """For what a change adds, so that its new nodes are the caller's own too."""
        seen: list[Any] = []
        yield dataclasses.replace(self._ids, seen=None if self._own is None else seen)
        if self._own is not None:
            self._own.add(seen, self._ids)

    def _open(self, stored: storing.Stored) -> None:
        live, changes = LiveIndex(IndexData.of(stored.arrays, stored.facts)), list(stored.changes)
        if changes:
            live.apply(changes)
        self._stored, self._changes, self._live = stored, changes, live

    def _with_changes(self) -> storing.Stored:
        with self._changing:
            return self._stored._replace(changes=list(self._changes))

    def _snapshot(self) -> MemorySnapshot:
        return MemorySnapshot(self._live.version, Origin("", 0), Executor())

    def _change(
        self, model: type[ChangeBody], add: list[Any], remove: list[Any], **more: Any
    ) -> None:
        with refusing_invalid():
            body = model(add=add, remove=remove, **more)
        with self._changing:
            change = body.change(len(self._changes) + 1)
            if self._stored.facts["weighted"] and (bare := change.unweighted_edge()):
                raise needs_weight(bare)
            types = self._live.version.all_edges.numbers
            if types and UNTYPED not in types and change.removes_untyped_edges():
                raise needs_type()
            change.limit_types(types)
            self._changes.append(change)
            self._live.apply([change])
