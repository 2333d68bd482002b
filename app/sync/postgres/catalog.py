"""What PostgreSQL's catalog says of a table."""

import re
from dataclasses import dataclass, field

from hopmark.app.sync.postgres.database import Database

_PART = r'"(?:[^"]|"")+"|[^."]+'
_NAME = re.compile(rf"(?:({_PART})\.)?({_PART})")

_TABLES = """
    SELECT c.oid, format('%I.%I', nspname, relname), quote_ident(nspname), relkind,
        has_schema_privilege(n.oid, 'USAGE'), row_security_active(c.oid)
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND relname = $2
        AND coalesce(nspname = $1, pg_table_is_visible(c.oid))"""
# A domain counts as its base type, and an array as its elements'.
_COLUMNS = """
    WITH RECURSIVE types (attnum, oid, is_array) AS (
        SELECT attnum, atttypid, false FROM pg_attribute
        WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped
        UNION ALL
        SELECT attnum, CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END, is_array OR typtype <> 'd'
        FROM types JOIN pg_type USING (oid) WHERE typtype = 'd' OR typcategory = 'A')
    SELECT attname, quote_ident(attname), format_type(oid, -1), oid, typcategory, is_array, attgenerated,
        has_column_privilege(attrelid, attnum, 'SELECT')
    FROM types JOIN pg_type USING (oid) JOIN pg_attribute USING (attnum)
    WHERE attrelid = $1 AND typtype <> 'd' AND typcategory <> 'A' ORDER BY attnum"""
_PARTS = """
    WITH RECURSIVE tree (oid) AS (
        SELECT $1::oid UNION SELECT inhrelid FROM tree JOIN pg_inherits ON inhparent = oid)
    SELECT c.oid, format('%I.%I', nspname, relname), relkind = 'r' AND relpersistence = 'p', relreplident,
        pg_has_role(relowner, 'USAGE'), reltuples
    FROM tree JOIN pg_class c USING (oid) JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind <> 'p' ORDER BY 2"""
_INDEXES = """
    SELECT indrelid, quote_ident(relname), array_agg(attname::text ORDER BY place),
        indisunique AND indimmediate AND indpred IS NULL, bool_and(coalesce(attnotnull, false)),
        indisprimary, indisreplident
    FROM pg_index JOIN pg_class c ON c.oid = indexrelid
        CROSS JOIN unnest(indkey[:indnkeyatts - 1]) WITH ORDINALITY AS key (number, place)
        LEFT JOIN pg_attribute ON attrelid = indrelid AND attnum = number
    WHERE indrelid = ANY ($1::oid[]) AND indisvalid
    GROUP BY 1, 2, 4, 6, 7 ORDER BY 2"""


@dataclass(frozen=True)
class Column:
    name: str
    quoted: str
    type: str  # as a cast spells it
    type_oid: int
    category: str  # S is for texts, N for numbers, and D for dates and times
    is_array: bool
    generated: str  # s where it is stored, v where it is virtual, else empty
    may_be_read: bool

    @property
    def is_json(self) -> bool:
        return self.type in ("json", "jsonb") and not self.is_array


@dataclass(frozen=True)
class Index:
    name: str
    columns: list[str | None]  # None stands for an expression
    is_unique: bool  # among all rows, and at each moment
    has_no_nulls: bool
    is_primary: bool
    is_identity: bool


@dataclass(frozen=True)
class Part:
    """Where rows are stored: the table itself, a partition, or a table that inherits from it."""

    oid: int
    name: str
    is_logged: bool
    identity_kind: str
    is_owned: bool
    rows: float = field(compare=False)
    indexes: list[Index] = field(compare=False)

    def identifies(self, column: str) -> bool:
        """Whether the log has that column of a row which is updated or deleted."""
        return self.identity_kind == "f" or column in self._identity

    @property
    def has_identity(self) -> bool:
        """If not, PostgreSQL refuses each UPDATE and DELETE while it is published."""
        return self.identity_kind == "f" or bool(self._identity)

    @property
    def _identity(self) -> list[str | None]:
        for index in self.indexes:
            is_chosen = {"d": index.is_primary, "i": index.is_identity}.get(self.identity_kind)
            if is_chosen and index.is_unique:
                return index.columns
        return []


@dataclass(frozen=True)
class Table:
    oid: int
    name: str  # with its schema, and quoted where need be
    schema: str
    kind: str  # r is an ordinary table, and p one with partitions
    may_use_schema: bool
    has_row_security: bool
    columns: dict[str, Column]
    parts: list[Part]

    @property
    def rows(self) -> float:
        """An estimate."""
        return sum(max(part.rows, 0) for part in self.parts)

    def column(self, name: str) -> Column | None:
        return next((self.columns[own] for own in _readings(name) if own in self.columns), None)

    def is_unique(self, column: Column) -> bool:
        indexes = self.parts[0].indexes if len(self.parts) == 1 else []
        return any(index.is_unique and index.columns == [column.name] for index in indexes)


def _readings(name: str) -> list[str]:
    """What a name may stand for: itself, and then what SQL would make of it."""
    is_quoted = len(name) > 2 and name[0] == name[-1] == '"'
    return [name, name[1:-1].replace('""', '"') if is_quoted else name.lower()]


def find_table(database: Database, name: str) -> Table | None:
    spellings: list[tuple[str | None, str]] = [(None, name)]
    if parts := _NAME.fullmatch(name):
        schemas = _readings(parts[1]) if parts[1] else [None]
        spellings += [(schema, own) for schema in schemas for own in _readings(parts[2])]
    for spelling in dict.fromkeys(spellings):
        for oid, whole_name, schema, kind, *rights in database.rows(_TABLES, *spelling):
            columns = {row[0]: Column(*row) for row in database.rows(_COLUMNS, oid)}
            may_use_schema, has_row_security = rights
            own = oid, whole_name, schema, kind, may_use_schema, has_row_security
            return Table(*own, columns, parts_of(database, oid))
    return None


def parts_of(database: Database, oid: int) -> list[Part]:
    parts = database.rows(_PARTS, oid)
    indexes: dict[int, list[Index]] = {part[0]: [] for part in parts}
    for part, *index in database.rows(_INDEXES, list(indexes)):
        indexes[part].append(Index(*index))
    return [Part(*part, indexes=indexes[part[0]]) for part in parts]  # type: ignore[misc]


def table_names(database: Database) -> list[str]:
    """Those of the application, as one would write them."""
    found = database.rows(
        """SELECT CASE WHEN pg_table_is_visible(c.oid) THEN quote_ident(relname)
            ELSE format('%I.%I', nspname, relname) END
        FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
        WHERE relkind IN ('r', 'p') AND NOT relispartition AND nspname !~ '^(pg_|information_schema$)'
        ORDER BY 1"""
    )
    return [name for (name,) in found]
