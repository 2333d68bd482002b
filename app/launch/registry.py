"""Where `serve` tells the client commands of the same user which file holds its admin token."""

import contextlib
import ipaddress
import json
import os
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit

import psutil


def _entry(url: str) -> Path | None:
    """Only for a service on this machine: a token is never offered to another."""
    with contextlib.suppress(ValueError, RuntimeError):
        address = urlsplit(url if "://" in url else f"http://{url}")
        host = "127.0.0.1" if address.hostname == "localhost" else address.hostname or ""
        if ipaddress.ip_address(host).is_loopback:
            state = Path(os.environ.get("XDG_STATE_HOME") or Path("~/.local/state").expanduser())
            return state / "hopmark" / f"{host}-{address.port}.json"
    return None


@contextlib.contextmanager
def registered(url: str, token_file: Path) -> Iterator[None]:
    entry, me = _entry(url), psutil.Process()
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # without a home, clients need the token given
            if entry is not None:
                entry.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                entry.write_text(json.dumps([me.pid, me.create_time(), str(token_file)]))
                stack.callback(entry.unlink, missing_ok=True)
        yield


def local_token(url: str) -> str | None:
    """The admin token of the `serve` that listens at a URL, if it still runs."""
    with contextlib.suppress(OSError, ValueError, psutil.Error):
        if entry := _entry(url):
            pid, started, token_file = json.loads(entry.read_text())
            if abs(psutil.Process(pid).create_time() - started) < 5:
                return Path(token_file).read_text().strip()
    return None
