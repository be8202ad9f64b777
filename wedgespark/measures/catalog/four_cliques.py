"""A 4-clique is three of a vertex's higher-ranked neighbours that are all linked to each other."""

from __future__ import annotations

import math

import numpy as np

from wedgespark.graph.graph import Graph
from wedgespark.kernels.sampling.quad_strata import MISS, CliqueTriples
from wedgespark.kernels.sampling.strata import Countable, Drawn, OrderedWedges
from wedgespark.measures import passes
from wedgespark.measures.catalog.certainties import Certainties, Range
from wedgespark.measures.catalog.four_cycles import most_cycles
from wedgespark.measures.catalog.measure import EstimateName
from wedgespark.measures.catalog.pattern import Pattern, PatternSearch
from wedgespark.measures.counting import quad_counts, shuffles
from wedgespark.measures.options import SLACK, Options
from wedgespark.measures.passes import Check, HitFinder, Stratum
from wedgespark.measures.sampling import rounds
from wedgespark.measures.sampling.sampler import Plan
from wedgespark.stats.estimate import Estimate, exact


class FourCliques(Pattern):
    name, title, slack = "four_cliques", "4-cliques", SLACK
    meaning = "Sets of four vertices that are all linked to each other."

    def bounds(self, which: EstimateName, certain: Certainties) -> Range:
        return 0, most_cycles(certain) / 3

    def numberings(self, graph: Graph, options: Options) -> list[Countable]:
        return [CliqueTriples(), OrderedWedges()] if graph.may_have_triangles else []

    def work_of_counting(self, graph: Graph) -> str | None:
        return f"at most {_triples(graph):,} for the 4-cliques" if graph.may_have_triangles else None

    def plan(self, search: PatternSearch) -> Plan[dict[str, Estimate]]:
        graph, options = search.graph, search.options
        if search.is_exact("triangles") and search.found["triangles"].value < 4:
            return {self.name: exact(0)}

        def sample() -> Plan[Estimate]:
            allowed_error = self.slack * options.relative_error
            hits = search.hits("4-cliques", CliqueTriples(), CLIQUE_CHECK, lambda _: allowed_error, rarity=4)
            return (yield from hits.run(options.delta))

        def count() -> Estimate:
            checks = _checks(search)
            return exact(quad_counts.cliques(graph, checks), checks)

        return {self.name: (yield from search.sampled_or_counted(sample(), lambda: steps_for_cliques(search), count))}


def steps_for_cliques(search: PatternSearch) -> int:
    listing = 4 * shuffles.wedges_to_check(search.graph) + 2 * rounds.STEPS_PER_EDGE * search.graph.census.edges
    return _checks(search) + listing


def _checks(search: PatternSearch) -> int:
    """No triangle has more to be checked against than an upward list is long."""
    triangles = search.found["triangles"].high if "triangles" in search.found else math.inf
    return int(min(_triples(search.graph), triangles * math.sqrt(search.graph.census.edges)))


def _triples(graph: Graph) -> int:
    return passes.population(graph, Stratum("", CliqueTriples()))


def _linked_triples(graph: Graph, triples: Drawn) -> HitFinder:
    a, b, c = triples.corners
    is_linked = yield passes.linking(graph, np.concatenate([a, a, b]), np.concatenate([b, c, c]))
    return [np.flatnonzero(is_linked.reshape(3, -1).all(axis=0) & (triples.details != MISS))]


CLIQUE_CHECK = Check(_linked_triples, weight=2)  # A triple's three pairs travel in one pass.
