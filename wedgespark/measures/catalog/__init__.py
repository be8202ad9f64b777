"""Every measure that a summary can hold. The JSON, the tables, the report and `compare` all follow from this list."""

from __future__ import annotations

from wedgespark.measures.catalog import (
    directed,
    four_cliques,
    four_cycles,
    induced,
    signed,
    vertex_sets,
    weighted,
    whole_graph,
)
from wedgespark.measures.catalog.measure import EstimateName, Measure

# Within a scope, this is the order in which a summary shows them.
MEASURES: tuple[Measure, ...] = (
    whole_graph.Triangles(),
    whole_graph.Transitivity(),
    whole_graph.AverageClustering(),
    whole_graph.ClusteringOfCenters(),
    vertex_sets.SetTransitivity(),
    vertex_sets.SetClustering(),
    vertex_sets.SetTriangles(),
    directed.DirectedTriangles(),
    directed.DirectedClosure(),
    four_cycles.FourCycles(),
    four_cliques.FourCliques(),
    four_cycles.ThreePaths(),
    four_cycles.CycleClosure(),
    induced.Induced(),
    weighted.WeightedClustering(),
    weighted.WeightedTransitivity(),
    signed.SignedTriangles(),
    signed.Balance(),
)


def in_scope(scope: str) -> dict[str, Measure]:
    return {measure.name: measure for measure in MEASURES if scope in measure.scopes}


def measure_of(estimate: EstimateName) -> Measure:
    return next(one for one in MEASURES if one.name == estimate.measure and estimate.scope in one.scopes)


def named(name: str) -> Measure:
    """Finds a measure by its own name, or by one such as `weighted.transitivity` where scopes differ in its title."""
    scope, _, own_name = name.rpartition(".")
    return next(one for one in MEASURES if one.name == own_name and (not scope or scope in one.scopes))


def is_count(name: str) -> bool:
    """Takes a measure's own name, or an estimate's full one, such as `directed.triangles[030T]`."""
    own_name = name.rpartition(".")[2].partition("[")[0]
    return any(measure.is_count for measure in MEASURES if measure.name == own_name)
