"""The whole of the tables as edges, nodes and keywords, a batch at a time."""

import time
from collections.abc import Callable, Iterator

import psycopg

from hopmark.app.sync.postgres.database import Database, Row
from hopmark.app.sync.postgres.sources import EdgeSource, NodeSource, Sources
from hopmark.app.sync.tables.hidden import Hidden
from hopmark.app.sync.tables.rows import Edge, Pair, RowReader
from hopmark.core.errors import DATABASE_UNAVAILABLE, HopmarkError

_RETRY_SECONDS = 0.2
# A snapshot sees a table as empty once it has been rewritten.
_IS_REWRITTEN = """
    SELECT bool_or(relfilenode <> 0 AND relfilenode IS DISTINCT FROM pg_relation_filenode(oid))
    FROM pg_class WHERE oid = ANY ($1::oid[])"""


class Scan:
    """Make it within a snapshot, and use it there."""

    def __init__(
        self,
        database: Database,
        sources: Sources,
        reader: RowReader,
        on_rows: Callable[[int, float], None] = lambda rows, share: None,
    ) -> None:
        self._database, self._sources, self._reader = database, sources, reader
        self._on_rows, self._rows = on_rows, 0
        scanned = *sources.nodes, *sources.of_keywords, *sources.edges
        self._expected = sum(own.table.rows for own in scanned)
        _lock(database, sources)
        self.hidden = Hidden(database, sources, reader.ids)

    def edges(self) -> Iterator[list[Edge]]:
        for source in self._sources.edges:
            for rows in self._batches(source):
                yield self.hidden.without(self._reader.edges(source, rows), ends=2)

    def names(self) -> Iterator[list[Pair]]:
        """Every node that has a row. Of several names, the last that is not empty counts."""
        for source in self._sources.nodes:
            for rows in self._batches(source):
                yield self.hidden.without(self._reader.names(source, rows), ends=1)

    def keywords(self) -> Iterator[list[Pair]]:
        for source in self._sources.of_keywords:
            for rows in self._batches(source):
                yield self.hidden.without(self._reader.keywords(source, rows), ends=1)

    def _batches(self, source: EdgeSource | NodeSource) -> Iterator[list[Row]]:
        for rows in self._database.batches(source.all_rows):
            self._rows += len(rows)
            self._on_rows(self._rows, self._rows / max(self._expected, self._rows + 1))
            yield rows


def _lock(database: Database, sources: Sources) -> None:
    """All tables or none. Holding one while it waits for another could deadlock with a migration."""
    while True:
        try:
            with database.connection.transaction():
                database.connection.execute("SET LOCAL lock_timeout = 100")
                for table in sources.tables:
                    database.rows(f"SELECT 1 FROM {table.name} LIMIT 0")
                database.connection.execute("SET LOCAL lock_timeout = 0")
            break
        except psycopg.errors.LockNotAvailable:
            time.sleep(_RETRY_SECONDS)
    if database.value(
        _IS_REWRITTEN, [part.oid for table in sources.tables for part in table.parts]
    ):
        raise HopmarkError(DATABASE_UNAVAILABLE, "A table was rewritten just as it was to be read.")
