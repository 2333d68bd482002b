"""The publication, which says whose changes the slot sends.

It lists each partition by itself. A parent would bring in later ones unseen, and one with no replica
identity would then fail the application's updates. For the same reason it has no row filter and no
list of columns.
"""

from collections.abc import Iterator

from hopmark.app.sync.postgres.catalog import Part, parts_of
from hopmark.app.sync.postgres.database import Database
from hopmark.app.sync.postgres.preflight import Need
from hopmark.app.sync.postgres.sources import Sources

_MARK = "Made by hopmark sync, whose --drop removes it."
_PUBLICATION = """
    SELECT pubinsert AND pubupdate AND pubdelete AND pubtruncate AND NOT pubviaroot,
        pg_has_role(pubowner, 'USAGE') AND obj_description(oid, 'pg_publication') IS NOT DISTINCT FROM $2,
        ARRAY(SELECT format('%I.%I', schemaname, tablename) FROM pg_publication_tables t
            WHERE t.pubname = p.pubname),
        ARRAY(SELECT prrelid::regclass::text FROM pg_publication_rel r WHERE prpubid = p.oid
            AND (to_jsonb(r) ->> 'prqual' IS NOT NULL OR to_jsonb(r) ->> 'prattrs' IS NOT NULL))
    FROM pg_publication p WHERE pubname = $1"""
_MEMBERS = """
    SELECT prrelid FROM pg_publication_rel JOIN pg_publication p ON p.oid = prpubid WHERE pubname = $1"""


class Publication:
    """One that the tables' owner has made is used as it is, and never changed."""

    def __init__(self, database: Database, name: str) -> None:
        self._database, self._name = database, name
        found = database.rows(_PUBLICATION, name, _MARK)
        self.exists = bool(found)
        self._sends_all, self.is_ours, published, self._filtered = (
            found[0] if found else (True, False, [], [])
        )
        self._published = set(published)

    def needs(self, sources: Sources) -> Iterator[Need]:
        name, missing = self._name, self._missing(sources)
        if not self._sends_all:
            options = (
                "publish = 'insert, update, delete, truncate', publish_via_partition_root = false"
            )
            yield Need(f"{name} leaves out changes.", f"ALTER PUBLICATION {name} SET ({options});")
        for table in self._filtered:
            again = " ".join(
                f"ALTER PUBLICATION {name} {do} TABLE {table};" for do in ("DROP", "ADD")
            )
            yield Need(f"{name} leaves out rows or columns of {table}.", again)
        may_create = self._database.value(
            "SELECT has_database_privilege(current_database(), 'CREATE')"
        )
        may_change = (self.is_ours if self.exists else may_create) and all(
            p.is_owned for p in missing
        )
        if not may_change and (missing or not self.exists):
            listed = ", ".join(f"ONLY {part.name}" for part in missing)
            statement = (
                f"ALTER PUBLICATION {name} ADD TABLE {listed};"
                if self.exists
                else f"CREATE PUBLICATION {name} FOR TABLE {listed}{self._options};"
            )
            yield Need(
                "Only the tables' owner can publish them. As that role, after all else:", statement
            )

    def publish(self, sources: Sources) -> None:
        """A table at a time, so that it cannot deadlock with a migration."""
        name, write = self._name, self._database.write
        if not self.exists:
            write(
                f"CREATE PUBLICATION {name}{self._options}",
                f"COMMENT ON PUBLICATION {name} IS '{_MARK}'",
            )
        for part in self._missing(sources):
            write(f"ALTER PUBLICATION {name} ADD TABLE ONLY {part.name}")
        wanted = {part.name for table in sources.tables for part in table.parts}
        for table in self._published - wanted if self.is_ours else ():
            write(f"ALTER PUBLICATION {name} DROP TABLE ONLY {table}")

    def withdraw_endangered(self) -> None:
        """Take out each table that has lost its replica identity, whose updates would now fail."""
        for (oid,) in self._database.rows(_MEMBERS, self._name) if self.is_ours else ():
            for part in parts_of(self._database, oid):
                if part.oid == oid and not part.has_identity:
                    self._database.write(
                        f"ALTER PUBLICATION {self._name} DROP TABLE ONLY {part.name}"
                    )

    def drop(self) -> None:
        self._database.write(f"DROP PUBLICATION IF EXISTS {self._name}")

    @property
    def _options(self) -> str:
        """From version 18, an update fails if a generated column of the replica identity is not sent."""
        return " WITH (publish_generated_columns = stored)" * (self._database.version >= 18)

    def _missing(self, sources: Sources) -> list[Part]:
        parts = {part.name: part for table in sources.tables for part in table.parts}
        return [part for name, part in parts.items() if name not in self._published]
