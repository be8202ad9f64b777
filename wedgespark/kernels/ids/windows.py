"""Numbered windows of time. Where they follow each other evenly, any number of them takes no room."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from wedgespark.kernels.arrays import Array
from wedgespark.kernels.ids.names import to_arrow


class EvenMoments(NamedTuple):
    first: Fraction
    step: Fraction
    size: int

    def at(self, numbers: Array) -> Array:
        """Gives integers if all the moments are whole, and otherwise the float that is nearest to each."""
        parts = math.lcm(self.first.denominator, self.step.denominator)
        if parts == 1:
            return np.asarray(numbers * int(self.step) + int(self.first))
        return np.asarray((numbers * float(self.step * parts) + float(self.first * parts)) / parts)

    def up_to(self, times: Array) -> Array:
        """Counts the moments that are not after each time."""
        if not self.step:
            return np.where(times >= self.at(np.zeros(1, np.int64)), self.size, 0)
        if times.dtype == np.int64 and self.first.denominator == self.step.denominator == 1:
            counts = (times - int(self.first)) // int(self.step) + 1
        else:  # The division may be rounded to the wrong side of a moment.
            counts = np.clip((times - float(self.first)) // float(self.step), -2, self.size).astype(np.int64)
            counts = counts + (self.at(counts) <= times) + (self.at(counts + 1) <= times)
        return np.asarray(np.clip(counts, 0, self.size))


class ListedMoments(NamedTuple):
    moments: Array

    def at(self, numbers: Array) -> Array:
        return self.moments.take(numbers)

    def up_to(self, times: Array) -> Array:
        return np.searchsorted(self.moments, times, "right")


@dataclass(frozen=True)
class Windows:
    count: int
    type: pa.DataType
    starts: EvenMoments | ListedMoments
    ends: EvenMoments | ListedMoments

    def holding(self, times: Array) -> tuple[Array, Array]:
        """Finds the first window that holds each time, and how many do."""
        firsts = self.ends.up_to(times)
        return firsts, np.maximum(self.starts.up_to(times) - firsts, 0)

    def ending_at(self, times: Array) -> Array:
        """Finds the window that ends at each time, or -1."""
        numbers = self.ends.up_to(times) - 1
        if not self.count:
            return numbers
        return np.where((numbers >= 0) & (self.ends.at(np.maximum(numbers, 0)) == times), numbers, -1)

    def columns(self, numbers: Array) -> list[pa.Array]:
        return [to_arrow(moments.at(numbers)).cast(self.type) for moments in (self.starts, self.ends)]
