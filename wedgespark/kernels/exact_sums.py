"""Sums of floats that do not depend on the order of their terms, and so not on how a graph is divided."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from wedgespark.kernels.arrays import Array, sums_by

# A term in [0, 1] is cut into digits of this many bits. An int64 then holds the sum of 34 billion of them.
DIGIT_BITS = 28
_PRECISION_BITS = 45


def exact_total(values: Array) -> Fraction:
    """Adds up the mantissas of each exponent as integers, in two halves that cannot overflow."""
    mantissas, exponents = np.frexp(values)
    whole, lowest = np.ldexp(mantissas, 53).astype(np.int64), int(exponents.min(initial=0))
    size = int(exponents.max(initial=0)) - lowest + 1
    highs, lows = (sums_by(exponents - lowest, half, size).tolist() for half in (whole >> 26, whole & (1 << 26) - 1))
    total = sum((high << 26) + low << place for place, (high, low) in enumerate(zip(highs, lows, strict=True)))
    return Fraction(total) * Fraction(2) ** (lowest - 53)


def digits_needed(smallest_term: float) -> int:
    """Finds how many digits keep even the smallest term to 13 decimal places of its own."""
    return math.ceil((_PRECISION_BITS + 1 - math.frexp(smallest_term)[1]) / DIGIT_BITS)


def digits_of(terms: Array, count: int) -> list[Array]:
    digits, rest = [], terms
    for _ in range(count):
        rest = rest * float(1 << DIGIT_BITS)
        digits.append(rest.astype(np.int64))
        rest -= digits[-1]
    return digits


def from_digits(sums: Array) -> Array:
    """Takes a column for the sums of each digit."""
    total = np.zeros(len(sums))
    for column in sums.T[::-1]:
        total = (total + column) / float(1 << DIGIT_BITS)
    return total
