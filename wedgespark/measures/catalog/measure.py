"""What a measure declares about itself."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from wedgespark.measures.catalog.certainties import Certainties, Range
from wedgespark.measures.options import Options
from wedgespark.stats.estimate import Estimate

if TYPE_CHECKING:
    from wedgespark.results.figures import Figures


class EstimateName(NamedTuple):
    """Says which estimate of a summary is meant. Its fields are columns of the tidy table."""

    name: str  # This is unique in a summary.
    scope: str  # It is graph, degree_bin, directed, group, quads, weighted or signed.
    measure: str
    min_degree: int | None = None
    max_degree: int | None = None
    group: str | None = None
    wedge_type: str | None = None
    triangle_type: str | None = None


class Measure:
    """Unless a subclass says otherwise, a measure is a share that is held to --epsilon."""

    scopes: tuple[str, ...]
    name: str
    title: str
    meaning = ""  # The report shows this sentence under a figure of the whole graph.
    is_count = False
    has_types = False  # If so, its field holds an estimate for each type of pattern.
    two_mode_title: str | None = None
    two_mode_meaning: str | None = None

    def bounds(self, which: EstimateName, certain: Certainties) -> Range:
        """Returns the values that the exact figures of the same summary leave possible."""
        return 0, math.inf if self.is_count else 1

    def allowed_error(self, value: float, which: EstimateName, certain: Certainties, options: Options) -> float:
        """Returns how far an end of the interval may lie from this value, if the target is to be met."""
        return options.epsilon

    def derived_from(self, which: EstimateName, summary: Figures) -> Estimate | None:
        """A measure that is a function of others computes itself again here, after those were cut to their bounds."""
        return None
