"""Bounds how much of one kind of work a process takes on at once."""

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.settings import Settings


class Admission:
    """Use it as `with admission.of(settings):` on the event loop. It refuses rather than queues."""

    def __init__(self, what: str, setting: str) -> None:
        self._what = what
        self._setting = setting
        self._busy = 0

    def of(self, settings: Settings) -> "Admission":
        if self._busy >= getattr(settings, self._setting):
            raise HopmarkError(
                Code.OVERLOADED,
                f"There are {self._busy:,} {self._what} under way, the limit of "
                f"HOPMARK_{self._setting.upper()}. Try again soon.",
            )
        return self

    def __enter__(self) -> None:
        self._busy += 1

    def __exit__(self, *_: object) -> None:
        self._busy -= 1
