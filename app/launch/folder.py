"""The data folder: the embedded store's files, the admin token, and a lock against a second user."""

import contextlib
import fcntl
import os
import secrets
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from hopmark.core.errors import Code, HopmarkError

TOKEN_FILE = "admin-token"

_LONGEST_SOCKET_PATH = 100
_LOCK_WAIT_SECONDS = 3  # the store of a `serve` that was killed takes a moment to follow it


@dataclass(frozen=True)
class DataFolder:
    path: Path
    lock: int  # the store inherits it, so the folder stays locked for as long as either lives
    socket: Path

    def admin_token(self) -> str:
        """The folder's token, made on first use and readable by its owner alone."""
        file = self.path / TOKEN_FILE
        file.touch(mode=0o600)
        if not file.read_text().strip():
            file.write_text(secrets.token_urlsafe(32) + "\n")
        return file.read_text().strip()


@contextlib.contextmanager
def open_folder(path: Path) -> Iterator[DataFolder]:
    path = path.expanduser().resolve()
    with contextlib.ExitStack() as stack:
        try:
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = os.open(path / "lock", os.O_RDWR | os.O_CREAT, 0o600)
        except OSError as error:
            raise HopmarkError(
                Code.INVALID_REQUEST,
                f"Cannot use {path} as the data folder: {error.strerror}. Choose another with "
                "--data-dir.",
            ) from None
        stack.callback(os.close, lock)
        _take(lock, path)
        socket = path / "store.sock"
        if len(os.fsencode(socket)) > _LONGEST_SOCKET_PATH:
            socket = Path(stack.enter_context(tempfile.TemporaryDirectory())) / socket.name
        yield DataFolder(path, lock, socket)


def _take(lock: int, path: Path) -> None:
    deadline = time.monotonic() + _LOCK_WAIT_SECONDS
    while time.monotonic() < deadline:
        with contextlib.suppress(BlockingIOError):
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        time.sleep(0.1)
    raise HopmarkError(
        Code.INVALID_REQUEST,
        f"The data folder {path} is in use by another Hopmark. Stop that one, or choose another "
        "folder with --data-dir.",
    )
