"""The follower: it checks the database, takes the lead, loads if need be, follows, and starts over."""

import contextlib
import gc
import itertools
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import NoReturn

import psycopg

from hopmark.app.sync.config import Config
from hopmark.app.sync.load import Progress
from hopmark.app.sync.postgres import preflight
from hopmark.app.sync.postgres.database import Database, explained, parameters_of
from hopmark.app.sync.postgres.positions import position_text
from hopmark.app.sync.postgres.probes import Probe
from hopmark.app.sync.postgres.publication import Publication
from hopmark.app.sync.postgres.replication import SECONDS_TO_LEAVE, Replication
from hopmark.app.sync.postgres.sources import Sources
from hopmark.app.sync.protocol import Stored
from hopmark.app.sync.retries import Retries, Stage
from hopmark.app.sync.service import Service, StartOver
from hopmark.app.sync.start import Start, Starter, digest, origin_of
from hopmark.app.sync.stream.following import Following
from hopmark.app.sync.stream.lookups import Lookups
from hopmark.app.sync.stream.touched import KeyReader, MustLoadError
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.store.records import SyncState

log = logging.getLogger("hopmark.sync")

_STANDBY_SECONDS = 0.25


class Follower:
    def __init__(
        self,
        config: Config,
        database_url: str,
        service: Service,
        display: Callable[[], AbstractContextManager[Progress]],
        replace: bool = False,
        reload: bool = False,
        retries: Retries | None = None,
    ) -> None:
        """`display` shows the progress of a load."""
        self._config, self._parameters = config, parameters_of(database_url)
        self._service, self._display = service, display
        self._may_replace, self._must_reload = replace, reload
        self.has_started = self.has_waited = False
        self._retries = retries or Retries()
        self._has_warned, self._last_logged = False, ""
        self._stopping = threading.Event()
        gc.freeze()  # or each of a load's many collections would walk all that was imported

    def run(self) -> NoReturn:
        """Until it is interrupted, or gives up."""
        is_refused = False
        while True:
            try:
                if is_refused:  # the file may have been mended
                    self._config = Config.at(self._config.path)
                self._follow()
            except KeyboardInterrupt:
                self._service.release("stopped", "The follower was told to stop.")
                raise
            except (StartOver, MustLoadError) as cause:
                self._log(logging.INFO, str(cause))
                self._service.release("loading", str(cause))
                is_refused = False
            except (HopmarkError, psycopg.Error) as error:
                is_refused = self._meet(error)
            self._pause(self._retries.next_pause(is_refused))

    def _meet(self, error: HopmarkError | psycopg.Error) -> bool:
        """Report it, and raise it unless there is to be another try. Says whether it is a refusal."""
        problem = error if isinstance(error, HopmarkError) else explained(error)
        was_forgotten = self._service.release("stopped", problem.detail)
        is_refused = self._retries.is_refusal(problem, problem is not error) and not was_forgotten
        if self._retries.gives_up(is_refused):
            raise problem from None
        self._log(logging.WARNING, f"{problem.detail} Trying again.")
        self.has_waited = True
        return is_refused

    def stop(self) -> None:
        """From another thread, as Ctrl-C would."""
        self._stopping.set()
        self._service.interrupt()

    def load_once(self) -> None:
        with self._reporting_its_end(), Database(self._parameters) as database:
            sources = preflight.readable_sources(database, self._config)
            self._warn_of_weights()
            self._stored(database)
            if rival := self._service.claim(f"{database.name}, once", "loading"):
                detail = f"The service is following {rival}. Stop that follower first."
                raise HopmarkError(Code.INVALID_REQUEST, detail)
            starter = Starter(
                self._config.tables, database, sources, self._service, self._stored(database)
            )
            with self._display() as progress:
                start = starter.load(progress, None)
            self._service.lag = lambda: time.monotonic() - start.current_at
            start.writer.flush()
        self._service.release("stopped", "The tables were loaded once, and are not followed.")

    @contextlib.contextmanager
    def _reporting_its_end(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            problem = explained(error) if isinstance(error, psycopg.Error) else error
            self._service.release("stopped", str(problem) or "The load was broken off.")
            if isinstance(problem, StartOver):
                problem = HopmarkError(Code.STORE_UNAVAILABLE, f"{problem} Load again.")
            raise problem from None

    def _follow(self) -> NoReturn:
        with Database(self._parameters) as database:
            slot = self._config.slot(database.name)
            self._checked(database, slot)
            self._stored(database)
            self._retries.reach(Stage.CONNECTED)
            try:
                with Replication(self._parameters, slot) as replication:
                    self._lead(database, replication, slot)
            except MustLoadError:
                self._drop_spent_slot(slot)
                raise

    def _lead(self, database: Database, replication: Replication, slot: str) -> NoReturn:
        then = ", and loads again once the other has been stopped" * self._must_reload
        while not replication.try_to_lead(_STANDBY_SECONDS):
            self._stand_by(f"Another follower reads the slot {slot}. This one stands by{then}.")
        history = replication.history()
        is_loaded = self._stored(database).checkpoint.position is not None
        state: SyncState = "following" if is_loaded else "loading"
        while rival := self._service.claim(
            f"{database.name} through {slot}, on server {history[0]}", state
        ):
            self._stand_by(f"The service is following {rival}. This follower stands by.")
        stored, sources = self._stored(database), self._checked(database, slot)
        Publication(database, slot).publish(sources)
        probe = Probe(database, sources, slot)
        reading = probe.read()
        if Sources.of(self._config, database) != sources:
            raise StartOver("A table was altered while it was being checked.")
        setup = digest(self._config.tables.model_dump_json(), history, reading.schema)
        starter = Starter(self._config.tables, database, sources, self._service, stored)
        position, reached = replication.slot_position(), stored.checkpoint.position or 0
        self._retries.note_costly_try()
        if cause := self._cause_to_load(stored, setup, position, reading.log_end):
            log.info("Loading the tables, since %s.", cause)
            start = self._load(starter, replication, setup)
        else:
            start = starter.resume(position or 0)
        lookups = Lookups(database, sources, self._config.tables.directed, start)
        following = Following(database, replication, self._service, probe, reading.schema, start)
        self.has_started, self._last_logged = True, ""
        self._may_replace = self._must_reload = False
        self._retries.reach(Stage.ESTABLISHED)
        log.info("Following %s from %s.", database.name, position_text(start.position))
        try:
            following.run(KeyReader(sources, start.reader.ids), lookups)
        finally:
            if following.position > reached:
                self._retries.note_progress()

    def _checked(self, database: Database, slot: str) -> Sources:
        preflight.require_version(database)
        Publication(database, slot).withdraw_endangered()
        sources = Sources.of(self._config, database)
        preflight.require(
            [
                *preflight.needs_of_server(database, slot),
                *preflight.needs_to_read(database, sources),
                *preflight.needs_of_tables(database, sources),
                *Publication(database, slot).needs(sources),
            ]
        )
        preflight.check_conditions(database, self._config, sources, follows=True)
        if not self._has_warned:
            self._has_warned = True
            self._warn_of_weights()
            for warning in dict.fromkeys(preflight.warnings(database, sources)):
                log.warning("%s", " ".join(warning).strip())
        return sources

    def _warn_of_weights(self) -> None:
        tables = self._config.tables
        for number, section in enumerate(tables.edges):
            if tables.is_weighted and not section.has_weights:
                place = self._config.located("edges", number)
                log.warning("%s: its edges weigh 1. The key weight says so, or otherwise.", place)

    def _stored(self, database: Database) -> Stored:
        """Unless a load would drop what came another way. Once it has started, changes do not count."""
        stored = self._service.stored(origin_of(database))
        tables = stored.uploaded or ([] if self.has_started else stored.patched)
        if tables and not self._may_replace:
            raise HopmarkError(
                Code.INVALID_REQUEST,
                f"The service has data that did not come from the database {database.name} "
                f"({', '.join(tables)}). Add --replace to drop it.",
            )
        return stored

    def _cause_to_load(
        self, stored: Stored, setup: str, position: int | None, log_end: int
    ) -> str | None:
        checkpoint = stored.checkpoint
        reached = -math.inf if checkpoint.position is None else checkpoint.position
        causes = {
            "the service has no load of them to go on from": checkpoint.position is None,
            "that was asked for": self._must_reload,
            "the service's data was replaced": stored.lineage != checkpoint.lineage,
            "the file, a table's definition or the server has changed": setup != checkpoint.setup,
            "the slot is gone": position is None,
            "the service has lost commits that the slot no longer has": (position or 0) > reached,
            "the database has gone back in time": log_end < reached,
        }
        return next(itertools.compress(causes, causes.values()), None)

    def _load(self, starter: Starter, replication: Replication, setup: str) -> Start:
        try:
            with self._display() as progress:
                return starter.load(progress, replication, setup)
        except BaseException:
            with contextlib.suppress(psycopg.Error):  # it would keep the log for nothing
                replication.drop_slot()
            raise

    def _drop_spent_slot(self, slot: str) -> None:
        """Whoever leads next then loads. If none can, it no longer keeps the log."""
        with Replication(self._parameters, slot) as replication:
            if replication.try_to_lead(SECONDS_TO_LEAVE):
                replication.drop_slot()

    def _stand_by(self, cause: str) -> None:
        self._pause(_STANDBY_SECONDS)
        self._log(logging.INFO, cause)
        self._retries.reach(Stage.ESTABLISHED)
        self.has_waited = True

    def _pause(self, seconds: float) -> None:
        if self._stopping.wait(seconds):
            raise KeyboardInterrupt

    def _log(self, level: int, message: str) -> None:
        """Unless it repeats the last."""
        if message != self._last_logged:
            self._last_logged = message
            log.log(level, "%s", message)
