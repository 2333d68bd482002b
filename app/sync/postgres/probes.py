"""What the stream does not tell: whether a commit is visible yet, and whether a table was altered."""

from collections.abc import Collection
from typing import NamedTuple

from hopmark.app.sync.postgres.database import Database
from hopmark.app.sync.postgres.positions import position_of
from hopmark.app.sync.postgres.sources import Sources

# Each of these can change rows, or stop their changes from being sent, with no word in the stream. A
# catalog row's xmin also shows a change that has been undone since.
_PROBE = """
    WITH RECURSIVE tree (oid, link) AS (
        SELECT to_regclass(name)::oid, name FROM unnest($1::text[]) AS name
        UNION ALL
        SELECT inhrelid, concat(inhparent, ' ', i.xmin) FROM tree JOIN pg_inherits i ON inhparent = tree.oid
    ), facts (fact) AS (
        SELECT concat_ws(' ', tree.oid, link, relreplident, relpersistence, (
            SELECT indkey::text FROM pg_index WHERE indrelid = tree.oid AND indimmediate AND indisvalid
                AND CASE relreplident WHEN 'd' THEN indisprimary ELSE indisreplident END LIMIT 1))
        FROM tree LEFT JOIN pg_class USING (oid)
        UNION ALL
        SELECT concat_ws(' ', attrelid, attnum, attname, a.xmin)
        FROM unnest($2::oid[], $3::name[]) AS used (attrelid, attname)
            JOIN pg_attribute a USING (attrelid, attname)
        UNION ALL
        SELECT concat_ws(' ', oid, enumlabel) FROM pg_enum WHERE enumtypid = ANY ($4::oid[])
        UNION ALL
        SELECT concat_ws(' ', p.oid, p.xmin, r.oid)
        FROM pg_publication p LEFT JOIN pg_publication_rel r ON prpubid = p.oid WHERE pubname = $5)
    SELECT encode(sha256(convert_to(string_agg(fact, ',' ORDER BY fact COLLATE "C"), 'UTF8')), 'hex'),
        pg_current_wal_flush_lsn()::text, current_setting('synchronous_standby_names')
    FROM facts"""


class Reading(NamedTuple):
    schema: str  # a digest of the tables' definitions
    log_end: int
    synchronous_standbys: str


class Probe:
    def __init__(self, database: Database, sources: Sources, publication: str) -> None:
        used = [(own.table.oid, column) for own in sources.all for column in own.columns]
        self._database = database
        self._values = (
            [table.name for table in sources.tables],
            [oid for oid, _ in used],
            [column.name for _, column in used],
            [column.type_oid for _, column in used],
            publication,
        )

    def read(self) -> Reading:
        ((schema, log_end, standbys),) = self._database.rows(_PROBE, *self._values)
        return Reading(schema, position_of(log_end), standbys)


def are_visible(database: Database, transactions: Collection[int]) -> bool:
    """A commit is sent once it is on disk, but seen only after any synchronous standby has it too."""
    _, first_unfinished, running = database.value("SELECT pg_current_snapshot()::text").split(":")
    unfinished = {int(id) % 2**32 for id in running.split(",") if id}
    limit = int(first_unfinished)
    return not any(id in unfinished or (id - limit) % 2**32 < 2**31 for id in transactions)


def flushed_end(database: Database) -> int:
    """A position that the stream is sure to reach."""
    return position_of(database.value("SELECT pg_current_wal_flush_lsn()::text"))


def visible_end(database: Database) -> int:
    """A position after every commit that a read can have seen so far."""
    return position_of(database.value("SELECT pg_current_wal_insert_lsn()::text"))
