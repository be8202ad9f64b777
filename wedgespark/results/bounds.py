"""What a summary's exact figures say for certain about its sampled ones."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from wedgespark.kernels.directed import wedge_types_in, wedges_in_triangle
from wedgespark.results.figures import DegreeBin, F, Figures, Group, Measure, is_count, with_estimates
from wedgespark.stats.estimate import EXACT, Estimate, at_stricter_level, cut, quotient

Range = tuple[float, float]


def within_certain_bounds(summary: F) -> F:
    bounds = _Bounds(summary)
    summary = with_estimates(summary, lambda measure, estimate: cut(estimate, *bounds.of(measure)))
    if (quads := summary.quads) is None:
        return summary
    # The closure is made from the counts as they are reported, so that it agrees with them.
    closure = replace(quotient(quads.four_cycles, quads.three_paths, 4), target_met=quads.cycle_closure.target_met)
    return replace(summary, quads=replace(quads, cycle_closure=closure))


def at_level(summary: F, factor: float) -> F:
    """With every interval made again, for a chance of missing that is `factor` times its own."""
    return within_certain_bounds(with_estimates(summary, lambda _, estimate: at_stricter_level(estimate, factor)))


def _known(estimate: Estimate, most: float) -> Range:
    return (estimate.value, estimate.value) if estimate.method == EXACT else (0, most)


class _Bounds:
    def __init__(self, summary: Figures) -> None:
        self._summary, graph = summary, summary.graph
        self._centers = sum(one.vertices for one in summary.degree_bins)
        partitions: list[Sequence[DegreeBin | Group]] = [summary.degree_bins, *filter(None, [summary.groups])]
        self._triangles = self._narrowest(
            [_known(summary.triangles, graph.wedges // 3), *map(_triangles_in, partitions)]
        )
        if summary.directed is not None:
            types = [_known(one, self._of_type(code)) for code, one in summary.directed.triangles.items()]
            self._triangles = self._narrowest([self._triangles, _added(types)])
        self._clustering = self._narrowest([(0, self._centers), *map(_clustering_in, partitions)])
        self._bin_wedges = {one.min_degree: one.wedges for one in summary.degree_bins}
        self._group_wedges = {None if one.group is None else str(one.group): one.wedges for one in summary.groups or ()}

    @staticmethod
    def _narrowest(ranges: Sequence[Range]) -> Range:
        return max(low for low, _ in ranges), min(high for _, high in ranges)

    def _of_type(self, code: str) -> float:
        assert self._summary.directed is not None
        wedges = self._summary.directed.wedges
        return min(
            self._triangles[1], *(wedges[name] // wedges_in_triangle(name, code) for name in wedge_types_in(code))
        )

    def of(self, measure: Measure) -> Range:
        summary, name = self._summary, measure.measure
        if measure.scope == "graph":
            sums, over = {
                "triangles": (self._triangles, 1),
                "transitivity": (self._triangles, summary.graph.wedges / 3),
                "average_clustering": (self._clustering, summary.graph.vertices),
                "average_clustering_min_degree_2": (self._clustering, self._centers),
            }[name]
            return sums[0] / (over or 1), min(sums[1] / (over or 1), math.inf if is_count(name) else 1)
        if measure.scope == "directed" and summary.directed and measure.triangle_type:
            most, wedge_type = self._of_type(measure.triangle_type), measure.wedge_type
            if wedge_type is None:
                return 0, most
            return 0, most * wedges_in_triangle(wedge_type, measure.triangle_type) / max(
                summary.directed.wedges[wedge_type], 1
            )
        if measure.scope == "quads" and summary.quads:
            cycles = _known(summary.quads.three_paths, math.inf)[1] / 4
            cycles = min(cycles, _known(summary.quads.four_cycles, math.inf)[1])
            cliques = _known(summary.quads.four_cliques, math.inf)[0]
            return {"four_cycles": (3 * cliques, cycles), "four_cliques": (0, cycles / 3)}.get(name, (0, math.inf))
        wedges = self._bin_wedges[measure.min_degree] if measure.min_degree else self._group_wedges[measure.group]
        if name == "transitivity":
            return 0, min(1, 3 * self._triangles[1] / max(wedges, 1))
        return 0, min(wedges, self._triangles[1]) if is_count(name) else 1


def _added(ranges: Sequence[Range]) -> Range:
    return sum(low for low, _ in ranges), sum(high for _, high in ranges)


def _triangles_in(sets: Sequence[DegreeBin | Group]) -> Range:
    """Each triangle closes three wedges, and no set touches more triangles than there are."""
    closed = [[round(Fraction(end) * one.wedges) for end in _known(one.transitivity, 1)] for one in sets]
    touching = max((_known(one.triangles, 0)[0] for one in sets), default=0)
    return max(touching, -(-sum(low for low, _ in closed) // 3)), sum(high for _, high in closed) // 3


def _clustering_in(sets: Sequence[DegreeBin | Group]) -> Range:
    """Of the sum over all vertices."""
    ranges = [(one.vertices, _known(one.average_clustering, 1)) for one in sets]
    return _added([(vertices * low, vertices * high) for vertices, (low, high) in ranges])
