"""Positions in the log by the time at which they were noted: for the lag, and for what to confirm."""

import time
from collections import deque


class Timeline:
    def __init__(self) -> None:
        self._marks: deque[tuple[float, int]] = deque()

    def mark(self, position: int, at: float) -> None:
        if not self._marks or position > self._marks[-1][1]:
            self._marks.append((at, position))

    def drop_reached(self, position: int) -> None:
        while self._marks and self._marks[0][1] <= position:
            self._marks.popleft()

    def drop_older(self, seconds: float) -> int:
        """Gives the last position that is dropped, or 0."""
        position, limit = 0, time.monotonic() - seconds
        while self._marks and self._marks[0][0] <= limit:
            position = self._marks.popleft()[1]
        return position

    def age(self) -> float:
        """Of the oldest mark, or 0. Any thread may ask."""
        try:
            return time.monotonic() - self._marks[0][0]
        except IndexError:
            return 0.0
