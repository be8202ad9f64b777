"""The inner loops that a task runs: the compiled ones if it can and they will pay, and otherwise NumPy's."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from wedgespark.kernels.arrays import Array
from wedgespark.kernels.counting import cliques, closing, cycles, peeling, visits
from wedgespark.kernels.counting.layouts import Batch, Edges, Sums, VisitorRuns
from wedgespark.support import thresholds

NUMPY, NUMBA = "numpy", "numba"


class Loops(NamedTuple):
    """Both kinds give the same integers."""

    name: str
    batch_of: Callable[[VisitorRuns, Array], Batch]
    add_triangles: Callable[[Edges, Batch, Sums], None]
    count_cycles: Callable[[cycles.FanBlock], Array]
    cycles_at_corners: Callable[[cycles.FanBlock], tuple[Array, Array]]
    count_cliques: Callable[[cliques.BitRows], int]
    peel: Callable[[peeling.Adjacency, Array, int], None]

    @property
    def batch_entries(self) -> int:
        sizes = thresholds.current
        return sizes.compiled_batch_entries if self.name == NUMBA else sizes.numpy_batch_entries


@cache
def loops(worth_compiling: bool) -> Loops:
    if worth_compiling:
        try:
            from wedgespark.kernels.counting import compiled
        except Exception:  # Numba is absent, or was built for another NumPy.
            return loops(False)
        others = compiled.count_cycles, compiled.cycles_at_corners, compiled.count_cliques, compiled.peel
        return Loops(NUMBA, compiled.batch_of, compiled.add_triangles, *others)
    others = cycles.count_cycles, cycles.cycles_at_corners, cliques.count_cliques, peeling.peel
    return Loops(NUMPY, visits.batch_of, closing.add_triangles, *others)
