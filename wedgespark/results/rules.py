"""What a measure declares about itself, and the rules that bound and judge its estimates."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from wedgespark.kernels.directed import wedge_types_in, wedges_in_triangle
from wedgespark.measures.options import SLACK, Options

Range = tuple[float, float]
PATTERNS = ("star", "path", "tailed_triangle", "cycle", "diamond", "clique")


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


@dataclass(frozen=True)
class Certainties:
    """What a summary's exact figures say for certain."""

    vertices: int
    centers: int
    wedges: int
    stars: int
    triangles: Range
    clustering_sum: Range
    set_wedges: Mapping[int | str | None, int]  # A bin is known by its lowest degree, and a group by its label.
    type_wedges: Mapping[str, int]
    fewest_cliques: float
    most_cycles: float
    most_paths: float

    def wedges_of_set(self, which: EstimateName) -> int:
        return self.set_wedges[which.min_degree or which.group]


Bounds = Callable[[EstimateName, Certainties], Range]
Target = Callable[[float, EstimateName, Certainties, Options], float]


def additive(value: float, which: EstimateName, certain: Certainties, options: Options) -> float:
    return options.epsilon


def relative(slack: int) -> Target:
    return lambda value, which, certain, options: slack * options.relative_error * value


@dataclass(frozen=True)
class Measure:
    """Annotates a field of `figures.py` that holds an estimate, or one for each of some types."""

    title: str
    meaning: str = ""  # The report shows this sentence under a figure of the whole graph.
    is_count: bool = False  # Otherwise it is a share.
    bounds: Bounds | None = None  # They are the values that the exact figures of the same summary leave possible.
    target: Target = additive  # It says how far an end of the interval may lie from the value.
    two_mode_title: str | None = None
    two_mode_meaning: str | None = None

    def possible(self, which: EstimateName, certain: Certainties) -> Range:
        return self.bounds(which, certain) if self.bounds else (0, math.inf if self.is_count else 1)


def as_share(part: Range, whole: float) -> Range:
    return part[0] / (whole or 1), min(part[1] / (whole or 1), 1)


def headline_target(value: float, which: EstimateName, certain: Certainties, options: Options) -> float:
    """Holds the triangles and the transitivity to both targets. The paper's uniform sampler has no relative one."""
    error = options.epsilon * (certain.wedges / 3 if which.measure == "triangles" else 1)
    return error if options.sampler == "uniform" else min(error, options.relative_error * value)


def set_transitivity_bounds(which: EstimateName, certain: Certainties) -> Range:
    return 0, min(1, 3 * certain.triangles[1] / max(certain.wedges_of_set(which), 1))


def most_of_type(code: str, type_wedges: Mapping[str, int], most_triangles: float) -> float:
    return min(most_triangles, *(type_wedges[name] // wedges_in_triangle(name, code) for name in wedge_types_in(code)))


def directed_bounds(which: EstimateName, certain: Certainties) -> Range:
    """Bounds the triangles of one type, or the share of one type's wedges that close into them."""
    most = most_of_type(str(which.triangle_type), certain.type_wedges, certain.triangles[1])
    if which.wedge_type is None:
        return 0, most
    closed = most * wedges_in_triangle(which.wedge_type, str(which.triangle_type))
    return 0, closed / max(certain.type_wedges[which.wedge_type], 1)


def directed_target(value: float, which: EstimateName, certain: Certainties, options: Options) -> float:
    if options.sampler != "uniform":
        return SLACK * options.relative_error * value
    code = str(which.triangle_type)
    fewest = min(certain.type_wedges[name] / wedges_in_triangle(name, code) for name in wedge_types_in(code))
    return options.epsilon * (1 if which.wedge_type else fewest)


def induced_bounds(which: EstimateName, certain: Certainties) -> Range:
    stars, paths, cycles = certain.stars, certain.most_paths, certain.most_cycles
    most = stars, paths, min(stars, paths / 2), cycles, min(stars / 2, cycles), cycles / 3
    return 0, most[PATTERNS.index(str(which.triangle_type))]
