"""A real PostgreSQL on loopback. It is that of the first `initdb` on the PATH, else Debian's latest."""

import contextlib
import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg

from tests.support.processes import Process, eventually, free_port

_OWNER = {"user": "nobody"} if os.geteuid() == 0 else {}  # it refuses to run as root
_LOGINS = (
    "host all,replication postgres 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n"
)


def find_programs():
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    return found and Path(found).resolve().parent


class PostgresServer(Process):
    """`postgres` needs no password, and any other role does."""

    def __init__(self, *settings):
        if (programs := find_programs()) is None:
            raise SystemExit("This needs PostgreSQL's server, as in Debian's package postgresql.")
        self._folder = tempfile.TemporaryDirectory()
        self.folder, self.port = Path(self._folder.name), free_port()
        if _OWNER:
            shutil.chown(self.folder, **_OWNER)
        making = [
            programs / "initdb",
            "-U",
            "postgres",
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
            "data",
        ]
        subprocess.run(making, cwd=self.folder, check=True, capture_output=True, **_OWNER)
        (self.folder / "data" / "pg_hba.conf").write_text(_LOGINS)
        with (self.folder / "data" / "postgresql.conf").open("a") as file:
            file.write("\n".join(["wal_level=logical", *settings, ""]))
        command = [
            programs / "postgres",
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            "-k",
            "",
            f"-p{self.port}",
        ]
        super().__init__(command, cwd=self.folder)

    def start(self):
        def answers():
            with contextlib.suppress(psycopg.OperationalError):
                return self.run("SELECT 1")

        self._how |= _OWNER
        super().start()
        eventually(answers, 60)

    def stop(self, how=signal.SIGINT):
        """SIGQUIT ends it as a crash would."""
        return super().stop(how)

    def url(self, name="postgres", login="postgres"):
        return f"postgresql://{login}@127.0.0.1:{self.port}/{name}"

    def run(self, statement, *values):
        return Database(self, "postgres").run(statement, *values)

    def set(self, setting, value):
        self.run(f"ALTER SYSTEM SET {setting} = '{value}'")
        self.run("SELECT pg_reload_conf()")
        eventually(lambda: self.run(f"SHOW {setting}") == [(value,)])

    @contextlib.contextmanager
    def new_database(self):
        name = f"app_{secrets.token_hex(4)}"
        self.run(f"CREATE DATABASE {name}")
        yield Database(self, name)

        def is_dropped():  # with its slots, once their readers have gone
            with contextlib.suppress(psycopg.errors.ObjectInUse):
                return self.run(f"DROP DATABASE {name} WITH (FORCE)") is None

        eventually(is_dropped, 30)

    def __exit__(self, *error):
        super().__exit__(*error)
        self._folder.cleanup()


class Database:
    def __init__(self, server, name):
        self.server, self.name, self.url = server, name, server.url(name)
        self.slot = f"hopmark_{name}"

    def connect(self):
        return psycopg.connect(self.url, autocommit=True)

    def run(self, statement, *values):
        """Its rows, if it has any. Each call has its own connection, so it outlasts a restart."""
        with self.connect() as connection:
            cursor = connection.execute(statement, values or None)
            return cursor.fetchall() if cursor.description else None

    def value(self, statement, *values):
        return self.run(statement, *values)[0][0]

    def position(self):
        return self.value("SELECT pg_current_wal_lsn()::text")

    def created(self):
        """Its slots and publications."""
        slots = "SELECT slot_name FROM pg_replication_slots WHERE database = current_database()"
        return self.run(f"{slots} UNION ALL SELECT pubname FROM pg_publication")
