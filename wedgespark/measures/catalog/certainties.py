"""What a summary's exact figures say for certain about its triangles."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from wedgespark.kernels.directed import wedge_types_in, wedges_in_triangle
from wedgespark.stats.estimate import EXACT, Estimate

if TYPE_CHECKING:
    from wedgespark.measures.catalog.measure import EstimateName
    from wedgespark.results.figures import DegreeBin, Figures, Group

Range = tuple[float, float]


def range_of(estimate: Estimate, most: float) -> Range:
    """An exact figure is certain. Of a sampled one, we are only certain that it lies between 0 and `most`."""
    return (estimate.value, estimate.value) if estimate.method == EXACT else (0, most)


class Certainties:
    def __init__(self, summary: Figures) -> None:
        self.summary, self.graph = summary, summary.graph
        self.centers = sum(one.vertices for one in summary.degree_bins)
        divisions: list[Sequence[DegreeBin | Group]] = [summary.degree_bins, *filter(None, [summary.groups])]
        self.triangles = _narrowest(
            [range_of(summary.triangles, self.graph.wedges // 3), *map(_triangles_in, divisions)]
        )
        if summary.directed is not None:
            types = [range_of(one, self.most_of_type(code)) for code, one in summary.directed.triangles.items()]
            self.triangles = _narrowest([self.triangles, _added(types)])
        self.clustering_sum = _narrowest([(0, self.centers), *map(_clustering_sum_in, divisions)])
        self._bin_wedges = {one.min_degree: one.wedges for one in summary.degree_bins}
        self._group_wedges = {None if one.group is None else str(one.group): one.wedges for one in summary.groups or ()}

    def wedges_of_set(self, which: EstimateName) -> int:
        return self._bin_wedges[which.min_degree] if which.min_degree else self._group_wedges[which.group]

    def wedges_of_type(self, wedge_type: str) -> int:
        assert self.summary.directed is not None
        return self.summary.directed.wedges[wedge_type]

    def most_of_type(self, code: str) -> float:
        by_wedges = (self.wedges_of_type(name) // wedges_in_triangle(name, code) for name in wedge_types_in(code))
        return min(self.triangles[1], *by_wedges)


def _narrowest(ranges: Sequence[Range]) -> Range:
    return max(low for low, _ in ranges), min(high for _, high in ranges)


def _added(ranges: Sequence[Range]) -> Range:
    return sum(low for low, _ in ranges), sum(high for _, high in ranges)


def _triangles_in(sets: Sequence[DegreeBin | Group]) -> Range:
    """Each triangle closes three wedges, and no set touches more triangles than there are."""
    closed = [[round(Fraction(end) * one.wedges) for end in range_of(one.transitivity, 1)] for one in sets]
    touching = max((range_of(one.triangles, 0)[0] for one in sets), default=0)
    return max(touching, -(-sum(low for low, _ in closed) // 3)), sum(high for _, high in closed) // 3


def _clustering_sum_in(sets: Sequence[DegreeBin | Group]) -> Range:
    ranges = [(one.vertices, range_of(one.average_clustering, 1)) for one in sets]
    return _added([(vertices * low, vertices * high) for vertices, (low, high) in ranges])
