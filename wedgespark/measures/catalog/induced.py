"""The six connected patterns of four vertices, in which each set of four counts once.

Each is sampled from the candidates of the 4-cycles or the 3-paths, with more of their pairs probed. No estimate is the
difference of two others, whose errors would swamp it. Exact counts are such differences.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from math import comb
from typing import TYPE_CHECKING, Any

import numpy as np

from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import Array
from wedgespark.kernels.sampling.quad_strata import CyclePaths, ThreePaths, UpwardEdges
from wedgespark.kernels.sampling.strata import Countable, Drawn
from wedgespark.measures import passes
from wedgespark.measures.catalog.certainties import Certainties, Range, range_of
from wedgespark.measures.catalog.four_cliques import FourCliques, steps_for_cliques
from wedgespark.measures.catalog.four_cycles import most_cycles
from wedgespark.measures.catalog.measure import EstimateName
from wedgespark.measures.catalog.pattern import Pattern, PatternSearch
from wedgespark.measures.counting import edge_counts, quad_counts
from wedgespark.measures.options import SLACK, Options
from wedgespark.measures.passes import Check, HitFinder, Query
from wedgespark.measures.sampling.sampler import Plan, together
from wedgespark.stats.estimate import Estimate, exact, taken_from

if TYPE_CHECKING:
    from wedgespark.results.figures import Figures

PATTERNS = ("star", "path", "tailed_triangle", "cycle", "diamond", "clique")


class Induced(Pattern):
    name, title, slack, has_types = "induced", "induced patterns", SLACK, True

    def bounds(self, which: EstimateName, certain: Certainties) -> Range:
        assert certain.summary.quads is not None
        paths, cycles = range_of(certain.summary.quads.three_paths, np.inf)[1], most_cycles(certain)
        stars = sum(comb(one.degree, 3) * one.vertices for one in certain.summary.degree_distribution)
        most = stars, paths, min(stars, paths / 2), cycles, min(stars / 2, cycles), cycles / 3
        return 0, most[PATTERNS.index(str(which.triangle_type))]

    def derived_from(self, which: EstimateName, summary: Figures) -> Estimate | None:
        assert summary.quads is not None
        is_sampled_clique = which.triangle_type == "clique" and summary.quads.induced["clique"].method != "exact"
        return summary.quads.four_cliques if is_sampled_clique else None

    def is_asked(self, graph: Graph, options: Options) -> bool:
        return options.induced

    def numberings(self, graph: Graph, options: Options) -> list[Countable]:
        return []  # The 4-cycles and the 4-cliques have listed all that it needs.

    def plan(self, search: PatternSearch) -> Plan[dict[str, Any]]:
        graph = search.graph
        stars = sum(comb(degree, 3) * count for degree, count in graph.census.vertices_by_degree.items())
        if not graph.census.wedges:
            return {self.name: dict.fromkeys(PATTERNS, exact(0))}

        def steps() -> int:
            """What the other measures have counted already is not counted again."""
            cycles = 0 if search.has_run(quad_counts.cycles_and_walks) else quad_counts.cycle_steps(graph)
            if not graph.may_have_triangles:
                return cycles
            cliques = 0 if search.is_exact(FourCliques.name) else steps_for_cliques(search)
            return cycles + cliques + 2 * search.steps_to_count_triangles()

        found = yield from search.sampled_or_counted(_sample(search, stars), steps, lambda: _count(search, stars))
        return {self.name: dict(zip(PATTERNS, found, strict=True))}


def _count(search: PatternSearch, stars: int) -> list[Estimate]:
    """Takes off each count that is not induced the copies of it that the denser patterns hold."""
    graph, (cycles, walks) = search.graph, search.once(quad_counts.cycles_and_walks)
    triangles, diamonds, tailed = edge_counts.patterns_on_edges(graph) if graph.may_have_triangles else (0, 0, 0)
    if search.is_exact(FourCliques.name):
        cliques = int(search.found[FourCliques.name].value)
    else:
        cliques = quad_counts.cliques(graph, steps_for_cliques(search)) if diamonds else 0
    diamonds -= 6 * cliques
    cycles -= diamonds + 3 * cliques
    tailed -= 4 * diamonds + 12 * cliques
    paths = walks - 3 * triangles - 2 * tailed - 4 * cycles - 6 * diamonds - 12 * cliques
    counts = stars - tailed - 2 * diamonds - 4 * cliques, paths, tailed, cycles, diamonds, cliques
    return [exact(count, quad_counts.cycle_steps(graph)) for count in counts]


def _sample(search: PatternSearch, stars: int) -> Plan[list[Estimate]]:
    options, allowed = search.options, SLACK * search.options.relative_error

    def hits(name: str, of: UpwardEdges, check: Check, kind: int, error: Callable[[float], float]) -> Plan[Estimate]:
        if name not in ("path", "cycle") and not (search.graph.may_have_triangles and stars):
            return exact(0)
        count = search.hits(f"induced {name}", of, check, lambda seen: error(seen * count.unit), rarity=16, kind=kind)
        return (yield from count.run(options.delta))

    def error_of_linked(linked: float) -> float:
        return min(allowed * max(stars - linked, stars / 1000) / linked, 0.5) if linked else allowed

    linked, *others = yield from together(
        [
            hits("star", ThreePaths(), _PATH_CHECK, 0, error_of_linked),
            hits("path", ThreePaths(), _PATH_CHECK, 1, lambda _: allowed),
            hits("tailed_triangle", ThreePaths(), _PATH_CHECK, 2, lambda _: allowed),
            hits("cycle", CyclePaths(), _CYCLE_CHECK, 0, lambda _: allowed),
            hits("diamond", CyclePaths(), _CYCLE_CHECK, 1, lambda _: allowed),
        ]
    )
    while FourCliques.name not in search.found:
        yield []
    return [taken_from(stars, linked), *others, search.found[FourCliques.name]]


def _other_pairs(graph: Graph, paths: Drawn, at: Array, far: Array) -> Generator[Query, Any, Array]:
    """For the paths b-v-a-x at these positions, asks whether b-a, v-x and b-x are linked."""
    v, a, b, x = (corner[at] for corner in (*paths.corners, far))
    is_linked: Array = yield passes.linking(graph, np.concatenate([b, v, b]), np.concatenate([a, x, x]))
    return is_linked.reshape(3, -1)


def _cycles_by_chords(graph: Graph, paths: Drawn) -> HitFinder:
    """An induced cycle is one 4-cycle without a chord, and a diamond holds exactly one with one chord."""
    far, exists = yield passes.stepping(graph, paths.left, paths.details)
    at = np.flatnonzero(exists & graph.census.ranking.is_above(far, paths.center) & (far != paths.right))
    one_chord, other_chord, is_cycle = yield from _other_pairs(graph, paths, at, far)
    return [at[is_cycle & ~one_chord & ~other_chord], at[is_cycle & (one_chord != other_chord)]]


def _paths_by_chords(graph: Graph, paths: Drawn) -> HitFinder:
    """Finds the stars that have a link among their leaves, the induced paths, and the tailed triangles.

    A tailed triangle holds one such star, a diamond two and a clique four. So many of each one's 3-paths are chosen,
    by their shape and their keys, and every draw counts 0 or 1.
    """
    far, exists = yield passes.stepping(graph, paths.left, paths.details)
    at = np.flatnonzero(exists & (far != paths.center) & (far != paths.right))
    b_to_a, v_to_x, b_to_x = yield from _other_pairs(graph, paths, at, far)
    v, a, b, x = (corner[at] for corner in (*paths.corners, far))
    tailed = ~b_to_x & (b_to_a != v_to_x) & np.where(b_to_a, v < b, a < x)
    middle_is_apart = (np.maximum(v, a) < np.minimum(b, x)) | (np.minimum(v, a) > np.maximum(b, x))
    denser = b_to_a & v_to_x & (~b_to_x | middle_is_apart)
    return [at[tailed | denser], at[~(b_to_a | v_to_x | b_to_x)], at[tailed]]


_CYCLE_CHECK, _PATH_CHECK = Check(_cycles_by_chords, weight=2), Check(_paths_by_chords, weight=2)
