"""The replication connection: the right to a slot, the slot itself, and its stream.

It speaks the protocol through libpq, and confirms only the positions that it is told to.
"""

import contextlib
import select
import struct
import threading
import time
import zlib
from typing import Any, NamedTuple

import psycopg

from hopmark.app.sync.postgres.database import Row, connect
from hopmark.app.sync.postgres.pgoutput import Message, decoded
from hopmark.app.sync.postgres.positions import position_of

SECONDS_TO_LEAVE = 2  # for the server to notice that a follower has just gone

_FEEDBACK_SECONDS = 0.5
_LOCKS = zlib.crc32(b"hopmark") >> 1  # the first half of the key of each advisory lock
_DATA_START = 25


class Keepalive(NamedTuple):
    position: int  # all commits before it have been sent


class Replication:
    def __init__(self, parameters: dict[str, Any], slot: str) -> None:
        self._connection = connect(
            parameters | {"replication": "database", "prepare_threshold": None}
        )
        self._slot = slot
        self._confirmed = 0
        self._in_use, self._is_closed = threading.Lock(), threading.Event()

    def __enter__(self) -> "Replication":
        return self

    def __exit__(self, *_: object) -> None:
        with self._in_use:
            self._is_closed.set()
            self._connection.close()

    def try_to_lead(self, seconds: float = 0) -> bool:
        """Only one connection at a time can. It leads until it ends."""
        key, deadline = zlib.crc32(self._slot.encode()) >> 1, time.monotonic() + seconds
        while not self._row(f"SELECT pg_try_advisory_lock({_LOCKS}, {key})")[0]:
            if time.monotonic() > deadline:
                return False
            time.sleep(0.02)
        return True

    def history(self) -> tuple[str, str]:
        """The server's id and its timeline. Positions compare only within one of those."""
        system, timeline, *_ = self._row("IDENTIFY_SYSTEM")
        return str(system), str(timeline)

    def slot_position(self) -> int | None:
        """Where its stream would start. None where it is missing, or has lost its log."""
        found = self._row(
            "SELECT max(confirmed_flush_lsn)::text FROM pg_replication_slots s "
            f"WHERE slot_name = '{self._slot}' AND plugin = 'pgoutput' AND restart_lsn IS NOT NULL "
            "AND wal_status <> 'lost' AND to_jsonb(s) ->> 'invalidation_reason' IS NULL"
        )[0]
        return None if found is None else position_of(found)

    def drop_slot(self) -> bool:
        """Whether there was one."""
        try:
            self._connection.execute(f"DROP_REPLICATION_SLOT {self._slot} WAIT")
        except psycopg.errors.UndefinedObject:
            return False
        return True

    def create_slot(self) -> tuple[int, str]:
        """Where it starts, and the name of a snapshot that has exactly the commits before that.

        It waits for the transactions that are open. The snapshot lasts until the next command.
        """
        row = self._row(f"CREATE_REPLICATION_SLOT {self._slot} LOGICAL pgoutput EXPORT_SNAPSHOT")
        return position_of(row[1]), row[2]

    def release_snapshot(self) -> None:
        self._row("SELECT 1")

    def start(self) -> None:
        options = f"proto_version '1', publication_names '{self._slot}'"
        command = f"START_REPLICATION SLOT {self._slot} LOGICAL 0/0 ({options})"
        _require(self._connection.pgconn.exec_(command.encode()), psycopg.pq.ExecStatus.COPY_BOTH)
        threading.Thread(target=self._keep_confirming, daemon=True).start()

    def next(self, seconds: float) -> Message | Keepalive | None:
        """None where nothing has come within that time."""
        libpq, deadline = self._connection.pgconn, time.monotonic() + seconds
        while True:
            with self._in_use:
                size, received = libpq.get_copy_data(1)
                if not size:
                    libpq.consume_input()
                    size, received = libpq.get_copy_data(1)
                if size < 0:
                    _require(libpq.get_result(), None)
            if not size:
                if (left := deadline - time.monotonic()) <= 0:
                    return None
                select.select([libpq.socket], [], [], left)
            elif (data := bytes(received))[:1] == b"k":
                return Keepalive(*struct.unpack_from("!Q", data, 1))
            elif message := decoded(data[_DATA_START:]):
                return message

    def confirm(self, position: int) -> None:
        """Let PostgreSQL forget the log before it."""
        self._confirmed = max(self._confirmed, position)

    def _keep_confirming(self) -> None:
        """On a thread, since the server hangs up on a reader that is silent for a minute."""
        while not self._is_closed.wait(_FEEDBACK_SECONDS):
            with self._in_use, contextlib.suppress(psycopg.Error):  # which `next` will meet too
                feedback = struct.pack("!cQQQQ?", b"r", *[self._confirmed] * 3, 0, False)
                self._connection.pgconn.put_copy_data(feedback)
                self._connection.pgconn.flush()

    def _row(self, command: str) -> Row:
        return self._connection.execute(command).fetchall()[0]


def _require(result: Any, status: psycopg.pq.ExecStatus | None) -> None:
    if result is None or result.status != status:
        cause = result and result.error_field(psycopg.pq.DiagnosticField.MESSAGE_PRIMARY)
        raise psycopg.OperationalError((cause or b"the stream has ended").decode(errors="replace"))
