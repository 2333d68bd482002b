"""Child processes that are restarted when they die, and that never outlive their parent."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass, field
from types import TracebackType

from hopmark.core.errors import Code, HopmarkError

log = logging.getLogger("hopmark.serve")

_PR_SET_PDEATHSIG = 1
_MOST_DEATHS, _WITHIN_SECONDS = 5, 10
_STOP_SECONDS = 20
_libc = ctypes.CDLL(None)


@dataclass
class _Child:
    name: str
    command: list[str]
    environment: dict[str, str]
    descriptors: tuple[int, ...]
    deaths: list[float] = field(default_factory=list)

    def start(self) -> None:
        parent = os.getpid()

        def follow_parent() -> None:
            if sys.platform == "linux":
                _libc.prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
            if os.getppid() != parent:
                os._exit(1)

        self.process = subprocess.Popen(
            self.command,
            env=os.environ | self.environment,
            stdin=subprocess.DEVNULL,
            pass_fds=self.descriptors,
            # Ctrl-C reaches the parent alone, which stops them in order. They stay in one session,
            # since Linux compares priorities only within one.
            process_group=0,
            preexec_fn=follow_parent,
        )


class Children:
    """Use it from the main thread: Linux ties a child to the thread that started it."""

    def __init__(self) -> None:
        self._children: list[_Child] = []

    def start(
        self,
        name: str,
        command: list[str],
        environment: dict[str, str] | None = None,
        descriptors: tuple[int, ...] = (),
    ) -> None:
        child = _Child(name, command, environment or {}, descriptors)
        child.start()
        self._children.append(child)

    def revive(self) -> None:
        for child in self._children:
            if (status := child.process.poll()) is None:
                continue
            now = time.monotonic()
            child.deaths = [*(t for t in child.deaths if now - t < _WITHIN_SECONDS), now]
            if len(child.deaths) >= _MOST_DEATHS:
                raise HopmarkError(
                    Code.INTERNAL, f"The {child.name} keeps ending, with status {status}."
                )
            log.warning("The %s ended with status %d. Starting it again.", child.name, status)
            child.start()

    def __enter__(self) -> "Children":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        """Stop the first child, on which the others rely, last."""
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.SIG_IGN)  # a second Ctrl-C must not cut this short
        for group in (self._children[1:], self._children[:1]):
            for child in group:
                child.process.terminate()
            for child in group:
                try:
                    child.process.wait(_STOP_SECONDS)
                except subprocess.TimeoutExpired:
                    child.process.kill()
                    child.process.wait()
