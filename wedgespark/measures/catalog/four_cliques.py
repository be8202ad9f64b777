"""A 4-clique is three of a vertex's higher-ranked neighbours that are all linked to each other."""

from __future__ import annotations

import numpy as np

from wedgespark.graph.graph import Graph
from wedgespark.kernels.sampling.quad_strata import MISS, CliqueTriples
from wedgespark.kernels.sampling.strata import Countable, Drawn, OrderedWedges
from wedgespark.measures import passes
from wedgespark.measures.catalog.pattern import Fields, Search
from wedgespark.measures.counting.exact_counts import Need
from wedgespark.measures.options import SLACK
from wedgespark.measures.passes import Check, HitFinder
from wedgespark.measures.sampling import rounds
from wedgespark.measures.sampling.sampler import Plan
from wedgespark.stats.estimate import exact


class FourCliques(Search):
    scope, needs = "quads", [Need.CLIQUES]

    def is_asked(self) -> bool:
        return bool(self.options.quads)

    def numberings(self) -> list[Countable]:
        return [CliqueTriples(), OrderedWedges()] if self.graph.may_have_triangles else []

    def steps(self, most_triangles: float) -> int:
        listing = 4 * self.counts.wedges_checked + 2 * rounds.STEPS_PER_EDGE * self.graph.census.edges
        return self.counts.clique_checks(most_triangles) + listing

    def work_of_counting(self) -> str | None:
        return f"at most {self.counts.clique_checks():,} for the 4-cliques" if self.graph.may_have_triangles else None

    def sampled(self) -> Plan[Fields]:
        allowed_error = SLACK * self.options.relative_error
        hits = self.hits("4-cliques", CliqueTriples(), CLIQUE_CHECK, lambda _: allowed_error, rarity=4)
        return {"four_cliques": (yield from hits.run(self.options.delta))}

    def exactly(self) -> Fields:
        checks = self.counts.clique_checks() if self.counts.triangles >= 4 else 0
        return {"four_cliques": exact(self.counts.found[Need.CLIQUES][0], checks)}


def _linked_triples(graph: Graph, triples: Drawn) -> HitFinder:
    a, b, c = triples.corners
    is_linked = yield passes.linking(graph, np.concatenate([a, a, b]), np.concatenate([b, c, c]))
    return [np.flatnonzero(is_linked.reshape(3, -1).all(axis=0) & (triples.details != MISS))]


CLIQUE_CHECK = Check(_linked_triples, weight=2)  # A triple's three pairs travel in one pass.
