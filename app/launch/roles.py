"""Starts API processes and workers as children."""

import contextlib
import os
import signal
import socket
import sys
import tempfile
from collections.abc import Iterator

from pydantic import SecretStr

from hopmark.app.launch.children import Children
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.settings import Settings

_HOPMARK = [sys.executable, "-P", "-m", "hopmark.app.cli.main"]


def interrupt_on_signals() -> None:
    """Make SIGTERM and a hang-up act as Ctrl-C does, so that the children are stopped in order."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, signal.default_int_handler)


@contextlib.contextmanager
def shared_metrics(settings: Settings) -> Iterator[dict[str, str]]:
    """The environment by which API processes on one port add up their metrics."""
    if settings.workers == 1:
        yield {}
        return
    with tempfile.TemporaryDirectory(prefix="hopmark-metrics-") as folder:
        yield {"PROMETHEUS_MULTIPROC_DIR": folder}


def check_metrics_folder() -> None:
    """Call it before prometheus_client is imported, which takes even an empty value for a folder."""
    for name in ("PROMETHEUS_MULTIPROC_DIR", "prometheus_multiproc_dir"):
        if not os.environ.get(name, "").strip():
            os.environ.pop(name, None)
        elif not os.access(f"{os.environ[name]}/.", os.W_OK):
            detail = f"{name} must name a folder that can be written to. Make it, or unset it."
            raise HopmarkError(Code.INVALID_REQUEST, detail)


def start_apis(
    children: Children, settings: Settings, listener: socket.socket, environment: dict[str, str]
) -> None:
    command = [*_HOPMARK, "api", "--socket", str(listener.fileno())]
    for _ in range(settings.workers):
        children.start("API", command, _environment(settings) | environment, (listener.fileno(),))


def start_worker(children: Children, settings: Settings) -> None:
    children.start("worker", [*_HOPMARK, "worker"], _environment(settings))


def _environment(settings: Settings) -> dict[str, str]:
    """Settings go by environment, since anyone on the machine can read a command line."""
    return {"HOPMARK_LOG_LEVEL": "warning"} | {
        f"HOPMARK_{name.upper()}": value.get_secret_value()
        if isinstance(value, SecretStr)
        else str(value)
        for name, value in settings
        if name in settings.model_fields_set - {"database_url"} and value is not None
    }
