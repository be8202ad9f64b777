"""Times as people store them, as microseconds since 1970 in UTC. No time zone of a machine or a session is asked."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from wedgespark.kernels.ids.names import to_arrow, to_mask, to_numpy
from wedgespark.reading.values.carried import AmbiguousError
from wedgespark.reading.values.ids import is_number

EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
MICROSECOND = timedelta(microseconds=1)
_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_LATEST_SECONDS = 7_258_118_400  # This is the year 2200. From here to 10**11, a number could be in either of two units.
_YEARS_1_TO_9999 = (-62_135_596_800 * 10**6, 253_402_300_800 * 10**6)
_ISO = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ]+(\d\d?)(?::?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?)?"
    r" ?(?:Z|UTC|GMT|([-+])(\d\d):?(\d\d)?)?(?:\[[\w/+-]+\])?)?"
)
_DAY_AND_MONTH = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?\b.*")


@dataclass(frozen=True)
class Times:
    """Turns a column into int64 microseconds, with null for what cannot be read."""

    format: str | None = None  # This is a strptime pattern, or the unit of numbers.

    def __call__(self, values: pa.Array) -> pa.Array:
        kind = values.type
        if pa.types.is_date(kind):
            return self(values.cast(pa.timestamp("ms")))
        if pa.types.is_timestamp(kind):
            return _scaled(values.cast(pa.int64()), kind.unit)
        if self.format is None or self.format in _NANOSECONDS:
            numbers = as_numbers(values)
            if numbers is not None:
                return _scaled(numbers, self.format)
        texts = values.cast(pa.large_string())
        for zone in (None, "UTC") if self.format is None else ():
            try:
                return texts.cast(pa.timestamp("us", zone)).cast(pa.int64())
            except pa.ArrowException:
                pass
        encoded = texts.dictionary_encode()
        return pa.array(list(map(self._of_text, encoded.dictionary.to_pylist())), pa.int64()).take(encoded.indices)

    def _of_text(self, text: str) -> int | None:
        text = text.strip()
        try:
            if self.format is not None and self.format not in _NANOSECONDS:
                return microseconds_of(datetime.strptime(text, self.format))
            if is_number(text) and "," not in text:
                found: int | None = _scaled(pa.array([float(text)]), self.format)[0].as_py()
                return found
            if iso := _ISO.fullmatch(text):
                return _of_iso(*iso.groups())
        except (ValueError, OverflowError):
            return None
        if _DAY_AND_MONTH.fullmatch(text):
            raise AmbiguousError(
                f"the date {text[:40]!r} could have the day or the month first. "
                "Pass --time-format, such as '%d/%m/%Y' or '%m/%d/%Y %H:%M'"
            )
        return None

    def complaint(self, text: str) -> str:
        if not text:
            return "its time is missing"
        if self.format is not None:
            return f"its time {text[:40]!r} does not fit --time-format {self.format!r}"
        hint = "ms, us or a pattern" if is_number(text) else "with a pattern"
        return f"its time {text[:40]!r} cannot be read; if it is one, pass --time-format {hint}"


@dataclass(frozen=True)
class Numbers:
    """Turns a column into numbers in its own units: whole ones, rounded down, if the windows' ends are whole."""

    are_whole: bool

    def __call__(self, values: pa.Array) -> pa.Array:
        numbers = None if pa.types.is_temporal(values.type) else as_numbers(values)
        if numbers is None:
            texts = [(text or "").strip() for text in values.cast(pa.large_string()).to_pylist()]
            if dated := next(filter(_ISO.match, texts), None):
                raise AmbiguousError(f"the time {dated[:40]!r} is no plain number, so --window needs a unit, as in 30d")
            numbers = pa.array(
                [float(text) if is_number(text) and "," not in text else None for text in texts], pa.float64()
            )
        if pa.types.is_integer(numbers.type):
            return numbers if self.are_whole else numbers.cast(pa.float64(), safe=False)
        floats = to_numpy(numbers.fill_null(np.nan), np.float64)
        is_bad = ~(np.abs(floats) < 2**62)
        floats = np.where(is_bad, 0, floats)
        return _without(np.floor(floats).astype(np.int64) if self.are_whole else floats, is_bad)

    def complaint(self, text: str) -> str:
        return f"its time {text[:40]!r} is not a number" if text else "its time is missing"


def as_numbers(values: pa.Array) -> pa.Array | None:
    for kind in (pa.int64(), pa.float64()):
        try:
            return values.cast(kind)
        except pa.ArrowException:
            pass
    return None


def microseconds_of(moment: datetime) -> int:
    return ((moment if moment.tzinfo else moment.replace(tzinfo=timezone.utc)) - EPOCH) // MICROSECOND


def _of_iso(*parts: Any) -> int:
    *clock, fraction, sign, zone_hours, zone_minutes = parts
    year, month, day, hour, minute, second = (int(part or 0) for part in clock)
    ahead = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    moment = datetime(year, month, day, hour, minute, min(second, 59) if second == 60 else second) - ahead
    return microseconds_of(moment) + int(Decimal(f"0.{fraction or 0}") * 10**6)


def _scaled(numbers: pa.Array, unit: str | None) -> pa.Array:
    """Without a unit, a number's size says whether it counts seconds, or thousandths of the unit before."""
    is_bad = to_mask(numbers.is_null())
    values = to_numpy(numbers.fill_null(0), np.int64 if pa.types.is_integer(numbers.type) else np.float64)
    sizes = np.nan_to_num(np.abs(values.astype(np.float64)), nan=1e30, posinf=1e30)
    units = np.array(list(_NANOSECONDS.values()))[np.searchsorted([1e11, 1e14, 1e17], sizes, "right")]
    units = units if unit is None else np.full(len(values), _NANOSECONDS[unit])
    is_bad = is_bad | (sizes * units > (_LATEST_SECONDS * 1e9 if unit is None else 1e3 * _YEARS_1_TO_9999[1]))
    values = np.where(is_bad, 0, values)
    whole = values if values.dtype == np.int64 else np.floor(values).astype(np.int64)
    microseconds = np.where(units == 1, whole // 1000, whole * (units // 1000))
    if values.dtype == np.float64:
        microseconds += np.floor((values - whole) * (units // 1000)).astype(np.int64)
    return _without(microseconds, is_bad | (microseconds < _YEARS_1_TO_9999[0]))


def _without(values: Any, is_bad: Any) -> pa.Array:
    return pa.array(values, mask=is_bad) if is_bad.any() else to_arrow(values)
