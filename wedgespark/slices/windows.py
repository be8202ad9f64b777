"""The windows of a series."""

from __future__ import annotations

import calendar
import math
import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn

import pyarrow as pa

from wedgespark.errors import InputError
from wedgespark.reading.descriptions.options import Carried
from wedgespark.reading.values.carried import TIME, AmbiguousError, keys_column
from wedgespark.reading.values.times import EPOCH, MICROSECOND, Numbers, Times, microseconds_of

MAX_SLICES = 10_000
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_MONTHS = {"mo": 1, "y": 12}
_MEAN_MONTH = 2_629_746 * 10**6
_FIRST_MONDAY = 4 * 86_400 * 10**6
_LAST_MOMENT = 253_402_300_799 * 10**6
# Years, and dates such as 20240131, which as seconds would all fall in 1970.
_NOT_SECONDS = {"%Y": (1500, 2200), "%Y%m": (190_001, 220_012), "%Y%m%d": (19_000_101, 22_001_231)}
_FEWEST_SECONDS = 80_000

Moment = int | Fraction  # It is in microseconds, or in the column's own units.


class Span(NamedTuple):
    amount: Fraction
    unit: str  # The unit is empty for a plain number.

    @classmethod
    def of(cls, flag: str, given: Any) -> Span:
        if isinstance(given, timedelta):
            given = f"{given.days}d" if given == timedelta(given.days) else f"{given.total_seconds():g}s"
        found = re.fullmatch(r"(\d{1,20}(?:\.\d{1,20})?(?:e[-+]?\d\d?)?) *(mo|[smhdwy]|)", str(given).strip())
        if found is None or not Fraction(found[1]) or (found[2] and Fraction(found[1]).denominator > 1):
            raise InputError(f"{flag} must be like 90m, 12h, 30d, 2w, 1mo or 1y, or a number above 0; not {given!r}.")
        return cls(Fraction(found[1]), found[2])

    @property
    def months(self) -> int:
        return int(self.amount) * _MONTHS.get(self.unit, 0)

    @property
    def fixed(self) -> Fraction:
        """Gives the span's length, unless it is in months."""
        return self.amount * (_SECONDS.get(self.unit, 0) * 10**6 if self.unit else 1)


@dataclass(frozen=True)
class Slicing:
    """The user's options. They are checked when it is made."""

    time: str | int | None = None
    window: Any = None
    step: Any = None
    cumulative: bool = False
    start: Any = None
    end: Any = None
    time_format: str | None = None
    by: str | int | None = None

    def __post_init__(self) -> None:
        if self.time is None and self.by is None:
            raise InputError("a series needs --time with --window, or --by, or both.")
        given = [name for name in ("window", "step", "start", "end", "time_format") if getattr(self, name) is not None]
        if self.time is None and (given or self.cumulative):
            raise InputError(f"--{[*given, 'cumulative'][0].replace('_', '-')} needs --time.")
        if self.time is None:
            return
        if self.window is None and (self.step is None or not self.cumulative):
            raise InputError("--time needs --window, such as 7d.")
        if bool(self._window.unit) != bool(self._step.unit):
            raise InputError("--window and --step must both have a unit, or both be plain numbers.")
        if self.is_plain and self.time_format is not None:
            raise InputError("--time-format needs a --window with a unit, such as 7d.")
        if (
            self.time_format is not None
            and "%" not in self.time_format
            and self.time_format not in ("s", "ms", "us", "ns")
        ):
            raise InputError(f"--time-format must be a strptime pattern, or s, ms, us or ns; not {self.time_format!r}.")
        start, end = self._moment("--start", self.start), self._moment("--end", self.end)
        if start is not None and end is not None:
            self.windows(start, end, 1)

    @property
    def _window(self) -> Span:
        return Span.of("--window", self.step if self.window is None else self.window)

    @property
    def _step(self) -> Span:
        return self._window if self.step is None else Span.of("--step", self.step)

    @property
    def is_plain(self) -> bool:
        return self.time is not None and not self._window.unit

    @property
    def is_whole(self) -> bool:
        """Says whether all windows start and end at integers."""
        ends = [self._window.fixed, self._step.fixed, self._moment("", self.start), self._moment("", self.end)]
        return all(Fraction(end or 0).denominator == 1 for end in ends)

    def carried(self) -> list[Carried]:
        """Returns the time, if there is one, and then the key."""
        found = []
        if self.time is not None:
            reader = Numbers(self.is_whole) if self.is_plain else Times(self.time_format)
            found.append(Carried(TIME, self.time, reader, reader.complaint))
        return found if self.by is None else [*found, keys_column(self.by)]

    def _moment(self, flag: str, given: Any) -> Moment | None:
        if given is None:
            return None
        if isinstance(given, date) and not self.is_plain:
            return microseconds_of(
                given if isinstance(given, datetime) else datetime(given.year, given.month, given.day)
            )
        try:
            if self.is_plain:
                return Fraction(str(given))
            readings = (Times(format)(pa.array([str(given)]))[0].as_py() for format in (self.time_format, None))
            return int(next(moment for moment in readings if moment is not None))
        except (ValueError, StopIteration, AmbiguousError):
            example = (
                "a number, as the window is" if self.is_plain else "a time such as 2024-01-31 or 2024-01-31T12:00Z"
            )
            raise InputError(f"{flag} must be {example}; not {given!r}.") from None

    def windows(self, first: Moment | float, last: Moment | float, keys: int) -> list[tuple[Moment, Moment]]:
        """Lists the windows that cover the first time to the last. Each includes its start and not its end."""
        start, end = self._moment("--start", self.start), self._moment("--end", self.end)
        start = self._rounded_down(first, last) if start is None else start
        if (last < start) if end is None else (end <= start):
            raise InputError(f"the series would start at {self.label(start)}, which is not before its end.")
        length, step = Fraction(last if end is None else end) - start, self._step
        if length / (step.fixed or step.months * _MEAN_MONTH) * keys > 2 * MAX_SLICES and not self.cumulative:
            self._refuse(length, keys)
        found: list[tuple[Moment, Moment]] = []
        while True:
            own_start, own_end = self._after(start, len(found), False), self._after(start, len(found), True)
            reached = found[-1][1] if self.cumulative and found else own_start
            if reached > last if end is None else reached >= end:
                return found
            found.append((start if self.cumulative else own_start, own_end if end is None else min(own_end, end)))
            if len(found) * keys > MAX_SLICES:
                self._refuse(length, keys)

    def _after(self, start: Moment, steps: int, with_window: bool) -> Moment:
        """Months are counted from the start, so that one from the 31st comes back to the 31st."""
        window, step = self._window, self._step
        if self.is_plain:
            return start + steps * step.fixed + with_window * window.fixed
        stepped = _months_later(int(start + steps * step.fixed), steps * step.months + with_window * window.months)
        return min(int(stepped + with_window * window.fixed), _LAST_MOMENT)

    def _rounded_down(self, first: Moment | float, last: Moment | float) -> Moment:
        unit, first = self._window.unit, math.floor(first)
        for pattern, (low, high) in _NOT_SECONDS.items():
            is_long = unit in ("d", "w", *_MONTHS) or pattern == "%Y%m%d"
            if unit and is_long and self.time_format is None and low <= first / 1e6 <= last / 1e6 <= high:
                raise InputError(
                    f"the times, from {first // 10**6}, could be seconds in 1970, or years or dates. "
                    f"Pass --time-format {pattern} or --time-format s."
                )
        if unit in ("d", "w", *_MONTHS) and self.time_format is None and 0 <= first <= last < _FEWEST_SECONDS * 1e6:
            raise InputError(
                f"the times, from {first // 10**6}, could be seconds in 1970, or count something else, such as a "
                "spreadsheet's days. Pass a plain number as --window, in their own units, or --time-format s."
            )
        if unit in _MONTHS:
            moment = EPOCH + first * MICROSECOND
            return microseconds_of(datetime(moment.year, moment.month if unit == "mo" else 1, 1))
        return first - (first - _FIRST_MONDAY) % (_SECONDS[unit] * 10**6) if unit else first

    def _refuse(self, length: Fraction, keys: int) -> NoReturn:
        room = MAX_SLICES // keys
        shortest = length / max(room - 2, 1)
        spans = [
            f"{math.ceil(shortest / (size * 10**6))}{unit}"
            for unit, size in _SECONDS.items()
            if unit != "w" and (unit == "s" or 10 * shortest > size * 10**6)
        ]
        fitting = f"{math.ceil(shortest)}" if self.is_plain else spans[-1]
        flag, each = "--window" if self.step is None else "--step", f" for each of {keys:,} keys" if keys > 1 else ""
        raise InputError(
            f"a series has at most {MAX_SLICES:,} slices, which is {room:,} windows{each}. "
            f"Pass {flag} {fitting} or longer, or a nearer --start and --end."
        )

    def label(self, moment: Moment) -> str | int | float:
        if self.is_plain:
            return int(moment) if Fraction(moment).denominator == 1 else float(moment)
        return (EPOCH + int(moment) * MICROSECOND).isoformat()


def _months_later(moment: int, months: int) -> int:
    if not months or moment >= _LAST_MOMENT:
        return moment
    before = EPOCH + moment * MICROSECOND
    year, month = divmod(12 * before.year + before.month - 1 + months, 12)
    if year > 9999:
        return _LAST_MOMENT
    return microseconds_of(before.replace(year, month + 1, min(before.day, calendar.monthrange(year, month + 1)[1])))
