"""4-cycles, 3-paths and their ratio. They are found together, so that the ratio's interval holds."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from wedgespark.graph.graph import Graph
from wedgespark.kernels.sampling import quad_strata
from wedgespark.kernels.sampling.strata import Countable, Drawn
from wedgespark.measures import passes
from wedgespark.measures.catalog.certainties import Certainties, Range, range_of
from wedgespark.measures.catalog.measure import EstimateName, Measure
from wedgespark.measures.catalog.pattern import Pattern, PatternCount, PatternSearch
from wedgespark.measures.counting import quad_counts
from wedgespark.measures.options import Options
from wedgespark.measures.passes import Check, HitFinder
from wedgespark.measures.sampling import rounds
from wedgespark.measures.sampling.sampler import Plan, together
from wedgespark.stats.estimate import Estimate, exact, quotient

if TYPE_CHECKING:
    from wedgespark.results.figures import Figures

# The closure's error is about itself times the sum of the counts' relative errors, which get these parts of --epsilon.
_CYCLES_PART, _PATHS_PART = 0.65, 0.3


class FourCycles(Pattern):
    name, title, two_mode_title = "four_cycles", "4-cycles", "butterflies (4-cycles)"
    meaning = "Rings of four vertices, whatever other links they have."
    two_mode_meaning = "Two vertices on each side that are all linked across."

    def bounds(self, which: EstimateName, certain: Certainties) -> Range:
        assert certain.summary.quads is not None
        return 3 * range_of(certain.summary.quads.four_cliques, math.inf)[0], most_cycles(certain)

    def numberings(self, graph: Graph, options: Options) -> list[Countable]:
        sampled: list[Countable] = [] if options.exact else [quad_strata.CyclePaths(), quad_strata.ThreePaths()]
        return [*sampled, quad_strata.CycleSteps()]

    def work_of_counting(self, graph: Graph) -> str:
        return f"{quad_counts.cycle_steps(graph):,} steps for the 4-cycles"

    def plan(self, search: PatternSearch) -> Plan[dict[str, Estimate]]:
        graph = search.graph
        steps = quad_counts.cycle_steps(graph)

        def count() -> tuple[Estimate, Estimate]:
            cycles, walks = search.once(quad_counts.cycles_and_walks)
            return exact(cycles, steps), exact(walks - 3 * search.exact_triangles(), steps)

        cost = steps + 2 * rounds.STEPS_PER_EDGE * graph.census.edges
        cycles, paths = yield from search.sampled_or_counted(_sample(search), lambda: cost, count)
        return {self.name: cycles, ThreePaths.name: paths, CycleClosure.name: quotient(cycles, paths, 4)}


class ThreePaths(PatternCount):
    name, title = "three_paths", "3-paths"
    meaning = "Paths of three edges through four vertices."


class CycleClosure(Measure):
    scopes, name, title = ("quads",), "cycle_closure", "cycle closure"
    meaning = "The share of the 3-paths whose ends are linked, which closes a 4-cycle."

    def derived_from(self, which: EstimateName, summary: Figures) -> Estimate:
        assert summary.quads is not None
        return quotient(summary.quads.four_cycles, summary.quads.three_paths, 4)


def most_cycles(certain: Certainties) -> float:
    """Each 4-cycle holds four 3-paths."""
    quads = certain.summary.quads
    assert quads is not None
    return min(range_of(quads.three_paths, math.inf)[1] / 4, range_of(quads.four_cycles, math.inf)[1])


def _sample(search: PatternSearch) -> Plan[tuple[Estimate, Estimate]]:
    """Each count spends half of delta, so that both intervals hold at once, and with them the closure's."""
    options = search.options

    def allowed_error(part: float) -> Callable[[float], float]:
        def allowed(count: float) -> float:
            cycles_seen, paths_seen, units = cycles.count.by_pilot(), paths.count.by_pilot(), cycles.unit / paths.unit
            closure = 1.0 if cycles_seen is None or not paths_seen else 4.4 * cycles_seen * units / paths_seen
            return min(options.relative_error, part * options.epsilon / max(min(closure, 1.0), 1e-9) if count else 1)

        return allowed

    cycles = search.hits("4-cycles", quad_strata.CyclePaths(), CYCLE_CHECK, allowed_error(_CYCLES_PART), rarity=2)
    paths = search.hits("3-paths", quad_strata.ThreePaths(), _PATH_CHECK, allowed_error(_PATHS_PART), rarity=0.01)
    found = yield from together([cycles.run(options.delta / 2), paths.run(options.delta / 2)])
    return found[0], found[1]


def _closed_cycles(graph: Graph, paths: Drawn) -> HitFinder:
    far, exists = yield passes.stepping(graph, paths.left, paths.details)
    open_paths = np.flatnonzero(exists & graph.census.ranking.is_above(far, paths.center) & (far != paths.right))
    is_linked = yield passes.linking(graph, far[open_paths], paths.right[open_paths])
    return [open_paths[is_linked]]


def _extended_paths(graph: Graph, paths: Drawn) -> HitFinder:
    far, exists = yield passes.stepping(graph, paths.left, paths.details)
    return [np.flatnonzero(exists & (far != paths.center) & (far != paths.right))]


CYCLE_CHECK, _PATH_CHECK = Check(_closed_cycles), Check(_extended_paths)
