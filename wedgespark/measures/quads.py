"""4-cycles, 4-cliques and 3-paths: three more counts of hits in a stratum, in the triangles' rounds and passes."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

from wedgespark.graph.graph import Graph
from wedgespark.kernels.sampling.quad_strata import CliqueTriples, CyclePaths, CycleSteps, ThreePaths, UpwardEdges
from wedgespark.kernels.sampling.strata import Countable, OrderedWedges
from wedgespark.kernels.tallies import Hits
from wedgespark.measures import passes
from wedgespark.measures.counting import quad_counts, shuffles, triangle_counts
from wedgespark.measures.options import SLACK, Options
from wedgespark.measures.passes import Stratum
from wedgespark.measures.sampling import rounds
from wedgespark.measures.sampling.rounds import Count
from wedgespark.measures.sampling.sampler import Plan, Sampler, together
from wedgespark.results.figures import Quads
from wedgespark.stats.estimate import EXACT, Estimate, exact, quotient, scaled

T = TypeVar("T")
MOST_NUMBER_BITS = 62


@dataclass
class KnownTriangles:
    """The triangle count, once the other plan has it. It only says what work can be spared."""

    estimate: Estimate | None

    def exactly(self, graph: Graph) -> int:
        if self.estimate is None or self.estimate.method != EXACT:
            return triangle_counts.tally_triangles(graph, []).closed
        return int(self.estimate.value)


def numberings(graph: Graph, options: Options) -> list[Countable]:
    sampled: list[Countable] = [] if options.exact else [CyclePaths(), ThreePaths()]
    for_cliques: list[Countable] = [] if graph.provenance.two_mode else [CliqueTriples(), OrderedWedges()]
    return [*sampled, CycleSteps(), *for_cliques]


def measures(sampler: Sampler, options: Options, triangles: KnownTriangles) -> Plan[Quads]:
    if not sampler.graph.census.wedges:
        return Quads(exact(0), exact(0), exact(0), exact(0.0))
    plans = _Plans(sampler, options, triangles)
    (cycles, paths), cliques = yield from together([plans.cycles_and_paths(), plans.cliques()])
    return Quads(cycles, cliques, paths, quotient(cycles, paths, 4))


def work_of_counting(graph: Graph) -> str:
    cliques = "" if graph.provenance.two_mode else f", and at most {_triples(graph):,} for the 4-cliques"
    return f"exact mode: {quad_counts.cycle_steps(graph):,} steps for the 4-cycles{cliques}"


def _triples(graph: Graph) -> int:
    return passes.population(graph, Stratum("", CliqueTriples()))


@dataclass(frozen=True)
class _Plans:
    sampler: Sampler
    options: Options
    triangles: KnownTriangles

    def cycles_and_paths(self) -> Plan[tuple[Estimate, Estimate]]:
        graph = self.sampler.graph
        steps = quad_counts.cycle_steps(graph)

        def count() -> tuple[Estimate, Estimate]:
            cycles, walks = quad_counts.cycles_and_walks(graph)
            return exact(cycles, steps), exact(walks - 3 * self.triangles.exactly(graph), steps)

        cost = steps + 2 * rounds.STEPS_PER_EDGE * graph.census.edges
        return self._cheapest(self._sample_cycles_and_paths(), lambda: cost, count)

    def _sample_cycles_and_paths(self) -> Plan[tuple[Estimate, Estimate]]:
        """Each at half of delta, so that both intervals hold at once, and with them the closure's."""
        options = self.options

        def allowed_error(share: float) -> Callable[[float], float]:
            def allowed(count: float) -> float:  # the closure's error is about itself times the sum of theirs
                cycles_seen, paths_seen = cycles.by_pilot(), paths.by_pilot()
                closure = 1.0 if cycles_seen is None or not paths_seen else 4.4 * cycles_seen * units / paths_seen
                return min(
                    options.relative_error, share * options.epsilon / max(min(closure, 1.0), 1e-9) if count else 1
                )

            return allowed

        cycles, cycle_unit = self._count("4-cycles", CyclePaths(), allowed_error(0.65), rarity=2)
        paths, path_unit = self._count("3-paths", ThreePaths(), allowed_error(0.3), rarity=0.01)
        units = cycle_unit / path_unit
        found = yield from together([cycles.run(options.delta / 2), paths.run(options.delta / 2)])
        return _in_units(found[0].estimate, cycle_unit), _in_units(found[1].estimate, path_unit)

    def cliques(self) -> Plan[Estimate]:
        graph, triangles = self.sampler.graph, self.triangles
        if triangles.estimate is not None and triangles.estimate.method == EXACT and triangles.estimate.value < 4:
            return exact(0)

        def steps() -> int:
            """No triangle has more to be checked against than an upward list is long."""
            by_triangles = (
                math.inf if triangles.estimate is None else triangles.estimate.high * math.sqrt(graph.census.edges)
            )
            return int(min(_triples(graph), by_triangles))

        def sample() -> Plan[Estimate]:
            count, unit = self._count("4-cliques", CliqueTriples(), lambda _: SLACK * self.options.relative_error, 4)
            return _in_units((yield from count.run(self.options.delta)).estimate, unit)

        listing = 4 * shuffles.wedges_to_check(graph) + 2 * rounds.STEPS_PER_EDGE * graph.census.edges
        found = yield from self._cheapest(
            sample(), lambda: steps() + listing, lambda: exact(quad_counts.cliques(graph, steps()), steps())
        )
        return found

    def _cheapest(self, sample: Plan[T], steps: Callable[[], int], count: Callable[[], T]) -> Plan[T]:
        options = self.options
        if options.exact:
            return count()
        if options.samples is not None or options.sampler == "uniform":
            return (yield from sample)
        affordable = rounds.affordable_steps(self.sampler.graph.census.edges, options)
        return (yield from rounds.unless_counting_is_better(sample, steps, count, affordable))

    def _count(
        self, name: str, numbering: UpwardEdges, allowed: Callable[[float], float], rarity: float
    ) -> tuple[Count, int]:
        """And how many candidates a number of its stratum stands for."""
        bits = self.sampler.population(Stratum(name, numbering)).bit_length() - MOST_NUMBER_BITS
        stratum = Stratum(name, replace(numbering, unit_bits=max(bits, 0)))
        passes.count_strata(self.sampler.graph, [stratum.numbering])
        options = self.options
        if bits > 0:  # its numbers are then not candidates, so it can only be sampled
            options = replace(options, max_samples=min(options.max_samples, self.sampler.population(stratum) - 1))
        return Count(self.sampler, options, name, [stratum], Hits, lambda hits: hits.closed, allowed, rarity), 1 << max(
            bits, 0
        )


def _in_units(estimate: Estimate, unit: int) -> Estimate:
    return estimate if unit == 1 else scaled(estimate, unit)
