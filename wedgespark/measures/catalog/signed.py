"""Triangles by their signs, and their balance. All five figures come from one sample of ordered wedges."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from wedgespark.graph.census import WeightCensus
from wedgespark.graph.graph import Graph
from wedgespark.kernels.sampling.strata import Countable, Drawn, OrderedWedges
from wedgespark.kernels.sampling.weight_strata import SIGN_TYPES, SignedWedges
from wedgespark.kernels.tallies import Hits
from wedgespark.measures import passes
from wedgespark.measures.catalog.certainties import Certainties, Range
from wedgespark.measures.catalog.measure import EstimateName, Measure
from wedgespark.measures.catalog.pattern import PatternSearch, Searched
from wedgespark.measures.counting import shuffles, vertex_counts
from wedgespark.measures.options import SLACK, Options
from wedgespark.measures.passes import Check, HitFinder, Stratum
from wedgespark.measures.sampling import rounds
from wedgespark.measures.sampling.sampler import Plan
from wedgespark.stats.estimate import EXACT, Estimate, exact, sampled
from wedgespark.stats.intervals import CLOPPER_PEARSON
from wedgespark.stats.planning import hoeffding_samples, samples_for_relative_error


class SignedTriangles(Searched):
    scopes, name, title, is_count = ("signed",), "triangles", "triangles", True

    def bounds(self, which: EstimateName, certain: Certainties) -> Range:
        return 0, certain.triangles[1]

    def allowed_error(self, value: float, which: EstimateName, certain: Certainties, options: Options) -> float:
        return SLACK * options.relative_error * value

    def is_asked(self, graph: Graph, options: Options) -> bool:
        return graph.provenance.weighting is not None and graph.provenance.weighting.signed

    def numberings(self, graph: Graph, options: Options) -> list[Countable]:
        return [OrderedWedges(), SignedWedges()] if graph.may_have_triangles else []

    def plan(self, search: PatternSearch) -> Plan[dict[str, Any]]:
        graph, edges = search.graph, search.graph.census.weights
        possible = [
            negatives for negatives in range(4) if edges.negative >= negatives and edges.positive >= 3 - negatives
        ]
        found = _exactly([0] * 4, 0)

        def count() -> list[Estimate]:
            return _exactly(search.once(vertex_counts.weighted_totals).by_signs, shuffles.wedges_to_check(graph))

        if graph.may_have_triangles and possible:
            found = yield from search.sampled_or_counted(
                _sample(search, possible), search.steps_to_count_triangles, count
            )
        return {
            "positive_edges": edges.positive,
            "negative_edges": edges.negative,
            "neutral_edges": edges.neutral,
            self.name: dict(zip(SIGN_TYPES, found[:4], strict=True)),
            Balance.name: found[4],
            "balance_by_chance": _balance_by_chance(edges),
        }


class Balance(Measure):
    scopes, name, title = ("signed",), "balance", "balance"
    meaning = "The share of the signed triangles that have an even number of negative edges."


def _exactly(counts: Sequence[int], checked: int) -> list[Estimate]:
    balance = (counts[0] + counts[2]) / max(sum(counts), 1)
    return [exact(value, checked) for value in (*counts, balance)]


def _balance_by_chance(edges: WeightCensus) -> float:
    """After a shuffle, a triangle's three signs are drawn from those of all the edges, without replacement."""
    balanced = math.comb(edges.positive, 3) + edges.positive * math.comb(edges.negative, 2)
    return balanced / max(math.comb(edges.positive + edges.negative, 3), 1)


def _sample(search: PatternSearch, possible: list[int]) -> Plan[list[Estimate]]:
    """The sample grows until it serves the rarest type that can occur, and the balance too."""
    options, allowed = search.options, SLACK * search.options.relative_error
    hits_for_a_type = samples_for_relative_error(1e-9, allowed, options.delta) * 1e-9
    worth_for_balance = min(hits_for_a_type / hoeffding_samples(options.epsilon, options.delta / 2), 1)

    def fewest_hits(hits: Hits) -> int:
        return min(*(hits.by_kind[negatives] for negatives in possible), math.ceil(worth_for_balance * hits.closed))

    stratum = Stratum("signed wedges", SignedWedges(), check=Check(_by_negative_edges))
    count = rounds.Count(
        search.sampler, options, stratum.name, [stratum], Hits, fewest_hits, lambda _: allowed, rarity=16
    )
    found = yield from count.run(options.delta)
    counts = [found.tally.by_kind[negatives] for negatives in range(4)]
    if found.estimate.method == EXACT:
        return _exactly(counts, found.size)
    types = [found.of(hits) if negatives in possible else exact(0) for negatives, hits in enumerate(counts)]
    if not sum(counts):
        return [*types, Estimate(0.0, 0.0, 1.0, 0, CLOPPER_PEARSON)]
    # Given their number, the signed triangles that were drawn are independent and uniform.
    return [*types, sampled(CLOPPER_PEARSON, counts[0] + counts[2], sum(counts), found.delta)]


def _by_negative_edges(graph: Graph, wedges: Drawn) -> HitFinder:
    signs = wedges.details + (yield passes.signing(graph, wedges.left, wedges.right))
    return [np.flatnonzero(signs == negatives) for negatives in range(4)]
