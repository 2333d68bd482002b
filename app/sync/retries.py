"""Whether a follower tries again after a failure, and how soon."""

import enum
import time

from hopmark.core.errors import DATABASE_REFUSED, Code, HopmarkError

_START_SECONDS = 30  # for a database or a service that is starting at the same time
_FIRST_PAUSE, _LONGEST_PAUSE, _PAUSE_AFTER_A_REFUSAL = 0.1, 2, 30
_LONGEST_REST = 300  # between tries that read whole tables, and come no further
# Trying again would give the same, until someone has acted.
_REFUSALS = {
    DATABASE_REFUSED,
    Code.INVALID_REQUEST,
    Code.INVALID_INPUT,
    Code.NOT_FOUND,
    Code.OVER_BUDGET,
    Code.TOO_LARGE,
    Code.VERIFICATION_FAILED,
}


class Stage(enum.IntEnum):
    NEW = enum.auto()  # it gives up on a server that stays away, since the address may be wrong
    CONNECTED = enum.auto()  # it has reached both
    ESTABLISHED = enum.auto()  # it has followed or stood by, so its settings were right


class Retries:
    def __init__(self, outlasts_refusals: bool = False, stage: Stage = Stage.NEW) -> None:
        """It can outlast a refusal only once it is established."""
        self._outlasts_refusals, self._stage = outlasts_refusals, stage
        self._deadline = time.monotonic() + _START_SECONDS
        self._tries = self._costly_tries = 0  # since it last came further

    def reach(self, stage: Stage) -> None:
        self._stage = max(self._stage, stage)

    def note_costly_try(self) -> None:
        self._costly_tries += 1

    def note_progress(self) -> None:
        self._tries = self._costly_tries = 0

    def is_refusal(self, problem: HopmarkError, is_a_statements: bool) -> bool:
        """Once established, a bad token or a failed statement may pass. The next check says whether."""
        if problem.code == Code.UNAUTHORIZED or (is_a_statements and problem.code in _REFUSALS):
            return self._stage < Stage.ESTABLISHED
        return problem.code in _REFUSALS

    def gives_up(self, is_refused: bool) -> bool:
        if is_refused:
            return not self._outlasts_refusals or self._stage < Stage.ESTABLISHED
        return self._stage is Stage.NEW and time.monotonic() > self._deadline

    def next_pause(self, is_refused: bool) -> float:
        self._tries += 1
        waits = _backoff(self._tries, _LONGEST_PAUSE), _backoff(self._costly_tries, _LONGEST_REST)
        return max(_PAUSE_AFTER_A_REFUSAL * is_refused, *waits)


def _backoff(tries: int, longest: float) -> float:
    return min(_FIRST_PAUSE * 2.0 ** min(tries - 1, 20), longest)
