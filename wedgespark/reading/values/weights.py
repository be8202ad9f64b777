"""Weights as people store them, as float64."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from wedgespark.errors import InputError
from wedgespark.kernels.ids.names import to_numpy
from wedgespark.reading.descriptions.options import Carried, ReadOptions
from wedgespark.reading.values.carried import WEIGHT, AmbiguousError, each_distinct, with_nulls
from wedgespark.reading.values.ids import is_number

HELD = "weight"  # This names the value that a format holds, such as a matrix's cell.
_SMALLEST, _LARGEST = 1e-100, 1e100  # Within these, no product or sum that the measures need leaves a float's range.
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{other} '\u00a0\u202f]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class WeightRule:
    """How a graph's weights were made. A prepared graph keeps this, and grows by the same rule."""

    column: str | None  # It is None if rows were counted.
    repeats: str = "sum"
    signed: bool = False

    @classmethod
    def of(cls, options: ReadOptions) -> WeightRule | None:
        if options.weight is None and (options.signed or (options.repeats and not options.count_rows)):
            raise InputError(f"--{'signed' if options.signed else 'repeats'} needs --weight.")
        if options.weight is None and not options.count_rows:
            return None
        return cls(None if options.count_rows else str(options.weight), options.repeats or "sum", bool(options.signed))

    def as_options(self) -> Mapping[str, Any]:
        rule = asdict(self)
        return {"weight": rule.pop("column"), "count_rows": self.column is None, **rule}


@dataclass(frozen=True)
class WeightReader:
    """Turns a column into float64, with null for what cannot be read."""

    signed: bool
    decimal_mark: str | None = None

    def carried(self, column: str | int) -> Carried:
        return Carried(WEIGHT, column, self, _complaint, settle=self._settled)

    def _settled(self, carried: Carried, sample: list[str]) -> Carried:
        """A value such as 1,5 or 1,200.50 shows what the comma means in 1,200."""
        plain = [text for text in sample if not _TWO_READINGS.fullmatch(text)]
        marks = [
            mark
            for mark, other in (".,", ",.")
            if any(_reads(text, mark) and not _reads(text, other) for text in plain)
        ]
        return carried._replace(convert=replace(self, decimal_mark=marks[0])) if len(marks) == 1 else carried

    def __call__(self, values: pa.Array) -> pa.Array:
        numbers = None
        if self.decimal_mark != "," and not pa.types.is_temporal(values.type):
            with suppress(pa.ArrowException):  # Arrow rounds a decimal's text more exactly than the decimal itself.
                numbers = (values.cast(pa.string()) if pa.types.is_decimal(values.type) else values).cast(
                    pa.float64(), safe=False
                )
        numbers = each_distinct(values, self._of_text, pa.float64()) if numbers is None else numbers
        weights = to_numpy(numbers.fill_null(np.nan) if numbers.null_count else numbers, np.float64)
        sizes = np.abs(weights)
        is_bad = ~(sizes <= _LARGEST) | ((sizes < _SMALLEST) & (sizes > 0))
        if not self.signed and (is_negative := (weights < 0) & ~is_bad).any():
            raise AmbiguousError(
                f"it has the negative weight {weights[is_negative][0]:g}. If signs are meant, pass --signed"
            )
        return with_nulls(weights, is_bad)

    def _of_text(self, text: str) -> float | None:
        text = text.replace("\u2212", "-")
        if text == "+" or (text == "-" and self.signed):  # Without --signed, a dash stands for a missing value.
            return float(f"{text}1")
        if self.decimal_mark is None and "," in text and _TWO_READINGS.fullmatch(text):
            ways = f"{text.replace(',', '')} or {text.replace(',', '.')}"
            raise AmbiguousError(
                f"the weight {text!r} could be {ways}, and no other shows which. Write it in one of those ways"
            )
        mark = next((mark for mark in self.decimal_mark or ".," if _reads(text, mark)), None)
        return None if mark is None else float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", "."))


def _reads(text: str, decimal_mark: str) -> bool:
    other = "." if decimal_mark == "," else ","
    return (is_number(text) and other not in text) or _GROUPED[decimal_mark].fullmatch(text) is not None


def _complaint(text: str) -> str:
    return f"its weight {text[:40]!r} is not 0 or a number of size 1e-100 to 1e100" if text else "its weight is missing"
