"""The fields of a summary, and a name for each estimate. docs/summary.md has the fields."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar

from wedgespark.measures.catalog import in_scope
from wedgespark.measures.catalog.measure import EstimateName
from wedgespark.stats.estimate import Estimate

FORMAT_VERSION = 1
COUNTS = ("vertices", "edges", "wedges")
HEADLINES = tuple(in_scope("graph"))
SET_MEASURES = tuple(in_scope("degree_bin"))
T = TypeVar("T")


@dataclass(frozen=True)
class Run:
    inputs: tuple[str, ...]
    options: Mapping[str, Any]
    seed: int
    versions: Mapping[str, str]
    seconds: Mapping[str, float]
    finished: str
    kernels: str | None = None  # Exact counting ran with numba, numpy, or numba+numpy where the workers differ.


@dataclass(frozen=True)
class GraphCounts:
    """Exact counts. rows = self_loops + duplicates + edges; bad rows are counted apart."""

    rows: int
    self_loops: int
    duplicates: int
    bad_rows: int
    vertices: int
    edges: int
    wedges: int
    max_degree: int
    mutual_edges: int
    left_vertices: int | None = None  # Only a two-mode graph has sides.
    right_vertices: int | None = None


@dataclass(frozen=True)
class DegreeBin:
    min_degree: int
    max_degree: int
    vertices: int
    wedges: int
    transitivity: Estimate
    average_clustering: Estimate
    triangles: Estimate


@dataclass(frozen=True)
class Group:
    group: str | int | None
    vertices: int
    wedges: int
    transitivity: Estimate
    average_clustering: Estimate
    triangles: Estimate


@dataclass(frozen=True)
class Directed:
    wedges: Mapping[str, int]
    triangles: Mapping[str, Estimate]
    closures: Mapping[str, Mapping[str, Estimate]]


def _with_a_field_for_each_pattern(holder: type[T]) -> type[T]:
    for name, measure in in_scope("quads").items():
        holder.__annotations__[name] = "Mapping[str, Estimate] | None" if measure.has_types else "Estimate | None"
        setattr(holder, name, None)
    return holder


@dataclass(frozen=True)
@_with_a_field_for_each_pattern
class Quads:
    """Has an estimate for each four-vertex measure of the catalog, or None if the summary is older than the measure.

    Only the counts in `induced` are induced: a 4-clique holds three 4-cycles.
    """

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


def quad_estimates(summary: Figures) -> dict[str, Estimate]:
    fields = vars(summary.quads) if summary.quads else {}
    return {name: one for name, one in fields.items() if isinstance(one, Estimate)}


@dataclass(frozen=True)
class Weighted:
    total_weight: float  # Like the measures, it takes the absolute value of each merged weight.
    average_clustering: Estimate
    transitivity: Estimate


@dataclass(frozen=True)
class Signed:
    positive_edges: int
    negative_edges: int
    neutral_edges: int
    triangles: Mapping[str, Estimate]
    balance: Estimate
    balance_by_chance: float


@dataclass(frozen=True)
class ChanceBin:
    min_degree: int
    max_degree: int
    transitivity: float
    average_clustering: float


@dataclass(frozen=True)
class Chance:
    """What a random graph with the same degrees is expected to have. These are a model's numbers, and no estimates."""

    triangles: float
    transitivity: float
    average_clustering: float
    degree_bins: tuple[ChanceBin, ...]
    four_cycles: float | None


# Each of these sections is named for the scope of its measures, and is None unless they were asked for.
SECTIONS: Mapping[str, Callable[..., Any]] = {"quads": Quads, "weighted": Weighted, "signed": Signed}


@dataclass(frozen=True)
class DegreeCount:
    degree: int
    vertices: int


@dataclass(frozen=True)
class DegreeRatio:
    """How many of the triangles seen have min_ratio <= highest degree / lowest degree < max_ratio."""

    min_ratio: int
    max_ratio: int
    triangles: int


@dataclass(frozen=True, repr=False)
class Figures:
    run: Run = field(compare=False)
    graph: GraphCounts
    triangles: Estimate
    transitivity: Estimate
    average_clustering: Estimate
    average_clustering_min_degree_2: Estimate
    degree_bins: tuple[DegreeBin, ...]
    directed: Directed | None
    groups: tuple[Group, ...] | None
    degree_distribution: tuple[DegreeCount, ...]
    degree_ratios: tuple[DegreeRatio, ...]
    format_version: int = FORMAT_VERSION
    warnings: tuple[str, ...] = field(default=(), compare=False)
    quads: Quads | None = None
    side_degrees: Mapping[str, tuple[DegreeCount, ...]] | None = None
    weighted: Weighted | None = None
    signed: Signed | None = None
    chance: Chance | None = field(default=None, compare=False)  # Only a summary of an earlier release lacks it.


F = TypeVar("F", bound=Figures)


def headlines(summary: Figures) -> dict[str, Estimate]:
    """Chooses the figures to lead with. A two-mode graph has no triangles to speak of."""
    if summary.graph.left_vertices is not None and summary.quads is not None:
        return {name: getattr(summary.quads, name) for name in ("four_cycles", "cycle_closure", "three_paths")}
    return {name: getattr(summary, name) for name in HEADLINES}


def totals_of_weights(summary: Figures) -> dict[str, float]:
    """Names the exact figures that weights add."""
    counts = ("positive_edges", "negative_edges", "neutral_edges") if summary.signed else ()
    totals = {"weighted.total_weight": summary.weighted.total_weight} if summary.weighted else {}
    return totals | {f"signed.{name}": getattr(summary.signed, name) for name in counts}


def weighted_headlines(summary: Figures) -> dict[str, Estimate]:
    if summary.weighted is None or summary.graph.left_vertices is not None:
        return {}
    found = {which.name: one for which, one in named_estimates(summary)}
    return {
        name: found[name]
        for name in ("weighted.average_clustering", "weighted.transitivity", "signed.balance")
        if name in found
    }


def named_estimates(summary: Figures) -> list[tuple[EstimateName, Estimate]]:
    found: list[tuple[EstimateName, Estimate]] = []

    def note(measure: EstimateName, estimate: Estimate) -> Estimate:
        found.append((measure, estimate))
        return estimate

    with_estimates(summary, note)
    return found


def with_estimates(summary: F, change: Callable[[EstimateName, Estimate], Estimate]) -> F:
    """Returns the summary, with each estimate replaced."""

    def each(holder: Any, names: Sequence[str], prefix: str, scope: str, **where: Any) -> dict[str, Any]:
        return {
            name: change(EstimateName(prefix + name, scope, name, **where), getattr(holder, name)) for name in names
        }

    def of_bin(one: DegreeBin) -> DegreeBin:
        prefix, ends = f"degree_bins[{one.min_degree}-{one.max_degree}].", (one.min_degree, one.max_degree)
        return replace(one, **each(one, SET_MEASURES, prefix, "degree_bin", min_degree=ends[0], max_degree=ends[1]))

    def of_group(one: Group) -> Group:
        label = None if one.group is None else str(one.group)
        prefix = f"groups[{json.dumps(label, ensure_ascii=False)}]."
        return replace(one, **each(one, SET_MEASURES, prefix, "group", group=label))

    def by_code(estimates: Mapping[str, Estimate], prefix: str, kind: str, wedge: str | None) -> dict[str, Estimate]:
        scope = prefix.partition(".")[0]
        return {
            code: change(EstimateName(f"{prefix}[{code}]", scope, kind, wedge_type=wedge, triangle_type=code), one)
            for code, one in estimates.items()
        }

    parts = each(summary, HEADLINES, "", "graph")
    parts["degree_bins"] = tuple(map(of_bin, summary.degree_bins))
    if (directed := summary.directed) is not None:
        triangles = by_code(directed.triangles, "directed.triangles", "triangles", None)
        closures = {
            name: by_code(own, f"directed.closures[{name}]", "closure", name) for name, own in directed.closures.items()
        }
        parts["directed"] = Directed(directed.wedges, triangles, closures)
    if summary.groups is not None:
        parts["groups"] = tuple(map(of_group, summary.groups))
    for scope in (scope for scope in SECTIONS if getattr(summary, scope) is not None):
        fields = vars(getattr(summary, scope))
        singles = [name for name, value in fields.items() if isinstance(value, Estimate)]
        by_type = {
            name: by_code(own, f"{scope}.{name}", name, None)
            for name, own in fields.items()
            if isinstance(own, Mapping)
        }
        parts[scope] = replace(
            getattr(summary, scope), **by_type, **each(getattr(summary, scope), singles, f"{scope}.", scope)
        )
    return replace(summary, **parts)
