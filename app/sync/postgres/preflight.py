"""All that must hold before anything is created, each with the statement that makes it so."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import psycopg

from hopmark.app.sync.config import Config
from hopmark.app.sync.postgres.catalog import Part
from hopmark.app.sync.postgres.database import APPLICATION, Database, message_of
from hopmark.app.sync.postgres.sources import EdgeSource, Source, Sources
from hopmark.core.errors import DATABASE_REFUSED, HopmarkError

_OLDEST_VERSION = 14
_CHANGING = re.compile(
    r"\b(?:(?:now|\w+_timestamp|timeofday|random|current_setting)\(|age\([^,()]*\)"
    r"|(?:CURRENT_(?:DATE|TIME|TIMESTAMP)|LOCALTIME|LOCALTIMESTAMP)\b)"
)
_SERVER = """
    SELECT pg_is_in_recovery(), current_setting('wal_level'), current_setting('max_wal_senders')::int,
        current_setting('max_replication_slots')::int, current_setting('synchronous_standby_names'),
        (SELECT count(*) FROM pg_replication_slots WHERE slot_name <> $1),
        (SELECT coalesce(database, 'no database') FROM pg_replication_slots WHERE slot_name = $1),
        rolsuper OR rolreplication,
        (SELECT pg_has_role(oid, 'MEMBER') FROM pg_roles WHERE rolname = 'rds_replication')
    FROM pg_roles WHERE rolname = current_user"""


class Need(NamedTuple):
    cause: str
    statement: str = ""

    def __str__(self) -> str:
        return f"{self.cause}\n    {self.statement}" if self.statement else self.cause


def require(needs: list[Need]) -> None:
    if needs:
        listed = "\n".join(dict.fromkeys(f"- {need}" for need in needs))
        raise HopmarkError(DATABASE_REFUSED, f"The database needs a change.\n{listed}")


def role_of(database: Database) -> str:
    return str(database.value("SELECT quote_ident(current_user)"))


def require_version(database: Database) -> None:
    if database.version < _OLDEST_VERSION:
        require(
            [Need(f"This is PostgreSQL {database.version}. Upgrade to {_OLDEST_VERSION} or later.")]
        )


def readable_sources(database: Database, config: Config) -> Sources:
    """For reading the tables once."""
    sources = Sources.of(config, database)
    require(list(needs_to_read(database, sources)))
    check_conditions(database, config, sources, follows=False)
    return sources


def needs_to_read(database: Database, sources: Sources) -> Iterator[Need]:
    role = role_of(database)
    for source in sources.all:
        table = source.table
        if not table.may_use_schema:
            statement = f"GRANT USAGE ON SCHEMA {table.schema} TO {role};"
            yield Need(f"{role} may not use the schema {table.schema}.", statement)
        if not all(
            own.may_be_read for own in (*(key.column for key in source.keys), *source.others)
        ):
            yield Need(
                f"{role} may not read {table.name}.", f"GRANT SELECT ON {table.name} TO {role};"
            )
        if table.has_row_security:
            cause = f"Row security could hide rows of {table.name} from {role}."
            yield Need(cause, f"ALTER ROLE {role} BYPASSRLS;")


def check_conditions(database: Database, config: Config, sources: Sources, follows: bool) -> None:
    """Each `where` must be SQL that runs. To be followed, it must change only when its row does."""
    for source in (own for own in sources.all if own.section.where):
        place = *source.place, "where"
        try:
            plan = database.value(
                f"EXPLAIN (VERBOSE, FORMAT JSON) SELECT {source.condition} IS TRUE FROM {source.table.name}"
            )
        except (psycopg.ProgrammingError, psycopg.DataError, psycopg.NotSupportedError) as error:
            raise config.mistake(place, f"{message_of(error)}.{_quoting_hint(source)}") from None
        if follows and "Subplan Name" in json.dumps(plan):
            cause = "it reads other rows, whose changes would be missed. Use only the row's own columns."
            raise config.mistake(place, cause)
        if follows and _depends_on_time(source, plan):
            cause = "it can change while the row does not. For times, use time_column, and since in queries."
            raise config.mistake(place, cause)


def _quoting_hint(source: Source) -> str:
    for column in source.columns:
        is_bare = re.search(rf'(?<![\w"]){re.escape(column.name)}(?![\w"])', source.condition)
        if is_bare and column.name != column.name.lower():
            return (
                f" SQL needs double quotes around {column.quoted}, so put the whole in single ones."
            )
    return ""


def _depends_on_time(source: Source, plan: Any) -> bool:
    without_texts = re.sub(r"'[^']*'", "", json.dumps(plan))
    names_a_day = re.search(r"(?i)'(now|today|tomorrow|yesterday)'", source.condition)
    is_a_date = re.search(r"'::(date|timestamp)", json.dumps(plan))
    return bool(_CHANGING.search(without_texts) or (names_a_day and is_a_date))


def needs_of_server(database: Database, slot: str) -> Iterator[Need]:
    role = role_of(database)
    ((is_standby, level, senders, slots, standbys, used, owner, may_replicate, is_rds_member),) = (
        database.rows(_SERVER, slot)
    )
    if is_standby:
        yield Need("This server is a standby. Give the primary's URL, or load with --once.")
    if level != "logical" and is_rds_member is not None:
        yield Need("Set rds.logical_replication to 1 in the parameter group, and reboot.")
    elif level != "logical":
        cause = f"wal_level is {level}. Set it, and restart the server."
        yield Need(cause, "ALTER SYSTEM SET wal_level = logical;")
    if not senders:
        cause = "The server allows no replication. Set this, and restart it."
        yield Need(cause, "ALTER SYSTEM SET max_wal_senders = 10;")
    if used >= slots:
        cause = "No replication slot is free. Drop one; or set this, and restart the server."
        yield Need(cause, f"ALTER SYSTEM SET max_replication_slots = {used + 1};")
    if owner not in (None, database.name):
        yield Need(
            f"The slot {slot} belongs to {owner}. Name another in the file, with the key slot."
        )
    if not (may_replicate or is_rds_member):
        grant = (
            f"ALTER ROLE {role} REPLICATION;"
            if is_rds_member is None
            else f"GRANT rds_replication TO {role};"
        )
        yield Need(f"{role} may not read the log of commits.", grant)
    yield from needs_of_standbys(standbys)


def needs_of_standbys(names: str) -> Iterator[Need]:
    if re.search(rf"(?i)\*|(?<![\w-]){APPLICATION}(?![\w-])", names):
        yield Need(
            "synchronous_standby_names would make commits wait for Hopmark. Name the real standbys.",
            "ALTER SYSTEM SET synchronous_standby_names = 'NAME, ...'; SELECT pg_reload_conf();",
        )


def needs_of_tables(database: Database, sources: Sources) -> Iterator[Need]:
    for table in sources.tables:
        if table.kind not in "rp":
            yield Need(
                f"{table.name} is no table, so its changes are not logged. Use --once for it."
            )
            continue
        keys = {key.column for own in sources.all if own.table == table for key in own.keys}
        for name in sorted(own.quoted for own in keys if own.generated):
            yield Need(f"The ids in {table.name}.{name} are generated, so the log lacks them.")
        names = sorted(own.name for own in keys)
        for part in table.parts:
            if not part.is_logged:
                yield Need(
                    f"Changes to {part.name} are not logged.",
                    f"ALTER TABLE {part.name} SET LOGGED;",
                )
            elif not all(map(part.identifies, names)):
                cause = f"The log does not say which {' and '.join(names)} a deleted row of {part.name} had."
                yield Need(
                    cause, f"ALTER TABLE {part.name} REPLICA IDENTITY {_identity_for(part, names)};"
                )
            for column in table.columns.values():
                if column.generated == "v" and part.identifies(column.name):
                    yield Need(
                        f"Publishing {part.name} would make its updates fail, since the virtual column "
                        f"{column.quoted} is in its replica identity. Use a unique index for that."
                    )


def _identity_for(part: Part, names: list[str]) -> str:
    """An index makes the log shorter. It must keep what other readers of the log get today."""
    today = {
        name for index in part.indexes for name in index.columns if name and part.identifies(name)
    }
    for index in part.indexes:
        if index.is_unique and index.has_no_nulls and {*names, *today} <= set(index.columns):
            return f"USING INDEX {index.name}"
    return "FULL"


def warnings(database: Database, sources: Sources) -> Iterator[Need]:
    if database.value("SELECT current_setting('max_slot_wal_keep_size')") == "-1":
        yield Need(
            "While the follower is stopped, its slot keeps the log, and could fill the database's disk.",
            "ALTER SYSTEM SET max_slot_wal_keep_size = '10GB'; SELECT pg_reload_conf();",
        )
    for source in sources.all:
        yield from _missing_indexes(source, bool(sources.nodes))


def _missing_indexes(source: Source, has_nodes: bool) -> Iterator[Need]:
    def is_indexed(name: str) -> bool:
        return all(
            any(own.columns[0] == name for own in part.indexes) for part in source.table.parts
        )

    scalars = [key for key in source.keys if not key.column.is_array]
    if not any(key.can_use_an_index and is_indexed(key.column.name) for key in scalars):
        wanted, when = [scalars], "each change to it"
    elif isinstance(source, EdgeSource) and has_nodes:
        wanted = [[key] for key in source.keys if not is_indexed(key.column.name)]
        when = "each node that is deleted or shown again"
    else:
        return
    for keys in wanted:
        columns = ", ".join(key.column.quoted for key in keys if key.can_use_an_index)
        how = "USING gin " * keys[0].column.is_array
        at_once = "CONCURRENTLY " * (source.table.kind == "r")
        statement = columns and f"CREATE INDEX {at_once}ON {source.table.name} {how}({columns});"
        yield Need(f"With no index, {source.table.name} is scanned for {when}.", statement)
