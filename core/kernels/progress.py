"""How long-running steps report on themselves."""

from collections.abc import Callable

# Called every fraction of a second with a phase and the share of it that is done.
# It may raise, which is how a step is cancelled.
Progress = Callable[[str, float], None]


def silent(phase: str, share: float) -> None:
    """A `Progress` for callers that do not watch."""
