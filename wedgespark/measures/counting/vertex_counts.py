"""Counts for every vertex. The tasks of the exchange send theirs to each corner's shard, in a further shuffle."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from wedgespark.engines.base import Flow, Message
from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import Array, narrowed, positions_by, slices
from wedgespark.kernels.counting import exchange, loops
from wedgespark.kernels.counting.counter import TriangleCounter
from wedgespark.kernels.counting.receiving import Receiver
from wedgespark.kernels.counting.weighing import Weighing
from wedgespark.kernels.directed import CORNER_WEIGHTS, MUTUAL
from wedgespark.kernels.exact_sums import digits_needed, exact_total, from_digits
from wedgespark.kernels.ids import keys
from wedgespark.kernels.sampling.weight_strata import SIGN_TYPES
from wedgespark.kernels.shards.view import ShardView, Vertices
from wedgespark.measures.counting import quad_counts, shuffles
from wedgespark.support import thresholds


class HomeVertices(NamedTuple):
    """Some of a shard's vertices, sent to the task that adds up their counts. An array that is not wanted is empty."""

    vertices: Vertices
    mutual_degrees: Array
    strengths: Array


class VertexCounts(NamedTuple):
    keys: Array
    counts: Array  # These have the columns of `counter.Corners`.


class CycleCounts(NamedTuple):
    keys: Array
    counts: Array


class VertexTotals(NamedTuple):
    """All that was counted for the vertices of one shard."""

    home: HomeVertices
    triangles: Array
    by_direction: Array  # It has a column for each of the CORNER_WEIGHTS, if they were wanted.
    by_weight: Array  # It has the columns of the `Weighing`, if there is one.
    cycles: Array

    def barrat(self, weighing: Weighing) -> tuple[Array, Array]:
        """Returns the weight of each vertex's closed wedges, and its share in that of all its wedges."""
        closed = from_digits(weighing.split(self.by_weight)[2]) * weighing.largest
        possible = self.home.strengths * (np.maximum(self.home.vertices.degrees, 1) - 1)
        return closed, np.minimum(closed / np.where(possible > 0, possible, 1), 1)


@dataclass(frozen=True)
class VertexCounting:
    directed: bool = False
    weighing: Weighing | None = None
    cycles: bool = False

    def flow(self, graph: Graph, *, names: bool) -> Flow:
        """Brings each shard's vertices and all their counts to one task, where `totals` reads them."""
        cargo, shards = exchange.Cargo(links=self.directed, weights=self.weighing is not None), graph.shards
        messages = shuffles.sent(graph, self._describe, names=names)
        if graph.may_have_triangles:
            grid = shuffles.grid_of(graph, weighted=cargo.weights)
            messages = shuffles.counted(graph, grid, cargo, partial(self._count, shards=shards)).union(messages)
        if self.cycles and graph.census.wedges:
            messages = quad_counts.cycles_at_vertices(graph, partial(_sent_home, CycleCounts, shards)).union(messages)
        return shuffles.sent_home(graph, messages)

    def _describe(self, index: int, view: ShardView) -> Iterator[Message]:
        mutual_degrees = view.lists(link=MUTUAL).sizes if self.directed else np.zeros(0)
        strengths = np.zeros(0) if self.weighing is None else view.shard.strengths
        for piece in slices(len(view.shard.degrees), thresholds.current.message_items):
            vertices = view.vertices(np.arange(piece.start, piece.stop)).compact()
            yield shuffles.message(index, HomeVertices(vertices, mutual_degrees[piece], strengths[piece]))

    def _count(self, receiver: Receiver, own_loops: loops.Loops, *, shards: int) -> Iterator[Message]:
        counter = TriangleCounter(receiver, own_loops, by_corners=self.directed, weighing=self.weighing)
        for vertices, counts in counter.corners():
            yield from _sent_home(VertexCounts, shards, vertices.keys, counts)

    def totals(self, messages: Iterator[Message]) -> Iterator[VertexTotals]:
        first_of_weights = 1 + CORNER_WEIGHTS.shape[2] * self.directed
        for received in shuffles.by_task(messages):
            parts, replies = shuffles.leading(HomeVertices, received)
            if not parts:
                continue
            vertices, *arrays = zip(*parts, strict=True)
            home = HomeVertices(Vertices.concatenate(vertices), *map(np.concatenate, arrays))
            numbers, columns = keys.KeyNumbers(home.vertices.keys), self.weighing.columns if self.weighing else 0
            sums = np.zeros((len(numbers), first_of_weights + columns), np.int64)
            cycles = np.zeros(len(numbers) * self.cycles, np.int64)
            for reply in replies:
                target = cycles if isinstance(reply, CycleCounts) else sums
                target[numbers.of(reply.keys)] += reply.counts.astype(np.int64)
            yield VertexTotals(home, sums[:, 0], sums[:, 1:first_of_weights], sums[:, first_of_weights:], cycles)


def _sent_home(
    kind: Callable[[Array, Array], Any], shards: int, vertex_keys: Array, counts: Array
) -> Iterator[Message]:
    for home, at in positions_by(keys.shards_of_keys(vertex_keys, shards), shards):
        for sent in (at[piece] for piece in slices(len(at), thresholds.current.message_items)):
            yield shuffles.message(home, kind(keys.compact(vertex_keys[sent]), narrowed(counts[sent])), 1)


def weighing_of(graph: Graph, *, with_means: bool) -> Weighing | None:
    if (weighting := graph.provenance.weighting) is None:
        return None
    weights = graph.census.weights
    digits = digits_needed(weights.smallest / weights.largest) if weights.largest else 1
    return Weighing(weights.largest or 1.0, digits * with_means, len(SIGN_TYPES) * weighting.signed, digits)


class WeightedTotals(NamedTuple):
    clustering: Fraction  # This is the sum of Barrat's clustering over the vertices.
    closed_weight: Fraction
    by_signs: list[int]


def weighted_totals(graph: Graph) -> WeightedTotals:
    weighing, steps = weighing_of(graph, with_means=False), shuffles.wedges_to_check(graph)
    counting = VertexCounting(weighing=weighing)

    def add_up(messages: Iterator[Message]) -> Iterator[Message]:
        assert weighing is not None
        for totals in counting.totals(messages):
            closed, clustering = map(exact_total, totals.barrat(weighing))
            corners = weighing.split(totals.by_weight)[1].sum(axis=0).tolist()
            own_loops = loops.loops(shuffles.is_worth_compiling(steps)).name
            yield shuffles.message(0, shuffles.TaskResult([clustering, closed, *corners], own_loops))

    results = shuffles.collected(graph, "weigh the triangles", counting.flow(graph, names=False).map(add_up), steps)
    clustering, closed, *corners = map(sum, zip(*results, strict=True))
    return WeightedTotals(Fraction(clustering), Fraction(closed), [count // 3 for count in corners])
