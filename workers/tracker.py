"""A job's progress, written by the thread that runs it and read by the one that reports it."""

from hopmark.core.kernels.jit import compiling_for
from hopmark.core.store.building.jobs import LeaseLostError

# Each phase's stretch of the whole, roughly as they divide the time of a large exact build.
_PHASES = {
    "read": (0.0, 0.05),
    "order": (0.05, 0.07),
    "label": (0.07, 0.75),
    "pack": (0.75, 0.9),
    "verify": (0.9, 0.92),
    "store": (0.92, 0.94),
    "search": (0.94, 0.99),
}
_LONGEST_CACHE_LOAD_SECONDS = 0.5


class Tracker:
    """A `Progress` that never runs backwards, and that ends the job once it is aborted."""

    def __init__(self) -> None:
        self._phase = "read"
        self._done = 0.0
        self._is_aborted = False

    def __call__(self, phase: str, share: float) -> None:
        if self._is_aborted:
            raise LeaseLostError
        start, end = _PHASES[phase]
        self._phase = phase
        self._done = max(self._done, start + (end - start) * min(share, 1))

    def abort(self) -> None:
        self._is_aborted = True

    def status(self) -> tuple[str, float]:
        phase = "compile" if compiling_for() > _LONGEST_CACHE_LOAD_SECONDS else self._phase
        return phase, round(self._done, 4)
