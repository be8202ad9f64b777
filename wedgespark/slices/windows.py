"""The options that cut the rows into slices, and the windows of time that they make."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date, datetime, timedelta, timezone, tzinfo
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pyarrow as pa
from dateutil.relativedelta import relativedelta

from wedgespark.errors import InputError
from wedgespark.kernels.ids.windows import EvenMoments, ListedMoments, Windows
from wedgespark.measures.options import TOLERANCE, checked_tolerance
from wedgespark.reading.descriptions.options import Carried, check_column, flag_of
from wedgespark.reading.second_tables import Reader
from wedgespark.reading.values import dates, zones
from wedgespark.reading.values.carried import AmbiguousError, keys_column
from wedgespark.reading.values.ids import is_number
from wedgespark.reading.values.times import Numbers, Times, times_of_day
from wedgespark.support.progress import warn

MAX_SLICES = 10_000
_MOST_LISTED_WINDOWS = 4_000_000  # That is a window for each day up to the year 9999.
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_MONTHS = {"mo": 1, "y": 12}
_MEAN_MONTH = 2_629_746 * 10**6
_LAST_MOMENT = 253_402_300_799 * 10**6
_YEARS = range(1500, 2201)
_FEWEST_DAYS, _FEWEST_SECONDS = 20_000, 80_000  # A spreadsheet has these numbers for days in 1954 and in 2119.
_CALENDAR_UNITS = ("d", "w", *_MONTHS)

Moment = int | Fraction  # It is in microseconds, or in the column's own units.


class Span(NamedTuple):
    amount: Fraction
    unit: str  # The unit is empty for a plain number.

    @classmethod
    def of(cls, flag: str, given: Any) -> Span:
        if isinstance(given, timedelta):
            given = f"{given.days}d" if given == timedelta(given.days) else f"{given.total_seconds():.15g}s"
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
    time_of_day: str | int | None = None
    zone: str | None = None
    tolerance: float = TOLERANCE

    most_slices: int = MAX_SLICES  # So many may be listed.

    @classmethod
    def for_a_table(cls, given: Mapping[str, Any]) -> Slicing | None:
        """Takes the options of slicing from among others. It returns None if none of them is set."""
        names = [option.name for option in fields(cls) if option.name not in ("tolerance", "most_slices")]
        chosen = {name: given[name] for name in names if given.get(name) is not None and given[name] is not False}
        return cls(**chosen, most_slices=_MOST_LISTED_WINDOWS) if chosen else None

    def __post_init__(self) -> None:
        checked_tolerance(self.tolerance)
        for name in ("time", "by", "time_of_day"):
            check_column(name, getattr(self, name))
        if self.time is None and self.by is None:
            raise InputError("slicing needs --time with --window, or --by, or both.")
        of_clocks = [name for name in ("time_format", "time_of_day", "zone") if getattr(self, name) is not None]
        given = [name for name in ("window", "step", "start", "end") if getattr(self, name) is not None] + of_clocks
        if self.time is None and (given or self.cumulative):
            raise InputError(f"{flag_of([*given, 'cumulative'][0])} needs --time.")
        if self.time is None:
            return
        if self.window is None and (self.step is None or not self.cumulative):
            raise InputError("--time needs --window, such as 7d.")
        if bool(self._window.unit) != bool(self._step.unit):
            raise InputError("--window and --step must both have a unit, or both be plain numbers.")
        if self.is_plain and of_clocks:
            raise InputError(f"{flag_of(of_clocks[0])} needs a --window with a unit, such as 7d.")
        if self.time_format not in (None, "s", "ms", "us", "ns") and not dates.is_pattern(str(self.time_format)):
            raise InputError(f"--time-format must be a strptime pattern, or s, ms, us or ns; not {self.time_format!r}.")
        zones.zone_named(self.zone)
        start, end = self._moment("--start", self.start), self._moment("--end", self.end)
        if start is not None and end is not None and (end <= start or self.most_slices == MAX_SLICES):
            self._listed(start, end, end, 1)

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

    @property
    def clocks(self) -> tzinfo:
        return zones.zone_named(self.zone)

    def carried(self) -> list[Carried]:
        reader = Numbers(self.is_whole) if self.is_plain else Times(self.time_format, self.clocks)
        wanted = (self.time, reader.carried), (self.time_of_day, times_of_day), (self.by, keys_column)
        return [make(column) for column, make in wanted if column is not None]

    def reader_of_ends(self) -> Reader:
        """Reads the windows' ends in another table."""
        reader = Numbers(self.is_whole) if self.is_plain else Times(None, self.clocks)
        return reader, "its end {!r} is no time".format

    def _moment(self, flag: str, given: Any) -> Moment | None:
        if given is None:
            return None
        try:
            return Fraction(str(given)) if self.is_plain else zones.microseconds_of(self._time_in(given))
        except (ValueError, OverflowError, StopIteration, AmbiguousError):
            example = (
                "a number, as the window is" if self.is_plain else "a time such as 2024-01-31 or 2024-01-31T12:00Z"
            )
            raise InputError(f"{flag} must be {example}; not {given!r}.") from None

    def _time_in(self, given: Any) -> datetime:
        """Reads --start or --end. The time keeps its own zone, if it has one."""
        text = str(given).strip()
        if isinstance(given, date):
            moment = given if isinstance(given, datetime) else datetime(given.year, given.month, given.day)
        elif (
            self.time_format
            and (found := Times(self.time_format, self.clocks)(pa.array([text]))[0].as_py()) is not None
        ):
            moment = zones.moment_at(found, self.clocks)
        elif not is_number(text):
            moment = dates.without_pattern(text, None, self.clocks)
        elif pattern := _packed_pattern(text):
            if "%H" in pattern:  # It could as well be an epoch.
                raise ValueError
            moment = datetime.strptime(text, pattern)
        else:
            moment = zones.moment_at(next(iter(Times()(pa.array([text])).drop_null().to_pylist())), self.clocks)
        return moment if moment.tzinfo else moment.replace(tzinfo=self.clocks)

    def windows(self, times: tuple[Moment, Moment] | None, keys: int) -> list[tuple[Moment, Moment]]:
        """Lists the windows that cover the first time to the last. Each includes its start and not its end.

        If there are no rows, and so no times, --start and --end must both be given.
        """
        return self._listed(*self._span(times), keys)

    def numbered(self, times: tuple[Moment, Moment] | None) -> Windows:
        """Numbers the same windows, but for any that --end would cut short."""
        kind = pa.timestamp("us", "UTC") if not self.is_plain else pa.int64() if self.is_whole else pa.float64()
        if times is None and (self.start is None or self.end is None):
            return Windows(0, kind, *[ListedMoments(np.zeros(0, np.int64))] * 2)
        (start, end, last), window, step = self._span(times), self._window, self._step
        if (last < start) if end is None else (end <= start):
            self._listed(start, end, last, 1)  # This words the error.
        by_calendar = any(span.unit in _CALENDAR_UNITS for span in (window, step))
        if window.months or step.months or (by_calendar and not isinstance(self._calendar, timezone)):
            listed = enumerate(self._listed(start, end, last, 1))
            whole = np.array([ends for at, ends in listed if ends[1] == self._after(start, at, True)], np.int64)
            windows = Windows(len(whole), kind, *map(ListedMoments, whole.reshape(-1, 2).T.copy()))
        else:
            first_end = start + window.fixed
            if end is not None:
                count = (end - first_end) // step.fixed + 1
            elif self.cumulative:
                count = max((last - first_end) // step.fixed + 2, 1)
            else:
                count = (last - start) // step.fixed + 1
            starts = EvenMoments(Fraction(start), step.fixed * (not self.cumulative), count)
            windows = Windows(count, kind, starts, EvenMoments(first_end, step.fixed, count))
        if windows.count < 1:
            raise InputError(f"no whole window lies between {self.label(start)} and --end. Pass a shorter --window.")
        return windows

    def _span(self, times: tuple[Moment, Moment] | None) -> tuple[Moment, Moment | None, Moment]:
        """Returns the first window's start, the end if one was given, and the last time."""
        start, end = self._moment("--start", self.start), self._moment("--end", self.end)
        first, last = times or (0, 0)
        if times and not self.is_plain and self.time_format is None:
            self._refuse_false_epochs(int(first), int(last))
        return self._rounded_down(first) if start is None else start, end, last

    def _listed(
        self, start: Moment, end: Moment | None, last: Moment | float, keys: int
    ) -> list[tuple[Moment, Moment]]:
        if (last < start) if end is None else (end <= start):
            raise InputError(f"the series would start at {self.label(start)}, which is not before its end.")
        length, step = Fraction(last if end is None else end) - start, self._step
        if length / (step.fixed or step.months * _MEAN_MONTH) * keys > 2 * self.most_slices and not self.cumulative:
            self._refuse(length, keys)
        found: list[tuple[Moment, Moment]] = []
        while True:
            own_start, own_end = self._after(start, len(found), False), self._after(start, len(found), True)
            reached = found[-1][1] if self.cumulative and found else own_start
            if reached > last if end is None else reached >= end:
                return found
            found.append((start if self.cumulative else own_start, own_end if end is None else min(own_end, end)))
            if len(found) * keys > self.most_slices:
                self._refuse(length, keys)

    @cached_property
    def _calendar(self) -> tzinfo:
        """Gives the zone in which days and months begin. Without --zone, that is the start's distance from UTC."""
        ahead = None if self.zone or self.start is None else self._time_in(self.start).utcoffset()
        return timezone(ahead) if ahead else self.clocks

    def _after(self, start: Moment, steps: int, with_window: bool) -> Moment:
        """Months are counted from the start, so that one from the 31st comes back to the 31st."""
        spans = [(self._step, steps), (self._window, int(with_window))]
        if self.is_plain:
            return start + sum(count * span.fixed for span, count in spans)
        elapsed = sum(count * span.fixed for span, count in spans if span.unit not in _CALENDAR_UNITS)
        step_days, window_days = (int(count * span.fixed) * (span.unit in _CALENDAR_UNITS) for span, count in spans)
        if not any(count and span.unit in _CALENDAR_UNITS for span, count in spans):
            return min(int(start + elapsed), _LAST_MOMENT)
        try:  # Adding to a time with a zone moves its clock, so a day may have 23 hours.
            moment = self._clock_at(int(start)) + step_days * zones.MICROSECOND
            moment += relativedelta(months=sum(count * span.months for span, count in spans))
            return min(int(zones.microseconds_of(moment + window_days * zones.MICROSECOND) + elapsed), _LAST_MOMENT)
        except (OverflowError, ValueError):
            return _LAST_MOMENT

    def _clock_at(self, start: int) -> datetime:
        """Where the clocks skip midnight, a day begins at 01:00. The days after it still begin at midnight."""
        before, moment = (zones.moment_at(time, self._calendar) for time in (start - 1, start))
        return moment.replace(hour=0, minute=0) if before.date() < moment.date() else moment

    def _rounded_down(self, first: Moment | float) -> Moment:
        unit, first = self._window.unit, math.floor(first)
        if not unit:
            return first
        moment = zones.moment_at(first, self.clocks)
        if unit not in _CALENDAR_UNITS:
            return first - zones.microseconds_of(moment.replace(tzinfo=None)) % (_SECONDS[unit] * 10**6)
        day = moment.date() - timedelta(moment.weekday() * (unit == "w"))
        midnight = datetime(day.year, 1 if unit == "y" else day.month, 1 if unit in _MONTHS else day.day)
        return zones.microseconds_of(midnight, self.clocks)

    def _refuse_false_epochs(self, first: int, last: int) -> None:
        """Years, dates such as 20240131 and a spreadsheet's days are numbers too, and would pass for epochs."""
        is_long = self._window.unit in _CALENDAR_UNITS
        for unit, size in (("s", 10**6), ("ms", 10**3)):
            patterns = {_packed_pattern(str(end // size)) if end % size == 0 else None for end in (first or last, last)}
            pattern = patterns.pop() if len(patterns) == 1 else None
            if pattern and (unit == "ms") == ("%M" in pattern) and (is_long or "%d" in pattern):
                raise InputError(
                    f"the times, up to {last // size}, could be counted from 1970, or be years or dates. "
                    f"Pass --time-format {pattern} or --time-format {unit}."
                )
        if is_long and 0 <= first <= last < _FEWEST_SECONDS * 1e6:
            raise InputError(
                f"the times, from {first // 10**6}, could be seconds in 1970, or count something else, such as a "
                "spreadsheet's days. Pass a plain number as --window, in their own units, or --time-format s."
            )
        # Under a window shorter than a day, such times may well be the seconds of one day, so they are not refused.
        if _FEWEST_DAYS * 1e6 <= first <= last < _FEWEST_SECONDS * 1e6:
            warn(
                f"the times, from {first // 10**6}, were read as seconds. If they are a spreadsheet's days, pass a "
                "plain number as --window, in days. If they are seconds, pass --time-format s."
            )

    def _refuse(self, length: Fraction, keys: int) -> NoReturn:
        room = self.most_slices // keys
        shortest = length / max(room - 2, 1)
        spans = [
            f"{math.ceil(shortest / (size * 10**6))}{unit}"
            for unit, size in _SECONDS.items()
            if unit != "w" and (unit == "s" or 10 * shortest > size * 10**6)
        ]
        fitting = f"{math.ceil(shortest)}" if self.is_plain else spans[-1]
        flag, each = "--window" if self.step is None else "--step", f" for each of {keys:,} keys" if keys > 1 else ""
        raise InputError(
            f"a series has at most {self.most_slices:,} slices, which is {room:,} windows{each}. "
            f"Pass {flag} {fitting} or longer, or a nearer --start and --end."
        )

    def label(self, moment: Moment) -> str | int | float:
        if self.is_plain:
            return int(moment) if Fraction(moment).denominator == 1 else float(moment)
        return zones.moment_at(int(moment), self.clocks).isoformat()


def _packed_pattern(digits: str) -> str | None:
    """Finds the pattern by which a number is a year, or a date without marks, of a likely century."""
    is_likely = digits.isdigit() and int(digits[:4]) in (_YEARS if len(digits) == 4 else range(1900, 2101))
    return next(iter(dates.fitting_patterns(digits, ("%Y%m%d", "%Y%m", "%Y"))), None) if is_likely else None
