"""Sums of floats that do not depend on the order of their terms, and so not on how a graph is divided."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from wedgespark.kernels.arrays import Array, sums_by

# A term in [0, 1] is cut into digits of this many bits. An int64 then holds the sum of 34 billion of them.
DIGIT_BITS = 28
DIGIT_BASE = float(1 << DIGIT_BITS)
_PRECISION_BITS = 45


def exact_total(values: Array) -> Fraction:
    """Adds up the mantissas of each exponent as integers, in two halves that cannot overflow."""
    mantissas, exponents = np.frexp(values)
    whole, lowest = np.ldexp(mantissas, 53).astype(np.int64), int(exponents.min(initial=0))
    size = int(exponents.max(initial=0)) - lowest + 1
    highs, lows = (sums_by(exponents - lowest, half, size).tolist() for half in (whole >> 26, whole & (1 << 26) - 1))
    total = sum((high << 26) + low << place for place, (high, low) in enumerate(zip(highs, lows, strict=True)))
    return Fraction(total) * Fraction(2) ** (lowest - 53)


class Digits(NamedTuple):
    """A way to cut floats into integers: each is divided by the unit, and then has so many digits after the point."""

    unit: float
    places: int

    @classmethod
    def between(cls, smallest: float, largest: float) -> Digits:
        """Keeps even the smallest term to 13 decimal places of its own."""
        if not largest:
            return cls(1.0, 1)
        return cls(largest, math.ceil((_PRECISION_BITS + 1 - math.frexp(smallest / largest)[1]) / DIGIT_BITS))

    @classmethod
    def exact(cls, last_bit: int, largest: float, aligned: int = 1) -> Digits:
        """Keeps every bit down to 2**last_bit. The unit is a power of the base, whose exponent `aligned` divides.

        So a term's digits, and with them its sums, do not depend on how large the other terms of the graph are.
        """
        top = -(-math.frexp(largest)[1] // (DIGIT_BITS * aligned)) * aligned
        return cls(2.0 ** (top * DIGIT_BITS), max(top - last_bit // DIGIT_BITS, 1))

    def total(self, sums: Array) -> Array:
        """Turns rows of digits that were added up into floats. They may be negative, and may nearly cancel."""
        signs = np.where(_carried(sums)[:, 0] < 0, -1, 1)
        return np.asarray(signs * from_digits(_carried(sums * signs[:, None])) * self.unit)

    def of(self, terms: Array) -> Array:
        """Returns a row of digits for each term."""
        digits, rest = np.empty((len(terms), self.places), np.int64), terms / self.unit
        for place in range(self.places):
            rest *= DIGIT_BASE
            digits[:, place] = rest
            rest -= digits[:, place]
        return digits


def from_digits(sums: Array) -> Array:
    """Turns rows of digits that were added up into floats, in their unit."""
    total = np.zeros(len(sums))
    for column in sums.T[::-1]:
        total = (total + column) / DIGIT_BASE
    return total


def _carried(sums: Array) -> Array:
    """Carries from each digit to the one before it, so that only the first can be negative."""
    sums = sums.copy()
    for place in range(sums.shape[1] - 1, 0, -1):
        sums[:, place - 1] += sums[:, place] >> DIGIT_BITS
        sums[:, place] &= (1 << DIGIT_BITS) - 1
    return sums


def last_bit(values: Array) -> int:
    """Finds the exponent of the lowest bit that is set in any of some finite floats, or 0 if all are whole."""
    mantissas, exponents = np.frexp(values[values != 0])
    whole = np.ldexp(mantissas, 53).astype(np.int64)
    return int((exponents - 54 + np.frexp((whole & -whole).astype(np.float64))[1]).min(initial=0))
