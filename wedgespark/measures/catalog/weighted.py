"""Weighted clustering. Both measures are closed shares of the wedges that `kernels/sampling/weight_strata.py` draws."""

from __future__ import annotations

from typing import Any

from wedgespark.graph.graph import Graph
from wedgespark.kernels.classes import EVERYONE
from wedgespark.kernels.sampling.strata import Countable, OrderedWedges
from wedgespark.kernels.sampling.weight_strata import WeightedCenters, WeightedWedges
from wedgespark.kernels.tallies import Tally
from wedgespark.measures.catalog.certainties import Certainties, Range
from wedgespark.measures.catalog.measure import EstimateName, Measure
from wedgespark.measures.catalog.pattern import PatternSearch, Searched
from wedgespark.measures.counting import shuffles, vertex_counts
from wedgespark.measures.options import Options
from wedgespark.measures.passes import Stratum
from wedgespark.measures.sampling.paper import UniformSampling
from wedgespark.measures.sampling.sampler import Plan
from wedgespark.stats.estimate import Estimate, exact, sampled, scaled
from wedgespark.stats.intervals import CLOPPER_PEARSON


class WeightedClustering(Searched):
    scopes, name, title = ("weighted",), "average_clustering", "weighted clustering"
    meaning = "The share of a vertex's strength that lies in closed wedges, averaged over all vertices (Barrat's)."

    def bounds(self, which: EstimateName, certain: Certainties) -> Range:
        return 0, certain.centers / max(certain.graph.vertices, 1)

    def is_asked(self, graph: Graph, options: Options) -> bool:
        return graph.provenance.weighting is not None

    def numberings(self, graph: Graph, options: Options) -> list[Countable]:
        return [OrderedWedges(), *(one.numbering for one in _strata(graph) if not options.exact)]

    def plan(self, search: PatternSearch) -> Plan[dict[str, Any]]:
        graph, weights = search.graph, search.graph.census.weights
        found: tuple[Estimate, ...] = exact(0.0), exact(0.0)

        def count() -> tuple[Estimate, ...]:
            totals, checked = search.once(vertex_counts.weighted_totals), shuffles.wedges_to_check(graph)
            shares = totals.clustering / graph.census.vertices, totals.closed_weight / weights.of_wedges
            return tuple(exact(min(float(share), 1.0), checked) for share in shares)

        if _strata(graph):
            found = yield from search.sampled_or_counted(_sample(search), search.steps_to_count_triangles, count)
        return {"total_weight": float(weights.total), self.name: found[0], WeightedTransitivity.name: found[1]}


class WeightedTransitivity(Measure):
    scopes, name, title = ("weighted",), "transitivity", "weighted transitivity"
    meaning = "The closed share of wedges, when each is worth the mean of its two weights (Opsahl and Panzarasa's)."


def _strata(graph: Graph) -> list[Stratum]:
    if not graph.may_have_triangles or not (total := graph.census.weights.of_wedges):
        return []
    return [
        Stratum("weighted centres", WeightedCenters(EVERYONE)),
        Stratum("weighted wedges", WeightedWedges(float(total))),
    ]


def _sample(search: PatternSearch) -> Plan[tuple[Estimate, ...]]:
    census, delta = search.graph.census, search.options.delta
    size = UniformSampling(search.sampler, search.options, delta).size
    samples = [search.sampler.draw(stratum, size, Tally) for stratum in _strata(search.graph)]
    yield samples
    of_centers, transitivity = (sampled(CLOPPER_PEARSON, sample.tally.closed, size, delta) for sample in samples)
    return scaled(of_centers, census.centers, census.vertices), transitivity
