"""The measures of each type of directed triangle. `sampling/ordered.py` and `sampling/paper.py` estimate them."""

from __future__ import annotations

from wedgespark.kernels.directed import wedge_types_in, wedges_in_triangle
from wedgespark.measures.catalog.certainties import Certainties, Range
from wedgespark.measures.catalog.measure import EstimateName, Measure
from wedgespark.measures.options import SLACK, Options


class DirectedTriangles(Measure):
    scopes, name, title, is_count = ("directed",), "triangles", "triangles", True

    def bounds(self, which: EstimateName, certain: Certainties) -> Range:
        assert which.triangle_type is not None
        return 0, certain.most_of_type(which.triangle_type)

    def allowed_error(self, value: float, which: EstimateName, certain: Certainties, options: Options) -> float:
        if options.sampler != "uniform":
            return SLACK * options.relative_error * value
        code = which.triangle_type
        assert code is not None
        return options.epsilon * min(
            certain.wedges_of_type(name) / wedges_in_triangle(name, code) for name in wedge_types_in(code)
        )


class DirectedClosure(Measure):
    """Gives the share of one type's wedges that close into one type of triangle."""

    scopes, name, title = ("directed",), "closure", "closure"

    def bounds(self, which: EstimateName, certain: Certainties) -> Range:
        assert which.wedge_type is not None
        assert which.triangle_type is not None
        closed = certain.most_of_type(which.triangle_type) * wedges_in_triangle(which.wedge_type, which.triangle_type)
        return 0, closed / max(certain.wedges_of_type(which.wedge_type), 1)

    def allowed_error(self, value: float, which: EstimateName, certain: Certainties, options: Options) -> float:
        return options.epsilon if options.sampler == "uniform" else SLACK * options.relative_error * value
