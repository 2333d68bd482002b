"""Connections to PostgreSQL, and its errors as ours. No message has the password."""

import contextlib
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from hopmark.core.errors import DATABASE_REFUSED, DATABASE_UNAVAILABLE, Code, HopmarkError

APPLICATION = "hopmark"
Row = tuple[Any, ...]

_ROWS_PER_FETCH, _MOST_AT_ONCE = 10_000, 50_000
# A peer that has vanished is given up after half a minute. The URL may say otherwise.
_DEFAULTS = {
    "connect_timeout": 10,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 4,
}
_SETTINGS = {
    "default_transaction_read_only": "on",
    "default_transaction_isolation": "read committed",
    "row_security": "off",  # an error, where rows would be left out in silence
    # The stream and the reads must spell a value alike.
    "DateStyle": "ISO",
    "IntervalStyle": "postgres",
    "TimeZone": "UTC",
    "bytea_output": "hex",
    "extra_float_digits": "1",
    # A load takes as long as it takes.
    "statement_timeout": "0",
    "transaction_timeout": "0",
    "lock_timeout": "0",
    "idle_session_timeout": "0",
    "idle_in_transaction_session_timeout": "0",
    "tcp_keepalives_idle": "10",
    "tcp_keepalives_interval": "5",
    "tcp_keepalives_count": "4",
    "cursor_tuple_fraction": "1",
    "jit": "off",
}
_REFUSALS = re.compile(
    "authentication failed|no password supplied|does not exist|pg_hba.conf|permission denied|must be"
)


def parameters_of(url: str) -> dict[str, Any]:
    """Of a URL, or of libpq's `host=... dbname=...`. What SQLAlchemy and Prisma add to one is understood."""
    url = re.sub(r"^postgres(ql)?\+\w+://", "postgresql://", url.strip())
    url = re.sub(r"(?<=[?&])schema=(\w+)", r"options=-csearch_path%3D%22\1%22", url)
    url = re.sub(r"(?<=[?&])(connection_limit|pool_timeout)=\d+(&|$)", "", url).rstrip("?&")
    with contextlib.suppress(psycopg.Error, UnicodeError):  # their messages may quote the password
        found = conninfo_to_dict(url)
        is_split_wrongly = "://" in url and any(
            "@" in str(found.get(k)) for k in ("host", "dbname")
        )
        if re.fullmatch(r"[\d,]*", str(found.get("port", ""))) and not is_split_wrongly:
            return _DEFAULTS | found | {"application_name": APPLICATION, "client_encoding": "UTF8"}
    raise HopmarkError(
        Code.INVALID_REQUEST,
        "The database's URL is not valid. It looks like postgresql://user:password@host:5432/name. "
        "In a password, write @ as %40, / as %2F and % as %25. After a ?, it takes only "
        "libpq's parameters.",
    )


def connect(parameters: dict[str, Any]) -> psycopg.Connection[Row]:
    """Its statements take their values as $1, $2 and so on, and each is a transaction of its own."""
    try:
        connection = psycopg.connect(
            **parameters, autocommit=True, cursor_factory=psycopg.RawCursor
        )
    except psycopg.Error as error:
        code = DATABASE_REFUSED if _REFUSALS.search(str(error)) else DATABASE_UNAVAILABLE
        cause = message_of(error).removeprefix("connection failed: ")
        raise HopmarkError(code, f"Cannot connect to PostgreSQL: {cause}.") from None
    connection.server_cursor_factory = psycopg.RawServerCursor
    pairs = ", ".join(f"('{name}', '{value}')" for name, value in _SETTINGS.items())
    try:
        connection.execute(
            f"SELECT set_config(name, value, false) FROM (VALUES {pairs}) AS wanted (name, value) "
            "WHERE current_setting(name, true) IS NOT NULL"
        )
    except BaseException:
        connection.close()
        raise
    return connection


def message_of(error: psycopg.Error) -> str:
    return (error.diag.message_primary or str(error)).strip().split("\n")[0].rstrip(".")


def explained(error: psycopg.Error) -> HopmarkError:
    is_passing = isinstance(error, psycopg.OperationalError | psycopg.InterfaceError)
    code = DATABASE_UNAVAILABLE if is_passing else DATABASE_REFUSED
    return HopmarkError(code, f"PostgreSQL: {message_of(error)}.")


@contextlib.contextmanager
def explaining() -> Iterator[None]:
    try:
        yield
    except psycopg.Error as error:
        raise explained(error) from None


class Database:
    """The connection that reads. Outside a `snapshot`, no statement holds a lock beyond its end."""

    def __init__(self, parameters: dict[str, Any]) -> None:
        self.parameters = parameters
        self.connection = connect(parameters)
        self._cursors = itertools.count()
        self.name = self.connection.info.dbname
        self.version = self.connection.info.server_version // 10_000

    def __enter__(self) -> "Database":
        return self

    def __exit__(self, *_: object) -> None:
        self.connection.close()

    def rows(self, statement: str, *values: Any) -> list[Row]:
        # Where there are no values, psycopg would let a text hold several statements.
        is_prepared = None if values else True
        return self.connection.execute(statement, values, prepare=is_prepared).fetchall()

    def value(self, statement: str, *values: Any) -> Any:
        """The first of the first row, or None."""
        return next((row[0] for row in self.rows(statement, *values)), None)

    def batches(self, statement: str, *values: Any) -> Iterator[list[Row]]:
        """For a result that may not fit in memory."""
        is_in_snapshot = (
            self.connection.info.transaction_status == psycopg.pq.TransactionStatus.INTRANS
        )
        with self.connection.cursor(
            f"hopmark_{next(self._cursors)}", withhold=not is_in_snapshot
        ) as cursor:
            cursor.execute(statement, values)
            while rows := cursor.fetchmany(_ROWS_PER_FETCH):
                yield rows

    def likely_few(self, statement: str, *values: Any) -> Iterable[list[Row]]:
        """As `batches`, but in one round trip unless the rows are many."""
        rows = self.rows(f"{statement} LIMIT {_MOST_AT_ONCE}", *values)
        return [rows] if len(rows) < _MOST_AT_ONCE else self.batches(statement, *values)

    @contextlib.contextmanager
    def snapshot(self, exported: str | None = None) -> Iterator[None]:
        """All reads in it see the tables at one moment."""
        with self.connection.transaction():
            self.connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            if exported is not None:
                self.connection.execute(f"SET TRANSACTION SNAPSHOT '{exported}'")
            self.connection.execute("SET LOCAL enable_seqscan = on")
            yield

    def prefer_indexes(self) -> None:
        """A plan that is made while a table is small would otherwise go on scanning it."""
        self.connection.execute("SET enable_seqscan = off")

    def write(self, *statements: str) -> None:
        """In one transaction. Only the publication is changed so."""
        with self.connection.transaction():
            self.connection.execute("SET TRANSACTION READ WRITE")
            self.connection.execute("SET LOCAL synchronous_commit = local")
            for statement in statements:
                self.connection.execute(statement)
