"""One job's connection to a Dask scheduler. Whatever goes wrong there becomes an error with its cause."""

import contextlib
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.store.building.jobs import LeaseLostError

_POLL_SECONDS = 0.25
_CHECK_SECONDS = 1  # between asking whether the scheduler lives, and has workers


def require_dask() -> Any:
    try:
        import distributed
    except ImportError:
        detail = (
            "Building on Dask needs the extra hopmark[dask]. In a clone: pip install '.[dask]'."
        )
        raise HopmarkError(Code.INVALID_REQUEST, detail) from None
    return distributed


class Cluster:
    def __init__(self, address: str, seconds: float, tick: Callable[[], None]) -> None:
        """It waits so many `seconds` for the scheduler, or for a worker. `tick` may raise to cancel."""
        self._address, self._seconds, self._tick = address, seconds, tick
        self._dask = require_dask()
        self._checked = self._manned = time.monotonic()
        try:
            self._client = self._dask.Client(address, timeout=seconds, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise self._lost(f"cannot be reached ({error})") from None
        self.threads: dict[str, int] = {}  # of each worker, by its address

    def await_workers(self) -> None:
        while not self._ask_for_workers():
            self._tick()
            time.sleep(_POLL_SECONDS)

    def submit(self, task: Callable[..., Any], *arguments: Any, on: str | None = None) -> Any:
        """`on` is the worker that should run it, as long as that one lives."""
        with self._explained():
            placed = {"workers": [on], "allow_other_workers": True} if on else {}
            return self._client.submit(task, *arguments, pure=False, **placed)

    def worker_for(self, turn: int) -> str | None:
        """Each has as many turns as threads."""
        turns = [address for address, count in sorted(self.threads.items()) for _ in range(count)]
        return turns[turn % len(turns)] if turns else None

    def wait(self, future: Any) -> None:
        with self._explained():
            while not future.done():
                with contextlib.suppress(TimeoutError), self._client.as_current():
                    self._dask.wait([future], _POLL_SECONDS)
                self._look_around()
            if future.status not in ("finished", "lost", "pending"):
                future.result(self._seconds)

    def result(self, future: Any) -> Any:
        """A worker may be lost between finishing a task and handing over its result."""
        while True:
            self.wait(future)
            with self._explained(), contextlib.suppress(TimeoutError):
                return future.result(self._seconds)

    def close(self, parting: Callable[[], None]) -> None:
        """Dask drops this job's tasks and results. Each worker then runs `parting`."""
        with contextlib.suppress(Exception):
            if self._client.status == "running":
                self._client.run(parting, callback_timeout=_CHECK_SECONDS, on_error="ignore")
        with contextlib.suppress(Exception):
            self._client.close(_CHECK_SECONDS)

    def _look_around(self) -> None:
        self._tick()
        if time.monotonic() - self._checked > _CHECK_SECONDS:
            self._ask_for_workers()

    def _ask_for_workers(self) -> bool:
        with self._explained():
            if self._client.status != "running":
                raise self._lost("was lost")
            ask = self._client.scheduler.ncores
            self.threads = self._client.sync(ask, callback_timeout=self._seconds)
        self._checked = time.monotonic()
        if self.threads:
            self._manned = self._checked
        elif self._checked - self._manned > self._seconds:
            raise self._lost(f"has had no worker for {self._seconds:g} s")
        return bool(self.threads)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (HopmarkError, LeaseLostError, MemoryError):
            raise
        except self._dask.KilledWorker:
            raise HopmarkError(
                Code.WORKER_LOST,
                "Several Dask workers died in turn at one task. The usual cause is too little "
                "memory: give them more, or add workers.",
            ) from None
        except ImportError as error:
            detail = f"A Dask worker lacks a module ({error}). Install this Hopmark on all of them."
            raise HopmarkError(Code.WORKER_LOST, detail) from None
        except (OSError, CancelledError) as error:
            raise self._lost(f"was lost, or dropped the build ({type(error).__name__})") from None
        except Exception:
            if self._client.status != "running":
                raise self._lost("was lost") from None
            raise

    def _lost(self, what: str) -> HopmarkError:
        return HopmarkError(
            Code.WORKER_LOST,
            f"The Dask scheduler at {self._address} {what}. What is served has not changed. Start "
            "it and its workers, and send the job again.",
        )
