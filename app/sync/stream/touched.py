"""The keys that commits have touched, gathered from the stream's rows."""

import itertools
from collections import defaultdict
from dataclasses import dataclass, field

from hopmark.app.sync.postgres.pgoutput import Relation, RowChange
from hopmark.app.sync.postgres.sources import EdgeSource, Source, Sources
from hopmark.app.sync.tables.ids import Ids
from hopmark.app.sync.tables.rows import Pair
from hopmark.core.graph.edge_types import ANY_TYPE


class MustLoadError(Exception):
    """Rows may have changed in a way that the stream does not spell out."""


@dataclass
class Touched:
    pairs: defaultdict[str, set[Pair]] = field(default_factory=lambda: defaultdict(set))  # by type
    nodes: set[str] = field(default_factory=set)  # in [[nodes]]
    holders: set[str] = field(default_factory=set)  # in [[keywords]]
    transactions: set[int] = field(default_factory=set)
    size: int = 0  # the keys, with repeats


def type_of(source: EdgeSource) -> str:
    """That of its edges, where any may stand for all."""
    return ANY_TYPE if source.type else source.section.own_type


class KeyReader:
    def __init__(self, sources: Sources, ids: Ids) -> None:
        self._ids = ids
        self._sources: defaultdict[int, list[Source]] = defaultdict(list)
        for source in sources.all:
            for part in source.table.parts:
                self._sources[part.oid].append(source)
        self._relations: dict[int, Relation] = {}

    def table_of(self, oid: int) -> str | None:
        """Its name, if it is followed."""
        return next((source.table.name for source in self._sources.get(oid, ())), None)

    def learn(self, relation: Relation) -> None:
        self._relations[relation.oid] = relation

    def note(self, change: RowChange, transaction: int, touched: Touched) -> None:
        for source in self._sources.get(change.oid, ()):
            relation = self._relations[change.oid]
            names = [key.column.name for key in source.keys]
            if not set(names).issubset(relation.columns if change.is_insert else relation.identity):
                raise MustLoadError(f"The log lacks the keys of a change to {source.table.name}.")
            touched.transactions.add(transaction)
            places = list(map(relation.columns.index, names))
            for row in change.rows:
                # A long key that an update left as it was is sent only with the old row.
                cells = [(change.rows[0] if row[place] is None else row)[place] for place in places]
                ids = [
                    [] if cell is None else list(map(self._ids.reader(key), key.values_in(cell)))
                    for key, cell in zip(source.keys, cells, strict=True)
                ]
                touched.size += max(map(len, ids))
                if isinstance(source, EdgeSource):
                    touched.pairs[type_of(source)].update(itertools.product(ids[0], ids[1]))
                else:
                    (touched.nodes if source.place[0] == "nodes" else touched.holders).update(
                        ids[0]
                    )
