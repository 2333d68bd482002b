"""The loop that follows the stream: gather keys, wait until their commits show, read, and write."""

import time
from typing import NoReturn

import psycopg

from hopmark.app.sync.postgres.database import Database
from hopmark.app.sync.postgres.pgoutput import Begin, Commit, Relation, RowChange, Truncate
from hopmark.app.sync.postgres.preflight import needs_of_standbys, require
from hopmark.app.sync.postgres.probes import Probe, are_visible
from hopmark.app.sync.postgres.replication import Keepalive, Replication
from hopmark.app.sync.service import Service
from hopmark.app.sync.start import Start
from hopmark.app.sync.stream.lookups import Lookups
from hopmark.app.sync.stream.timeline import Timeline
from hopmark.app.sync.stream.touched import KeyReader, MustLoadError, Touched

_MOST_KEYS = 5000  # in one batch. A larger transaction takes several.
_PROBE_SECONDS = 1.0
_ADVANCE_SECONDS = 0.05  # between writes that only move the position, as other tables change
# A position is confirmed so long after it was acknowledged, so its commits are read again after a
# crash. That mends a failover of Redis, and most reads of an asynchronous commit which the crash undid.
_CONFIRM_SECONDS = 2.0
_PATIENT_SECONDS = 1.0


class Following:
    def __init__(
        self,
        database: Database,
        replication: Replication,
        service: Service,
        probe: Probe,
        schema: str,
        start: Start,
    ) -> None:
        """`schema` is what the probe read before the start. Making one tells the service of that."""
        self._database, self._replication, self._service = database, replication, service
        self._probe, self._schema, self._start = probe, schema, start
        self._position = self._written = start.position  # gathered up to there; and acknowledged
        self._transaction: int | None = None  # whose rows are coming
        self._unshown = Timeline()  # ends of the log that the service has not reached
        self._acknowledged = Timeline()
        self._written_at = self._probed_at = time.monotonic()
        self._unshown.mark(probe.read().log_end, start.current_at)
        service.lag = self._unshown.age
        service.say("following")
        self._write()

    @property
    def position(self) -> int:
        """The last that the service has acknowledged."""
        return self._written

    def run(self, keys: KeyReader, lookups: Lookups) -> NoReturn:
        self._replication.start()
        while True:
            touched = self._gather(keys)
            self._service.require_claim()
            if touched.size:
                self._refresh(lookups, touched)
            self._check_schema()  # after the reads, which it vouches for
            if touched.size or self._position > self._written:
                self._write()
            self._replication.confirm(self._acknowledged.drop_older(_CONFIRM_SECONDS))

    def _gather(self, keys: KeyReader) -> Touched:
        """All that has come, once there is something to do. It ends with a commit, if it can."""
        touched = Touched()
        while touched.size < _MOST_KEYS:
            now, until = time.monotonic(), self._probed_at + _PROBE_SECONDS
            if self._transaction is None and touched.size:
                until = now
            elif self._transaction is None and self._position > self._written:
                until = self._written_at + _ADVANCE_SECONDS
            message = self._replication.next(until - now)
            if isinstance(message, RowChange):
                keys.note(message, self._transaction or 0, touched)
            elif isinstance(message, Begin):
                self._transaction = message.transaction
            elif isinstance(message, Commit):
                self._transaction, self._position = None, max(self._position, message.position)
            elif isinstance(message, Keepalive) and self._transaction is None:
                self._position = max(self._position, message.position)
            elif isinstance(message, Relation):
                keys.learn(message)
            elif isinstance(message, Truncate):
                for table in filter(None, map(keys.table_of, message.oids)):
                    raise MustLoadError(f"{table} was truncated.")
            if message is None or now > self._probed_at + 2 * _PROBE_SECONDS:
                break
        return touched

    def _refresh(self, lookups: Lookups, touched: Touched) -> None:
        self._unshown.mark(self._written + 1, time.monotonic())  # for as long as the reads take
        self._await_visibility(touched.transactions)
        try:
            lookups.refresh(touched, self._written < self._start.unsure_until)
        except (psycopg.ProgrammingError, psycopg.DataError):
            self._check_schema()  # which is the likely cause
            raise

    def _await_visibility(self, transactions: set[int]) -> None:
        started = time.monotonic()
        while not are_visible(self._database, transactions):
            waited = time.monotonic() - started
            if waited > _PATIENT_SECONDS:
                self._service.say("following", "A commit is waiting for a synchronous standby.")
                self._service.require_claim()
                self._check_schema()
            time.sleep(min(0.0002 + waited / 10, 0.1))
        self._service.say("following")

    def _check_schema(self) -> None:
        reading, self._probed_at = self._probe.read(), time.monotonic()
        if reading.schema != self._schema:
            raise MustLoadError("A table, its partitions or the publication were altered.")
        require(list(needs_of_standbys(reading.synchronous_standbys)))
        if reading.log_end > self._written:
            self._unshown.mark(reading.log_end, self._probed_at)

    def _write(self) -> None:
        self._unshown.drop_reached(self._position)
        self._start.writer.flush(self._position)
        self._written, self._written_at = self._position, time.monotonic()
        self._acknowledged.mark(self._written, self._written_at)
