"""Sums for every vertex. Their parts come from many tasks, and meet in a task for the vertex's shard."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from wedgespark.engines.base import Flow, Message
from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import Array, slices
from wedgespark.kernels.counting.exchange import Cargo
from wedgespark.kernels.counting.grid import Grid
from wedgespark.kernels.counting.vertex_sums import (
    FOUR_CYCLES,
    TRIANGLES,
    OverSides,
    OverTriangles,
    Own,
    Scales,
    Sum,
    VertexSummer,
)
from wedgespark.kernels.exact_sums import Digits
from wedgespark.kernels.ids import keys
from wedgespark.kernels.ids.names import Names
from wedgespark.kernels.shards.view import ShardView, Vertices
from wedgespark.measures.counting import quad_counts, shuffles
from wedgespark.measures.counting.enumeration import REPLY, Enumeration, Want
from wedgespark.support import thresholds


class _Home(NamedTuple):
    """Some of a shard's vertices and their `Own` sums, sent to the task that adds up the others."""

    vertices: Vertices
    sums: Mapping[str, Array]


@dataclass(frozen=True)
class Totals:
    """Some vertices, with all their sums."""

    ids: Array | Names
    degrees: Array
    sums: Mapping[str, Array]
    scales: Scales

    def __getitem__(self, wanted: Sum) -> Any:
        """Returns the sum with a row for each of its columns. One that nothing was added to is 0."""
        if wanted.name not in self.sums:
            return np.zeros((wanted.width(self.scales), len(self.degrees)), np.int64)
        return self.sums[wanted.name].T

    @property
    def triangles(self) -> Array:
        return np.asarray(self[TRIANGLES][0])


@dataclass(frozen=True)
class VertexCounting:
    sums: Sequence[Sum]
    scales: Scales

    @classmethod
    def of(cls, graph: Graph, sums: Sequence[Sum]) -> VertexCounting:
        weights = graph.census.weights
        return cls(list(dict.fromkeys(sums)), Scales(Digits.between(weights.smallest, weights.largest)))

    def want(self, graph: Graph) -> Want:
        columns = frozenset(wanted.edge_column for wanted in self.sums if isinstance(wanted, OverTriangles | OverSides))
        summer = partial(VertexSummer, sums=self.sums, scales=self.scales, shards=graph.shards)
        return Want(summer, Cargo(columns), graph.shards, self._describe)

    def flow(self, graph: Graph) -> Flow:
        """Brings each shard's vertices and the parts of their sums to one task, where `totals` reads them."""
        has_cycles = FOUR_CYCLES in self.sums and graph.census.wedges
        others = [quad_counts.cycles_at_vertices(graph, REPLY)] if has_cycles else []
        return Enumeration(graph, [self.want(graph)]).gathered(*others, names=True)

    def _describe(self, index: int, view: ShardView, _: Grid) -> Iterator[Message]:
        count = len(view.shard.degrees)
        own = {wanted.name: wanted.of(view).reshape(count, -1) for wanted in self.sums if isinstance(wanted, Own)}
        for piece in slices(count, thresholds.current.message_items):
            vertices = view.vertices(np.arange(piece.start, piece.stop)).compact()
            yield shuffles.message(index, _Home(vertices, {name: sums[piece] for name, sums in own.items()}))

    def totals(self, received: Iterator[Any]) -> Iterator[Totals]:
        """Adds up what one task got, and yields its shard's vertices if there are any."""
        parts, replies = shuffles.leading(_Home, received)
        if not parts:
            return
        vertices = Vertices.concatenate([part.vertices for part in parts])
        sums = {name: np.concatenate([part.sums[name] for part in parts]) for name in parts[0].sums}
        numbers = keys.KeyNumbers(vertices.keys)
        for reply in replies:
            rows = numbers.of(reply.keys)
            for name, part in reply.sums.items():
                if name not in sums:
                    sums[name] = np.zeros((len(vertices), part.shape[1]), np.int64)
                sums[name][rows] += part.astype(np.int64)
        yield Totals(vertices.ids, vertices.degrees.astype(np.int64), sums, self.scales)
