"""Bounds how much of one kind of work a process takes on at once."""

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.settings import Settings


class Admission:
    """Use it on the event loop, as `with admission:`. It refuses rather than queues."""

    def __init__(self, what: str, setting: str, settings: Settings) -> None:
        self._what = what
        self._setting = setting
        self._limit = getattr(settings, setting)
        self._busy = 0

    def admit(self) -> None:
        if self._busy >= self._limit:
            raise HopmarkError(
                Code.OVERLOADED,
                f"There are {self._busy:,} {self._what} under way, the limit of "
                f"HOPMARK_{self._setting.upper()}. Try again soon.",
            )
        self._busy += 1

    def release(self, count: int = 1) -> None:
        self._busy -= count

    __enter__ = admit

    def __exit__(self, *_: object) -> None:
        self.release()
