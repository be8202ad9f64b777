"""The headline measures. `analysis.py` finds them together, from one tally of triangles."""

from __future__ import annotations

from wedgespark.measures.catalog.certainties import Certainties, Range
from wedgespark.measures.catalog.measure import EstimateName, Measure
from wedgespark.measures.options import Options


class Triangles(Measure):
    scopes, name, title, is_count = ("graph",), "triangles", "triangles", True
    meaning = "Sets of three vertices that are all linked to each other."

    def bounds(self, which: EstimateName, certain: Certainties) -> Range:
        return certain.triangles

    def allowed_error(self, value: float, which: EstimateName, certain: Certainties, options: Options) -> float:
        return _within_both_targets(options.epsilon * (certain.graph.wedges / 3), value, options)


class Transitivity(Measure):
    scopes, name, title = ("graph",), "transitivity", "transitivity"
    meaning = "The share of wedges (paths of two edges) whose ends are linked too."

    def bounds(self, which: EstimateName, certain: Certainties) -> Range:
        return _as_share(certain.triangles, certain.graph.wedges / 3)

    def allowed_error(self, value: float, which: EstimateName, certain: Certainties, options: Options) -> float:
        return _within_both_targets(options.epsilon, value, options)


class AverageClustering(Measure):
    scopes, name, title = ("graph",), "average_clustering", "average clustering"
    meaning = "The share of a vertex's pairs of neighbours that are linked, averaged over all vertices."

    def bounds(self, which: EstimateName, certain: Certainties) -> Range:
        return _as_share(certain.clustering_sum, certain.graph.vertices)


class ClusteringOfCenters(Measure):
    scopes, name, title = ("graph",), "average_clustering_min_degree_2", "average clustering, degree 2+"
    meaning = "The same average, without the vertices that have fewer than two neighbours."

    def bounds(self, which: EstimateName, certain: Certainties) -> Range:
        return _as_share(certain.clustering_sum, certain.centers)


def _within_both_targets(additive_error: float, value: float, options: Options) -> float:
    """The paper's uniform sampler has no relative target."""
    return additive_error if options.sampler == "uniform" else min(additive_error, options.relative_error * value)


def _as_share(part: Range, whole: float) -> Range:
    return part[0] / (whole or 1), min(part[1] / (whole or 1), 1)
