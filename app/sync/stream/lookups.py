"""Reads the touched keys again, and makes the service say of them what the tables say."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from hopmark.app.sync.postgres.database import Database, Row
from hopmark.app.sync.postgres.keys import Key
from hopmark.app.sync.postgres.sources import EdgeSource, NodeSource, Sources
from hopmark.app.sync.start import Start
from hopmark.app.sync.stream.touched import Touched, type_of
from hopmark.app.sync.tables.rows import Edge, Pair
from hopmark.app.sync.writer import Action
from hopmark.core.graph.edge_types import ANY_TYPE

_KEYWORDS_AT_ONCE = 200  # so that a replacement fits in any write

_Merged = dict[tuple[Pair, str], tuple[float | None, int | None]]  # a weight and a time


class Lookups:
    def __init__(self, database: Database, sources: Sources, directed: bool, start: Start) -> None:
        self._database, self._sources, self._directed = database, sources, directed
        self._reader, self._hidden = start.reader, start.hidden
        self._left_out, self._writer = start.left_out, start.writer
        database.prefer_indexes()

    def refresh(self, touched: Touched, may_have_been_hidden: bool) -> None:
        """With `may_have_been_hidden`, the service may lack the edges of any touched node."""
        rows = {
            source.place: self._rows_of(source, touched.nodes) for source in self._sources.nodes
        }
        bare = self._refresh_nodes(touched.nodes, rows, may_have_been_hidden)
        self._refresh_keywords(touched.nodes, touched.holders - touched.nodes, rows)
        self._refresh_edges(touched.pairs)
        self._restore_edges(bare)

    def _refresh_nodes(
        self, ids: set[str], rows: dict[Any, list[Row]], may_have_been_hidden: bool
    ) -> set[str]:
        """Gives those whose edges the service may lack."""
        hidden, names = set[str](), dict[str, str]()
        for source in self._sources.nodes:
            own, id_of = rows[source.place], self._reader.ids.reader(source.key)
            passing = [row for row in own if row[1]]
            hidden |= {id_of(row[0]) for row in own} - {id_of(row[0]) for row in passing}
            for id, name in self._reader.names(source, passing):
                names[id] = name or names.get(id, "")
        hidden &= ids
        were_hidden, gone = self._hidden.among(ids), ids - hidden - names.keys()
        self._hidden.update(hidden - were_hidden, were_hidden - hidden)
        has_names = any(source.names for source in self._sources.nodes)
        for id in filter(self._reader.is_storable, ids):
            if id in hidden or id in gone:
                self._writer.add("nodes", "remove", id)
            else:
                self._writer.add(
                    "nodes", "add", {"id": id} | ({"name": names[id]} if has_names else {})
                )
        return (ids if may_have_been_hidden else were_hidden | gone) - hidden

    def _refresh_keywords(
        self, nodes: set[str], others: set[str], rows: dict[Any, list[Row]]
    ) -> None:
        """`rows` are those of the `nodes` in each section [[nodes]]."""
        if not self._sources.of_keywords:
            return
        ids = nodes | others
        held: dict[str, dict[str, None]] = defaultdict(dict)
        for source in self._sources.of_keywords:
            known = rows.get(source.place)
            own = (
                self._rows_of(source, ids)
                if known is None
                else known + self._rows_of(source, others)
            )
            for id, keyword in self._reader.keywords(source, [row for row in own if row[1]]):
                held[id][keyword] = None
        for id in filter(self._reader.is_storable, ids - self._hidden.among(ids)):
            keywords = list(held[id])
            self._writer.add(
                "keywords", "replace", {"id": id, "keywords": keywords[:_KEYWORDS_AT_ONCE]}
            )
            for keyword in keywords[_KEYWORDS_AT_ONCE:]:
                self._writer.add("keywords", "add", (id, keyword))

    def _rows_of(self, source: NodeSource, ids: set[str]) -> list[Row]:
        self._left_out.forget(source, zip(ids, strict=True))
        values = self._values(source.key, ids)
        return self._database.rows(source.rows_of, values) if values else []

    def _values(self, key: Key, ids: Iterable[str]) -> list[str]:
        return [value for id in ids for value in self._reader.ids.values(key, id)]

    def _refresh_edges(self, touched: dict[str, set[Pair]]) -> None:
        wanted = {(self._pair(*pair), type) for type, pairs in touched.items() for pair in pairs}
        found: _Merged = {}
        for source in self._sources.edges:
            own = type_of(source)
            pairs = {pair for pair, type in wanted if own == type or ANY_TYPE in (own, type)}
            for a, b, type, weight, time in self._edges_of(source, pairs):
                pair = self._pair(a, b)
                if (pair, type) in wanted or (pair, ANY_TYPE) in wanted:
                    found[pair, type] = _merged(found.get((pair, type)), weight, time)
        changes: dict[Pair, list[tuple[Action, Any]]] = defaultdict(list)
        for pair, type in wanted - found.keys():
            if all(map(self._reader.is_storable, pair)):
                changes[pair].append(("remove", _edge(*pair, type)))
        for (pair, type), (weight, time) in found.items():
            changes[pair].append(("add", _edge(*pair, type, weight, time)))
        for of_pair in changes.values():  # so an edge that is removed and added never goes missing
            self._writer.add_together("edges", of_pair)

    def _pair(self, a: str, b: str) -> Pair:
        return (a, b) if self._directed or a <= b else (b, a)

    def _edges_of(self, source: EdgeSource, pairs: set[Pair]) -> Iterator[Edge]:
        if not self._directed:
            pairs = pairs | {(b, a) for a, b in pairs}
        self._left_out.forget(source, pairs)
        values, (first, second) = self._reader.ids.values, source.keys
        ends = [
            own for a, b in pairs for own in itertools.product(values(first, a), values(second, b))
        ]
        lists = map(list, zip(*ends, strict=True))
        for rows in self._database.likely_few(source.rows_between, *lists) if ends else ():
            yield from self._hidden.without(self._reader.edges(source, rows), ends=2)

    def _restore_edges(self, ids: Collection[str]) -> None:
        for source, end in itertools.product(self._sources.edges, (0, 1)):
            values = self._values(source.keys[end], ids)
            for rows in self._database.batches(source.rows_at(end), values) if values else ():
                source_id, target_id = map(self._reader.ids.reader, source.keys)
                pairs = {(source_id(row[0]), target_id(row[1])) for row in rows}
                self._refresh_edges({type_of(source): pairs})


def _merged(
    other: tuple[float | None, int | None] | None, weight: float | None, time: int | None
) -> tuple[float | None, int | None]:
    """Where rows repeat an edge, it has the lightest weight and the latest time."""
    if other is None:
        return weight, time
    lightest = min((own for own in (other[0], weight) if own is not None), default=None)
    return lightest, max((own for own in (other[1], time) if own is not None), default=None)


def _edge(a: str, b: str, type: str, weight: float | None = None, time: int | None = None) -> Any:
    """In the shortest form that a change takes."""
    if not type and time is None:
        return (a, b) if weight is None else (a, b, weight)
    fields = {"source": a, "target": b, "type": type, "weight": weight, "time": time}
    return {name: value for name, value in fields.items() if value is not None}
