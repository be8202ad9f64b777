"""Every measure of a graph, in shared passes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import Array
from wedgespark.kernels.classes import Classes
from wedgespark.kernels.directed import TRIANGLE_TYPES, WEDGE_TYPES, wedges_in_triangle
from wedgespark.kernels.sampling.strata import CenteredWedges, Centers, Countable, DirectedWedges, OrderedWedges
from wedgespark.kernels.tallies import TriangleTally
from wedgespark.measures import passes
from wedgespark.measures.catalog import MEASURES, in_scope
from wedgespark.measures.catalog.pattern import Pattern, PatternSearch, Searched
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
from wedgespark.results.figures import SECTIONS, DegreeRatio, Directed
from wedgespark.stats.estimate import EXACT, Estimate, exact, scaled
from wedgespark.support.progress import log

CLOSURES = [(name, code) for name in WEDGE_TYPES for code in TRIANGLE_TYPES if wedges_in_triangle(name, code)]


Fields = dict[str, Any]  # These are fields of the summary, by name.
Sets = Sequence[SetMeasures]


class Analysis:
    def __init__(self, graph: Graph, sets: Sequence[VertexSet], options: Options) -> None:
        self._graph = graph
        self._sets = sets
        self._options = options
        self._everyone = all_centers(graph.census)
        self._classifications: list[Classes] = list(dict.fromkeys(one.classes for one in [self._everyone, *sets]))
        self._codes = list(TRIANGLE_TYPES) if options.directed else []
        self._closures = CLOSURES if options.directed else []
        self._sampler = Sampler(graph, options.seed)
        self._has_no_triangles = not graph.may_have_triangles

    def run(self) -> Fields:
        """Returns the summary's measured fields, and under "sets" the measures of each set of vertices."""
        graph, options = self._graph, self._options
        searched = [one for one in MEASURES if isinstance(one, Searched) and one.is_asked(graph, options)]
        numberings = [*self._numberings(), *(one for measure in searched for one in measure.numberings(graph, options))]
        passes.count_strata(graph, numberings if graph.census.wedges else [])
        if options.exact and (work := list(filter(None, (one.work_of_counting(graph) for one in searched)))):
            log.info("exact mode: %s", ", and ".join(work))
        search = PatternSearch(self._sampler, options, {"triangles": exact(0)} if self._has_no_triangles else {})

        def noted(plan: Plan[Fields]) -> Plan[Fields]:
            fields = yield from plan
            search.found |= fields
            return fields

        plans = (noted(one.plan(search)) if isinstance(one, Pattern) else one.plan(search) for one in searched)
        found, *of_each = self._sampler.run(together([noted(self._triangles()), *plans]))
        without_wedges = {
            name: exact(0 if one.is_count else 0.0) for name, one in in_scope("quads").items() if not one.has_types
        }
        sections: dict[str, Fields] = {"quads": without_wedges} if options.quads else {}
        for measure, fields in zip(searched, of_each, strict=True):
            sections.setdefault(measure.scopes[0], {}).update(fields)
        return {**found, **{scope: SECTIONS[scope](**fields) for scope, fields in sections.items()}}

    def _directed_wedges(self) -> dict[str, int]:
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

    def _triangles(self) -> Plan[Fields]:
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

    def _uniform(self) -> Plan[Fields]:
        paper = UniformSampling(self._sampler, self._options, self._options.delta)
        transitivity, clustering, sets, directed, closures = yield from together(
            [
                paper.transitivity(self._everyone),
                paper.local_clustering(self._everyone),
                together(map(paper.measures_of, self._sets)),
                together(map(paper.directed_triangles, self._codes)),
                together(paper.directed_closure(*pair) for pair in self._closures),
            ]
        )
        sample = paper.wedges_of(self._everyone)
        triangles = count_from_share(transitivity, sample, sample.tally.closed, 3)
        by_ratio = sample.tally.by_degree_ratio // (3 if sample.is_exact else 1)
        return self._fields(triangles, transitivity, clustering, sets, by_ratio, self._directed(directed, closures))

    def _ordered(self) -> Plan[Fields]:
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

    def _counted(self) -> Fields:
        tally = triangle_counts.tally_triangles(self._graph, self._classifications, directed=self._options.directed)
        return self._exact(tally, self._sampler.population(ALL_ORDERED))

    def _exact(self, tally: TriangleTally, wedges_checked: int) -> Fields:
        """Derives every field from a tally of all the triangles."""
        whole, *sets = (exact_measures(tally, one, wedges_checked) for one in [self._everyone, *self._sets])
        directed = [exact(tally.of_type(code), wedges_checked) for code in self._codes]
        return self._from_counts(whole.triangles, whole.average_clustering, sets, tally, directed)

    def _from_counts(
        self, triangles: Estimate, clustering: Estimate, sets: Sets, tally: TriangleTally, directed: list[Estimate]
    ) -> Fields:
        by_code, wedges = dict(zip(self._codes, directed, strict=True)), self._directed_wedges() if directed else {}
        closures = [
            scaled(by_code[code], wedges_in_triangle(name, code), wedges[name]) for name, code in self._closures
        ]
        transitivity, by_ratio = scaled(triangles, 3, self._everyone.wedges), tally.by_degree_ratio
        return self._fields(triangles, transitivity, clustering, sets, by_ratio, self._directed(directed, closures))

    def _directed(self, triangles: list[Estimate], closures: list[Estimate]) -> Directed | None:
        by_wedge: dict[str, dict[str, Estimate]] = {name: {} for name in WEDGE_TYPES}
        for (name, code), closure in zip(self._closures, closures, strict=True):
            by_wedge[name][code] = closure
        by_code = dict(zip(self._codes, triangles, strict=True))
        return Directed(self._directed_wedges(), by_code, by_wedge) if by_code else None

    def _fields(
        self, triangles: Estimate, share: Estimate, clustering: Estimate, sets: Sets, by_ratio: Array, directed: Any
    ) -> Fields:
        ratios = enumerate(np.trim_zeros(by_ratio, "b").tolist())
        return {
            "triangles": triangles,
            "transitivity": share,
            "average_clustering": scaled(clustering, self._everyone.centers, self._graph.census.vertices),
            "average_clustering_min_degree_2": clustering,
            "degree_ratios": tuple(DegreeRatio(2**power, 2 ** (power + 1), count) for power, count in ratios),
            "directed": directed,
            "sets": sets,
        }
