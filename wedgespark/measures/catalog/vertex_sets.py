"""The measures of a degree bin or a group. `sampling/sets.py` estimates them."""

from __future__ import annotations

from wedgespark.measures.catalog.certainties import Certainties, Range
from wedgespark.measures.catalog.measure import EstimateName, Measure
from wedgespark.measures.options import Options

_SCOPES = ("degree_bin", "group")


class SetTransitivity(Measure):
    scopes, name, title = _SCOPES, "transitivity", "transitivity"

    def bounds(self, which: EstimateName, certain: Certainties) -> Range:
        return 0, min(1, 3 * certain.triangles[1] / max(certain.wedges_of_set(which), 1))


class SetClustering(Measure):
    scopes, name, title = _SCOPES, "average_clustering", "average clustering"


class SetTriangles(Measure):
    """Counts the triangles that have at least one corner in the set."""

    scopes, name, title, is_count = _SCOPES, "triangles", "triangles", True

    def bounds(self, which: EstimateName, certain: Certainties) -> Range:
        return 0, min(certain.wedges_of_set(which), certain.triangles[1])

    def allowed_error(self, value: float, which: EstimateName, certain: Certainties, options: Options) -> float:
        return options.epsilon * certain.wedges_of_set(which)
