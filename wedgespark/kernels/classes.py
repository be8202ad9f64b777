"""Ways to sort vertices into classes that are measured apart: all together, by degree, by label."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from wedgespark.kernels.arrays import Array


@dataclass(frozen=True)
class ByDegree:
    """Class i holds the degrees above upper_ends[i - 1], up to upper_ends[i]."""

    upper_ends: tuple[int, ...]

    @property
    def count(self) -> int:
        return len(self.upper_ends)

    def of(self, degrees: Array, groups: Array | None) -> Array:
        # A table of the low degrees spares most vertices the search.
        table_size = min(int(degrees.max(initial=0)) + 1, 1024)
        classes: Array = np.searchsorted(self.upper_ends, np.arange(table_size)).take(degrees, mode="clip")
        high = np.flatnonzero(degrees >= table_size)
        classes[high] = np.searchsorted(self.upper_ends, degrees[high])
        return classes


@dataclass(frozen=True)
class ByGroup:
    count: int

    def of(self, degrees: Array, groups: Array | None) -> Array:
        assert groups is not None
        return groups.astype(np.int64)


Classes = ByDegree | ByGroup

EVERYONE = ByDegree((1 << 32,))
