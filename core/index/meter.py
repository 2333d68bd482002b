"""A line on standard error that shows how far a long call has come. A notebook shows it too."""

import contextlib
import math
import sys
import time
from collections.abc import Iterator

from hopmark.core.kernels.progress import Progress, silent

_QUIET_SECONDS, _SECONDS_BETWEEN = 1.0, 0.2


@contextlib.contextmanager
def meter(is_wanted: bool | None) -> Iterator[Progress]:
    """By default, only where somebody watches. It is wiped at the end."""
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (is_watched if is_wanted is None else is_wanted):
        yield silent
        return
    started, shown_at, width = time.monotonic(), -math.inf, 0

    def show(phase: str, share: float) -> None:
        nonlocal shown_at, width
        now = time.monotonic()
        if now >= max(started + _QUIET_SECONDS, shown_at + _SECONDS_BETWEEN):
            line = f"Hopmark: {phase} {share:.0%}, {now - started:.0f} s"
            shown_at, width = now, max(width, len(line))
            print(f"\r{line:<{width}}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if width:
            print(f"\r{'':<{width}}\r", end="", file=sys.stderr, flush=True)
