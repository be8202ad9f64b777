"""Exact counts of the 4-cycles and the 3-paths, in shuffles whose receivers stream what they get."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import groupby
from operator import attrgetter

import numpy as np

from wedgespark.engines.base import Flow, Message
from wedgespark.graph import sizing
from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import exact_sum, starts_run
from wedgespark.kernels.counting import cycles, loops
from wedgespark.kernels.counting.cycles import CycleGrid, Degrees, Fans, PathEnds
from wedgespark.kernels.counting.vertex_sums import FOUR_CYCLES, sent_home
from wedgespark.kernels.ids import keys
from wedgespark.kernels.sampling.quad_strata import CycleSteps
from wedgespark.kernels.shards.ranking import Ranking
from wedgespark.kernels.shards.view import ShardView
from wedgespark.measures import passes
from wedgespark.measures.counting import shuffles
from wedgespark.measures.counting.shuffles import TaskResult, message

_DEGREES, _PATH_ENDS, _FIRST_BLOCK = range(3)  # They arrive in this order.


def cycle_steps(graph: Graph) -> int:
    passes.count_strata(graph, [CycleSteps()])
    return int(graph.counts[CycleSteps()].sum())


def cycles_and_walks(graph: Graph) -> tuple[int, int]:
    """Counts the 4-cycles, and the walks along three distinct edges. A walk is a 3-path, or goes round a triangle."""
    steps, grid = cycle_steps(graph), _grid_of(graph)
    sent = shuffles.sent(graph, partial(_send_fans, grid=grid)).shuffle(grid.tasks, ordered=True)
    count = partial(_count_cycles, ranking=graph.census.ranking, compiles=shuffles.is_worth_compiling(steps))
    results = shuffles.collected(graph, "enumerate 4-cycles", sent.map(count), steps)
    return sum(found for _, (found, _) in results), sum(walks for _, (_, walks) in results)


def _grid_of(graph: Graph) -> CycleGrid:
    return CycleGrid.sized(graph.census.edges, sizing.usable_cores(graph.census.edges, graph.engine))


def cycles_at_vertices(graph: Graph, order: int) -> Flow:
    """Makes messages of that order for the shards, with parts of their vertices' numbers of 4-cycles."""
    shards = graph.shards
    grid, ranking, compiles = _grid_of(graph), graph.census.ranking, shuffles.is_worth_compiling(cycle_steps(graph))

    def send(index: int, view: ShardView) -> Iterator[Message]:
        return (message(task, fans, fans.block) for task, fans in cycles.fans(view, grid, names_middles=True))

    def count(messages: Iterator[Message]) -> Iterator[Message]:
        for _, received in shuffles.by_task(messages):
            for parts in (list(alike) for _, alike in groupby(received, key=attrgetter("block"))):
                block, ends = cycles.block_of(parts, ranking)
                at_ends, at_fans = loops.loops(compiles).cycles_at_corners(block)
                corners = np.concatenate([ends, *(keys.expand(part.middles) for part in parts)])
                counts = np.append(at_ends, at_fans)
                by_corner = np.flatnonzero(counts)[np.argsort(corners[counts > 0])]
                if len(starts := np.flatnonzero(starts_run(corners[by_corner]))):
                    sums = {FOUR_CYCLES.name: np.add.reduceat(counts[by_corner], starts)[:, None]}
                    replies = sent_home(corners[by_corner[starts]], sums, shards)
                    yield from (message(home, reply, order) for home, reply in replies)

    return shuffles.sent(graph, send).shuffle(grid.tasks, ordered=True).map(count)


def _send_fans(index: int, view: ShardView, *, grid: CycleGrid) -> Iterator[Message]:
    yield from (message(task, degrees, _DEGREES) for task, degrees in cycles.degrees(view, grid.tasks))
    yield from (message(task, ends, _PATH_ENDS) for task, ends in cycles.path_ends(view, grid.tasks))
    yield from (
        message(task, fans, _FIRST_BLOCK + fans.block) for task, fans in cycles.fans(view, grid, names_middles=False)
    )


def _count_cycles(messages: Iterator[Message], *, ranking: Ranking, compiles: bool) -> Iterator[Message]:
    own_loops = loops.loops(compiles)
    for _, received in shuffles.by_task(messages):
        degrees, received = shuffles.leading(Degrees, received)
        walks, found = cycles.WalkCounter(degrees), 0
        for block, alike in groupby(received, key=lambda part: part.block if isinstance(part, Fans) else PathEnds):
            if block is PathEnds:
                walks.add(alike)
            else:
                found += exact_sum(own_loops.count_cycles(cycles.block_of(list(alike), ranking)[0]))
        yield message(0, TaskResult((found, walks.total()), own_loops.name))
