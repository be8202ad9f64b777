"""Every measure of a graph, in shared passes."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import Array
from wedgespark.kernels.classes import Classes
from wedgespark.kernels.directed import TRIANGLE_TYPES, WEDGE_TYPES, wedges_in_triangle
from wedgespark.kernels.sampling.strata import CenteredWedges, Centers, Countable, DirectedWedges, OrderedWedges
from wedgespark.kernels.tallies import TriangleTally
from wedgespark.measures import passes
from wedgespark.measures.catalog import MEASURES, in_scope
from wedgespark.measures.catalog.pattern import Pattern, PatternSearch
from wedgespark.measures.counting import triangle_counts
from wedgespark.measures.options import Options
from wedgespark.measures.passes import ALL_ORDERED
from wedgespark.measures.populations import SetMeasures, VertexSet, all_centers
from wedgespark.measures.sampling import rounds
from wedgespark.measures.sampling.ordered import DirectedType, triangle_count
from wedgespark.measures.sampling.paper import UniformSampling, count_from_share, directed_stratum
from wedgespark.measures.sampling.rounds import Counted
from wedgespark.measures.sampling.sampler import Plan, Sampler, together
from wedgespark.measures.sampling.sets import SetSampling, exact_measures, lowest_degrees
from wedgespark.results.figures import Quads
from wedgespark.stats.estimate import EXACT, Estimate, exact, scaled
from wedgespark.support.progress import log

CLOSURES = [(name, code) for name in WEDGE_TYPES for code in TRIANGLE_TYPES if wedges_in_triangle(name, code)]


@dataclass(frozen=True)
class Findings:
    triangles: Estimate
    transitivity: Estimate
    clustering_of_centers: Estimate
    sets: Sequence[SetMeasures]
    by_degree_ratio: Array
    directed_triangles: dict[str, Estimate]
    closures: dict[tuple[str, str], Estimate]


class Analysis:
    def __init__(self, graph: Graph, sets: Sequence[VertexSet], options: Options) -> None:
        self._graph = graph
        self._sets = sets
        self._options = options
        self._everyone = all_centers(graph.census)
        self._classifications: list[Classes] = list(dict.fromkeys(one.classes for one in [self._everyone, *sets]))
        self._codes = list(TRIANGLE_TYPES) if options.directed else []
        self._sampler = Sampler(graph, options.seed)
        self._has_no_triangles = graph.provenance.two_mode or not graph.census.wedges

    def run(self) -> tuple[Findings, Quads | None]:
        graph, options = self._graph, self._options
        patterns = [one for one in MEASURES if isinstance(one, Pattern) and options.quads and graph.census.wedges]
        numberings = [*self._numberings(), *(one for pattern in patterns for one in pattern.numberings(graph, options))]
        passes.count_strata(graph, numberings if graph.census.wedges else [])
        if options.exact and patterns:
            log.info("exact mode: %s", ", and ".join(filter(None, (one.work_of_counting(graph) for one in patterns))))
        search = PatternSearch(self._sampler, options, triangles=exact(0) if self._has_no_triangles else None)

        def triangles() -> Plan[Findings]:
            found = yield from self._triangles()
            search.triangles = found.triangles
            return found

        found, *of_patterns = self._sampler.run(together([triangles(), *(one.plan(search) for one in patterns)]))
        without_wedges = {name: exact(0 if one.is_count else 0.0) for name, one in in_scope("quads").items()}
        return found, Quads(**ChainMap(*of_patterns, without_wedges)) if options.quads else None

    def directed_wedges(self) -> dict[str, int]:
        wedges = self._graph.census.wedges
        return {name: wedges and self._sampler.population(directed_stratum(name)) for name in WEDGE_TYPES}

    def _numberings(self) -> list[Countable]:
        options = self._options
        numberings: list[Countable] = [DirectedWedges(ordered=False)] if options.directed else []
        if self._has_no_triangles or options.exact:
            return numberings if self._has_no_triangles else [*numberings, OrderedWedges()]
        if options.sampler == "ordered":
            numberings += [OrderedWedges(), *([DirectedWedges(ordered=True)] if options.directed else [])]
        return numberings + [
            numbering(classes) for classes in self._classifications for numbering in (CenteredWedges, Centers)
        ]

    def _triangles(self) -> Plan[Findings]:
        options = self._options
        if self._has_no_triangles:
            return self._exact(TriangleTally(self._classifications), 0)
        if options.exact:
            return self._counted()
        if options.sampler == "uniform":
            return (yield from self._uniform())
        if options.samples is not None:
            return (yield from self._ordered())
        steps = self._sampler.population(ALL_ORDERED) + rounds.STEPS_PER_EDGE * self._graph.census.edges
        affordable = rounds.affordable_steps(self._graph.census.edges, options)
        return (yield from rounds.unless_counting_is_better(self._ordered(), lambda: steps, self._counted, affordable))

    def _uniform(self) -> Plan[Findings]:
        paper = UniformSampling(self._sampler, self._options, self._options.delta)
        pairs = CLOSURES if self._options.directed else []
        transitivity, clustering, sets, directed, closures = yield from together(
            [
                paper.transitivity(self._everyone),
                paper.local_clustering(self._everyone),
                together(map(paper.measures_of, self._sets)),
                together(map(paper.directed_triangles, self._codes)),
                together(paper.directed_closure(*pair) for pair in pairs),
            ]
        )
        sample = paper.wedges_of(self._everyone)
        return Findings(
            count_from_share(transitivity, sample, sample.tally.closed, 3),
            transitivity,
            clustering,
            sets,
            sample.tally.by_degree_ratio // (3 if sample.is_exact else 1),
            dict(zip(self._codes, directed, strict=True)),
            dict(zip(pairs, closures, strict=True)),
        )

    def _ordered(self) -> Plan[Findings]:
        options, sampler = self._options, self._sampler
        count = triangle_count(
            sampler, options, partial(TriangleTally, self._classifications, lowest_degrees(self._sets))
        )
        if count.is_enumerated(count.first_size):
            return self._exact((yield from count.run(options.delta)).tally, count.population)
        sets = SetSampling(sampler, options, self._sets, count)
        types = [DirectedType(sampler, options, code, count) for code in self._codes]
        main: Counted
        main, clustering, *_ = yield from together(
            [count.run(options.delta), sets.clustering(self._everyone), sets.start(), *(one.start() for one in types)]
        )
        if main.estimate.method == EXACT:
            return self._exact(main.tally, main.size)
        measures, *directed = yield from together([sets.finish(main), *(one.finish(main) for one in types)])
        return self._from_counts(main.estimate, clustering, measures, main.tally, directed)

    def _counted(self) -> Findings:
        tally = triangle_counts.tally_triangles(self._graph, self._classifications, directed=self._options.directed)
        return self._exact(tally, self._sampler.population(ALL_ORDERED))

    def _exact(self, tally: TriangleTally, wedges_checked: int) -> Findings:
        """Derives every finding from a tally of all the triangles."""
        whole, *sets = (exact_measures(tally, one, wedges_checked) for one in [self._everyone, *self._sets])
        directed = [exact(tally.of_type(code), wedges_checked) for code in self._codes]
        return self._from_counts(whole.triangles, whole.average_clustering, sets, tally, directed)

    def _from_counts(
        self,
        triangles: Estimate,
        clustering: Estimate,
        sets: list[SetMeasures],
        tally: TriangleTally,
        directed: list[Estimate],
    ) -> Findings:
        by_code = dict(zip(self._codes, directed, strict=True))
        wedges = self.directed_wedges() if by_code else {}
        closures = {
            (name, code): scaled(by_code[code], wedges_in_triangle(name, code), wedges[name])
            for name, code in CLOSURES
            if by_code
        }
        transitivity = scaled(triangles, 3, self._everyone.wedges)
        return Findings(triangles, transitivity, clustering, sets, tally.by_degree_ratio, by_code, closures)
