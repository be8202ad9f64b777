"""Sums for every vertex. Their parts come from many tasks, and meet in a task for the vertex's shard."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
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
    LARGEST_WEIGHT,
    TRIANGLES,
    OverNeighbors,
    OverSides,
    OverTriangles,
    Own,
    Scales,
    Sum,
    VertexSummer,
    sent_to_neighbors,
)
from wedgespark.kernels.exact_sums import Digits
from wedgespark.kernels.ids import keys
from wedgespark.kernels.ids.places import PlaceForm, Places
from wedgespark.kernels.shards.view import ShardView, Vertices
from wedgespark.measures.counting import quad_counts, shuffles, slice_weights
from wedgespark.measures.counting.enumeration import REPLY, Enumeration, Want
from wedgespark.reading.values.ids import as_arrow
from wedgespark.support import thresholds


class _Home(NamedTuple):
    """Some of a shard's vertices and their `Own` sums, sent to the task that adds up the others."""

    vertices: Vertices
    sums: Mapping[str, Array]


@dataclass(frozen=True)
class Totals:
    """Some vertices, with all their sums."""

    places: Places
    degrees: Array
    sums: Mapping[str, Array]
    scales: Scales

    @classmethod
    def without_edges(cls, places: Places, scales: Scales) -> Totals:
        assert places.ids is not None
        return cls(places, np.zeros(len(as_arrow(places.ids)), np.int64), {}, scales)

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
    form: PlaceForm
    shards: int

    @classmethod
    def of(cls, graph: Graph, sums: Sequence[Sum], values: Sequence[Digits] = ()) -> VertexCounting:
        weights = graph.census.weights
        digits = Digits.between(weights.smallest, weights.largest)
        if graph.slices and weights.largest:  # No slice may change another's digits. Cube roots need the alignment.
            digits = Digits.exact(weights.last_bit, weights.largest, aligned=3)
        return cls(list(dict.fromkeys(sums)), Scales(digits, tuple(values)), graph.places, graph.shards)

    def want(self) -> Want:
        columns = frozenset(wanted.edge_column for wanted in self.sums if isinstance(wanted, OverTriangles | OverSides))
        summer = partial(VertexSummer, sums=self.sums, scales=self.scales, shards=self.shards)
        return Want(summer, Cargo(columns), self.shards, self._describe)

    def flow(self, graph: Graph) -> Flow:
        """Brings each shard's vertices and the parts of their sums to one task, where `totals` reads them."""
        shuffles.advise_numba_for_a_table(graph)
        has_cycles = FOUR_CYCLES in self.sums and graph.census.wedges
        others = [quad_counts.cycles_at_vertices(graph, REPLY)] if has_cycles else []
        others += [slice_weights.largest(graph, REPLY)] if LARGEST_WEIGHT in self.sums and graph.slices else []
        return Enumeration(graph, [self.want()]).gathered(*others)

    def _describe(self, index: int, view: ShardView, _: Grid) -> Iterator[Message]:
        count = len(view.shard.degrees)
        own = {wanted.name: wanted.of(view).reshape(count, -1) for wanted in self.sums if isinstance(wanted, Own)}
        for piece in slices(count, thresholds.current.message_items):
            vertices = replace(view.vertices(np.arange(piece.start, piece.stop)), values=None).compact()
            yield shuffles.message(index, _Home(vertices, {name: sums[piece] for name, sums in own.items()}))
        terms = {
            wanted.name: wanted.terms(view, self.scales) for wanted in self.sums if isinstance(wanted, OverNeighbors)
        }
        for home, reply in sent_to_neighbors(view.shard, terms, self.shards) if terms else ():
            yield shuffles.message(home, reply, REPLY)

    def totals(self, received: Iterator[Any]) -> Iterator[Totals]:
        """Adds up what one task got, and yields its shard's vertices if there are any."""
        parts, replies = shuffles.leading(_Home, received)
        if not parts:
            return
        vertices = Vertices.concatenate([part.vertices for part in parts])
        sums = {name: np.concatenate([part.sums[name] for part in parts]) for name in parts[0].sums}
        numbers, of_slices = keys.KeyNumbers(vertices.keys), []
        for reply in replies:
            if isinstance(reply, slice_weights.Largest):
                of_slices.append(reply)
                continue
            rows = numbers.of(reply.keys)
            for name, part in reply.sums.items():
                if name not in sums:
                    sums[name] = np.zeros((len(vertices), part.shape[1]), np.int64)
                sums[name][rows] += part.astype(np.int64)
        for piece in slices(len(vertices), thresholds.current.piece_items):  # The formulas make many arrays.
            own = vertices.take(np.arange(piece.start, piece.stop))
            places, own_sums = self.form.unpacked(own.ids), {name: rows[piece] for name, rows in sums.items()}
            if of_slices:
                own_sums[LARGEST_WEIGHT.name] = slice_weights.of_places(places, of_slices)[:, None]
            yield Totals(places, own.degrees.astype(np.int64), own_sums, self.scales)
