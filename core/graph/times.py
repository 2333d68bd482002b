"""An edge's time: whole Unix seconds, read from ISO 8601 and answered in it."""

import math
import re
from datetime import datetime, timedelta

EARLIEST, LATEST = -62_135_596_800, 253_402_300_799  # the years 1 to 9999

# SQL clients put spaces before the time and its zone. In a URL, a plus becomes a space too.
CLOCK = (
    r"(?:(?:T|,? +)(?P<hour>\d\d?)"
    r"(?:(?::|\.(?=\d\d\.))?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?:[.,:]\d+)?)?)?"
    r"(?:\s?(?P<half>[AP])M)?"
    r" ?(?:Z|UTC|GMT)?"
    r"(?:(?P<sign>[-+ ])(?P<hours>\d\d)(?::?(?P<minutes>\d\d))?(?:\[[\w/+-]+\])?)?(?: UTC)?)?"
)
_ISO = re.compile(
    rf"(?P<year>\d{{4}})[-/](?P<month>\d\d?)(?:[-/](?P<day>\d\d?){CLOCK})?", re.I | re.A
)
_BASIC = re.compile(rf"(?P<year>\d{{4}})(?P<month>\d\d)(?P<day>\d\d)(?=T){CLOCK}", re.I | re.A)
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?(e[-+]?\d+)?", re.I | re.A)
_MAY_BE_A_DATE = re.compile(r"20(?!00)\d\d|(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")
_EPOCH = datetime(1970, 1, 1)


def seconds_of(time: object) -> int:
    """Of ISO 8601, or of a number of Unix seconds. It raises `ValueError`."""
    if isinstance(time, str):
        if not _NUMBER.fullmatch(time := time.strip()):
            if (seconds := iso_seconds(time)) is None:
                raise ValueError("Give ISO 8601, such as 2024-06-01T12:00:00Z, or Unix seconds")
            return seconds
        if _MAY_BE_A_DATE.fullmatch(time):
            raise ValueError(
                f"It may be a date or seconds. Write 2024-06-01 or 2024-01, or {time}.0"
            )
        time = float(time)
    if isinstance(time, bool) or not isinstance(time, int | float):
        raise ValueError("Give a string in ISO 8601, or a number of Unix seconds")
    if not EARLIEST <= time <= LATEST:
        raise ValueError("It is outside the years 1 to 9999. Give seconds, not milliseconds")
    return math.floor(time)


def iso_seconds(text: str) -> int | None:
    match = _ISO.fullmatch(text) or _BASIC.fullmatch(text)
    return match and seconds_on(
        int(match["year"]), int(match["month"]), int(match["day"] or 1), match
    )


def seconds_on(year: int, month: int, day: int, clock: re.Match[str]) -> int | None:
    """With a match of `CLOCK`. None where there is no such time."""
    parts = clock.group("hour", "minute", "second", "hours", "minutes")
    hour, minute, second, hours, minutes = (int(part or 0) for part in parts)
    if hours > 23 or minutes > 59 or second > 60 or (clock["half"] and not 1 <= hour <= 12):
        return None
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] in "Pp")
    try:
        local = datetime(year, month, day, hour, minute, min(second, 59))  # a leap second
    except ValueError:
        return None
    ahead = (3600 * hours + 60 * minutes) * (-1 if clock["sign"] == "-" else 1)
    seconds = (local - _EPOCH) // timedelta(seconds=1) - ahead
    return seconds if EARLIEST <= seconds <= LATEST else None


def iso_text(seconds: int) -> str:
    return f"{(_EPOCH + timedelta(seconds=seconds)).isoformat()}Z"
