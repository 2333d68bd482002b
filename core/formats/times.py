"""A column of times as stamps: ISO 8601, what SQL clients and spreadsheets write, and Unix times."""

import contextlib
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.errors import HopmarkError, quoted
from hopmark.core.formats.options import TimeFormat
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.text.grid import NULL_MARKS, PLAIN_NUMBER
from hopmark.core.formats.text.interning import Place
from hopmark.core.graph.edge_types import STAMP_OF_1970
from hopmark.core.graph.ids import text_array
from hopmark.core.graph.times import CLOCK, EARLIEST, LATEST, iso_seconds, seconds_on
from hopmark.core.kernels.arrays import Array

_NO_TIME = text_array(
    [
        "",
        "NaT",
        "0000-00-00",
        "0000-00-00 00:00:00",
        "0000-00-00 00:00:00.000000",
        "#N/A",
        *NULL_MARKS,
    ]
)
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:n]: place for place, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, 9)
}
_YEAR = r"(?P<year>\d{4}|\d\d)"
_NUMERIC = re.compile(rf"(?P<one>\d\d?)([-/.])(?P<two>\d\d?)\2{_YEAR}{CLOCK}", re.I | re.A)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_NAMED = [
    re.compile(rf"{_WEEKDAY}{day}[- ]{_YEAR}{CLOCK}", re.I | re.A)
    for day in (r"(?P<day>\d\d?)[- ](?P<month>[a-z]+)", r"(?P<month>[a-z]+)\.? (?P<day>\d\d?),?")
]
# Other spellings, each with one that is read.
_RESPELLINGS = [
    (re.compile(r"^(\d{4})\.(\d\d?)\.(?=\d)"), r"\1-\2-"),
    (re.compile(r"^([A-Za-z]+) (\d{4})$"), r"1 \1 \2"),
    (re.compile(r"^(?:\w{3} )?(\w{3} \d\d?) (\d\d:[\d:]+(?: \S+)?) (\d{4})$"), r"\1 \3 \2"),
    (re.compile(r"^<\[([^,;]+)\]>$"), r"\1"),
]
_COMPACT = r"((?:1[89]|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)?([0-2]\d)?([0-5]\d)?([0-5]\d)?"
_OF_THE_1900S = 69  # a year of two digits from this one on, as POSIX has it
# No edge is from after the year 5000, so a larger number is in a smaller unit.
_MOST_SECONDS, _UNITS = 1e11, ["seconds", "milliseconds", "microseconds", "nanoseconds"]
_FEW_SECONDS = 1e8  # up to 1973
_SPREADSHEET_DAY_OF_1970 = 25_569


def parse_times(texts: pa.Array, place: Place, format: TimeFormat | None, report: Report) -> Array:
    """A missing time is 0."""
    encoded = pc.utf8_trim_whitespace(texts).dictionary_encode()
    codes, is_given = encoded.indices.to_numpy(), pc.invert(pc.is_in(encoded.dictionary, _NO_TIME))
    given = np.flatnonzero(is_given)
    column = _Times(
        encoded.dictionary.filter(is_given),
        lambda number: place(int(np.argmax(codes == given[number]))),
        format,
        report,
    )
    stamps = np.zeros(len(encoded.dictionary), np.int64)
    stamps[given] = column.seconds() + STAMP_OF_1970
    found: Array = stamps[codes]
    return found


def _whole_year(year: int) -> int:
    return year + (1900 if year >= _OF_THE_1900S else 2000)


def _with_century(date: re.Match[str]) -> str:
    return f"{_whole_year(int(date[1]))}-{date[2]}-"


def _of_digits(text: str, format: str) -> int | None:
    pattern = (
        r"(\d{4})()()()()()" if format == "year" else _COMPACT.replace("(?:1[89]|20)", r"\d\d")
    )
    if not (match := re.fullmatch(rf"{pattern}(?:\.0)?", text)):
        return None
    year, month, day, *clock = match.groups()
    return iso_seconds(f"{year}-{month or 1}-{day or 1}T{':'.join(own or '00' for own in clock)}")


class _Times:
    """Distinct texts, in the order in which they first come."""

    def __init__(self, texts: pa.Array, place: Place, format: TimeFormat | None, report: Report):
        self._texts, self._place, self._format, self._report = texts, place, format, report

    def seconds(self) -> Array:
        seconds = np.full(len(self._texts), np.nan)
        are_numbers = pc.match_substring_regex(self._texts, PLAIN_NUMBER).to_numpy(False)
        for rows, read in ((are_numbers, self._of_numbers), (~are_numbers, self._of_dates)):
            if rows.any():
                seconds[rows] = read(np.flatnonzero(rows))
        for row in np.flatnonzero(~((seconds >= EARLIEST) & (seconds <= LATEST)))[:1]:
            hint = "Write it in ISO 8601, as 2024-06-01T12:00:00Z, or leave its cell empty."
            raise self._refusal(row, f"cannot be read. {hint}")
        return np.asarray(np.floor(seconds), np.int64)

    def _refusal(self, row: int, cause: str) -> HopmarkError:
        return invalid(f"The time {quoted(self._texts[row].as_py())} on {self._place(row)} {cause}")

    def _of_numbers(self, rows: Array) -> Array:
        texts, format = self._texts.take(rows), self._format
        numbers: Array = pc.cast(texts, pa.float64()).to_numpy()
        if format in ("seconds", "milliseconds"):
            return numbers / (1 if format == "seconds" else 1000)
        if format == "spreadsheet":
            return np.asarray(np.rint((numbers - _SPREADSHEET_DAY_OF_1970) * 86_400))
        if format in ("year", "yyyymmdd"):
            return np.array([_of_digits(text, format) for text in texts.to_pylist()], np.float64)
        for kind, pattern in (("year", r"(1[89]|20)\d\d"), ("yyyymmdd", _COMPACT)):
            # A few may be a mark for no date, such as 0 or 99991231.
            if 2 * pc.match_substring_regex(texts, rf"^{pattern}(\.0)?$").true_count >= len(texts):
                raise self._refusal(
                    rows[0],
                    f"may be a date, or seconds. Set the option time_format to {kind} or seconds.",
                )
        return self._of_unix_times(rows, numbers)

    def _of_unix_times(self, rows: Array, numbers: Array) -> Array:
        sizes = np.abs(numbers)
        unit = int((sizes.max() >= _MOST_SECONDS * 1000.0 ** np.arange(len(_UNITS) - 1)).sum())
        if unit:
            for row in rows[(sizes >= _FEW_SECONDS) & (sizes < _FEW_SECONDS * 1000**unit)][:1]:
                raise self._refusal(
                    row,
                    f"seems to be in another unit than others, which count {_UNITS[unit]}. Correct it, "
                    "or set the option time_format.",
                )
            self._report.facts["time_unit"] = _UNITS[unit]
        elif sizes.max() < _FEW_SECONDS:
            self._report.notice(
                "The times were read as Unix seconds, and all lie near 1970. If they are a spreadsheet's "
                "days, set the option time_format."
            )
        seconds: Array = numbers / 1000**unit
        return seconds

    def _of_dates(self, rows: Array) -> Array:
        texts = self._texts.take(rows)
        for zone in (None, "UTC"):  # Arrow reads the commonest forms much sooner
            with contextlib.suppress(pa.ArrowInvalid):
                micros = pc.cast(texts, pa.timestamp("us", zone)).cast(pa.int64()).to_numpy()
                return np.asarray(micros // 10**6)
        listed = [" ".join(text.split()) for text in texts.to_pylist()]
        for pattern, usual in _RESPELLINGS:
            listed = [pattern.sub(usual, text) for text in listed]
        if self._format == "year-first":
            listed = [re.sub(r"^(\d\d)[-/.](\d\d?)[-/.]", _with_century, text) for text in listed]
        numeric = list(map(_NUMERIC.fullmatch, listed))
        is_day_first = any(numeric) and self._is_day_first(rows, numeric)

        def read(text: str, match: re.Match[str] | None) -> int | None:
            if match:
                day, month = (
                    int(match[own]) for own in ("one", "two")[:: 1 if is_day_first else -1]
                )
            elif match := _NAMED[0].fullmatch(text) or _NAMED[1].fullmatch(text):
                day, month = int(match["day"]), _MONTH_NUMBERS.get(match["month"].lower(), 0)
            else:
                return iso_seconds(text)
            year = int(match["year"])
            if len(match["year"]) == 2:
                self._report.notice(
                    "The last two digits of a date were taken for its year, from 1969 to 2068. If the "
                    "year comes first, set the option time_format to year-first."
                )
                year = _whole_year(year)
            return seconds_on(year, month, day, match)

        return np.array(list(map(read, listed, numeric)), np.float64)

    def _is_day_first(self, rows: Array, dates: list[re.Match[str] | None]) -> bool:
        """Only a number over 12 tells. One that then contradicts it cannot be read."""
        if self._format in ("day-first", "month-first"):
            return self._format == "day-first"
        numbers = [
            (row, int(own["one"]), int(own["two"]))
            for row, own in zip(rows, dates, strict=True)
            if own
        ]
        for _, one, two in numbers:
            if max(one, two) > 12:
                for row, *both in numbers:
                    if both[one > 12] > 12:
                        raise self._refusal(
                            row, "has its day and month in another order than others."
                        )
                self._report.facts["time_format"] = "day-first" if one > 12 else "month-first"
                return one > 12
        for row, one, two in numbers:
            if one != two:
                raise self._refusal(
                    row,
                    "may have its day or its month first. Set the option time_format to day-first or "
                    "month-first.",
                )
        return True
