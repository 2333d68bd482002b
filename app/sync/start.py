"""What following starts from: a new load, or the checkpoint that the service has."""

import hashlib
import logging
import secrets
import time
from dataclasses import dataclass

from hopmark.app.sync.config import Tables
from hopmark.app.sync.load import Load, Progress
from hopmark.app.sync.postgres.database import Database
from hopmark.app.sync.postgres.probes import visible_end
from hopmark.app.sync.postgres.replication import Replication
from hopmark.app.sync.postgres.sources import Sources
from hopmark.app.sync.protocol import Stored
from hopmark.app.sync.service import Service, StartOver
from hopmark.app.sync.tables.hidden import Hidden
from hopmark.app.sync.tables.ids import Ids
from hopmark.app.sync.tables.left_out import LeftOut
from hopmark.app.sync.tables.rows import RowReader
from hopmark.app.sync.tables.scan import Scan
from hopmark.app.sync.writer import Writer
from hopmark.core.store.records import Checkpoint

log = logging.getLogger("hopmark.sync")


@dataclass(frozen=True)
class Start:
    reader: RowReader
    left_out: LeftOut
    hidden: Hidden
    writer: Writer
    position: int  # where the stream begins
    current_at: float  # when the service last had all that the tables had, in `time.monotonic`
    unsure_until: int = 0  # before this position, the service may hide other nodes than `hidden`


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def origin_of(database: Database) -> str:
    """How the name of each load of this database starts."""
    return f"{digest(database.name)}:"


@dataclass(frozen=True)
class Starter:
    """For a follower that has checked the database, and holds the service's claim."""

    tables: Tables
    database: Database
    sources: Sources
    service: Service
    stored: Stored

    def resume(self, position: int) -> Start:
        checkpoint = self.stored.checkpoint
        left_out = LeftOut(self.stored.left_out, checkpoint.rows_left_out)
        reader = self._reader(left_out)
        with self.database.snapshot():
            if checkpoint.has_odd_ids:
                reader.ids.find_odd_ones(self.database, self.sources)
            hidden = Hidden(self.database, self.sources, reader.ids)
        writer = self._writer(checkpoint, left_out, reader)
        current_at = time.monotonic() - (self.stored.lag_seconds or 0)
        unsure_until = visible_end(self.database) if self.sources.nodes else 0
        return Start(reader, left_out, hidden, writer, position, current_at, unsure_until)

    def load(self, progress: Progress, replication: Replication | None, setup: str = "") -> Start:
        """With `replication`, the tables are read as of the start of a new slot, so no commit is lost."""
        service, left_out = self.service, LeftOut()
        reader, origin = self._reader(left_out), origin_of(self.database)

        def show(phase: str, share: float, detail: str | None = None) -> None:
            service.require_claim()
            service.say("loading", detail or f"The index is being built: {share:.0%}.")
            progress(phase, share)

        def show_rows(rows: int, share: float) -> None:
            show("scan", share, f"{rows:,} rows have been read.")

        service.say("loading")
        service.write(Checkpoint(), [])
        position = snapshot = None
        if replication is not None:
            show("slot", 0, "A new slot waits for the transactions that are open.")
            replication.drop_slot()
            position, snapshot = replication.create_slot()
        started, name = time.monotonic(), origin + secrets.token_hex(8)
        with Load(service, name) as load:
            with self.database.snapshot(snapshot):
                if replication is not None:
                    replication.release_snapshot()
                show_rows(0, 0)
                scan = Scan(self.database, self.sources, reader, show_rows)
                load.send(scan, self.tables)
            job = load.wait(show)
        for table, report in (job.report or {}).items():
            for notice in report.get("notices", ()):
                log.info("Note on the %s: %s", table, notice)
        if (loaded := service.stored(origin)).load != name:
            raise StartOver("The service's data was replaced.")
        checkpoint = Checkpoint(setup=setup, lineage=loaded.lineage, position=position)
        writer = self._writer(checkpoint, left_out, reader)
        writer.raise_revision()
        return Start(reader, left_out, scan.hidden, writer, position or 0, started)

    def _reader(self, left_out: LeftOut) -> RowReader:
        return RowReader(Ids(), self.stored.max_id_bytes, self.tables.is_weighted, left_out.add)

    def _writer(self, checkpoint: Checkpoint, left_out: LeftOut, reader: RowReader) -> Writer:
        self.service.lineage = checkpoint.lineage
        return Writer(self.service, checkpoint, left_out, reader.ids, self.stored.max_patch_bytes)
