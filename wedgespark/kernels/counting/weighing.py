"""What weights add to a counting task. Every sum is kept as the digits of `exact_sums.py`, so it is an integer.

A vertex gets three groups of columns. The loops fill the first two, and the last follows from the edges' counts:

    means    the geometric means of its triangles' weights, for Onnela's clustering
    signs    its triangles by their number of negative edges
    closed   its edges' weights, each once for every triangle on the edge, for Barrat's clustering
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wedgespark.kernels.arrays import Array, slices
from wedgespark.kernels.exact_sums import digits_of
from wedgespark.support import thresholds


class Weighing(NamedTuple):
    largest: float  # Weights are divided by this, so that every term lies in [0, 1].
    mean_digits: int
    sign_types: int
    closed_digits: int

    @property
    def columns(self) -> int:
        return self.mean_digits + self.sign_types + self.closed_digits

    def split(self, sums: Array) -> list[Array]:
        """Returns the columns of the means, of the signs and of the closed weights."""
        return np.split(sums, [self.mean_digits, self.mean_digits + self.sign_types], axis=1)

    def roots(self, weights: Array) -> Array:
        return np.asarray(np.cbrt(weights / self.largest))

    def add_closed(self, weights: Array, triangles: Array, *ends: tuple[Array, Array]) -> None:
        """Adds each edge's weight for each of its triangles, at both ends. An end is some sums, and each edge's row."""
        for piece in slices(len(weights), thresholds.current.cache_items):
            closed = np.flatnonzero(triangles[piece]) + piece.start
            counts, rows = triangles.take(closed), [own.take(closed).astype(np.intp) for _, own in ends]
            digits = digits_of(np.abs(weights.take(closed)) / self.largest, self.closed_digits)
            for column, digit in enumerate(digits, self.columns - self.closed_digits):
                digit *= counts
                for (sums, _), own in zip(ends, rows, strict=True):
                    np.add.at(sums.ravel(), own * self.columns + column, digit)
