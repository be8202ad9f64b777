"""Adding up a task's triangles without listing them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wedgespark.kernels.arrays import Array, slices_by_weight
from wedgespark.kernels.classes import Classes
from wedgespark.kernels.counting.layouts import ByDegrees, ByLinks, ByWeights, Counts, Sums
from wedgespark.kernels.counting.loops import Loops
from wedgespark.kernels.counting.receiving import Arrival, Receiver
from wedgespark.kernels.counting.weighing import Weighing
from wedgespark.kernels.directed import CORNER_WEIGHTS
from wedgespark.kernels.shards.view import Vertices
from wedgespark.kernels.tallies import RATIO_BINS
from wedgespark.support import thresholds


class Corners(NamedTuple):
    """Some vertices that are in triangles. The columns are the triangles, the CORNER_WEIGHTS and the `Weighing`'s."""

    vertices: Vertices
    counts: Array


class TriangleCounter:
    def __init__(
        self,
        receiver: Receiver,
        loops: Loops,
        *,
        classifications: Sequence[Classes] = (),
        by_links: bool = False,
        by_corners: bool = False,
        weighing: Weighing | None = None,
        on_entries: bool = False,
    ) -> None:
        """With any classifications, it also counts by the ratio of the corners' degrees."""
        self._receiver, self._loops, self._classifications = receiver, loops, classifications
        self._counts_links, self._counts_entries = by_links or by_corners, on_entries or weighing is not None
        self._weights = np.ascontiguousarray(CORNER_WEIGHTS if by_corners else CORNER_WEIGHTS[:, :, :0])
        self._degrees, self._classes = self._degrees_and_classes(receiver.vertices)
        self._by_direction = np.zeros((len(receiver.vertices), self._weights.shape[2]), np.int64)
        self._weighing, self._edge_roots = weighing, weighing.roots(receiver.edge_weights) if weighing else np.zeros(0)
        self._by_weight = np.zeros((len(receiver.vertices), weighing.columns if weighing else 0), np.int64)
        most_classes = max((classes.count for classes in classifications), default=0)
        self.on_edges = np.zeros(len(receiver.edges.upper_ends), np.int32)
        self.by_ratio = np.zeros(RATIO_BINS, np.int64)
        self.repeats = np.zeros((len(self._classes), most_classes), np.int64)
        self.by_links = np.zeros(len(CORNER_WEIGHTS), np.int64)

    def _degrees_and_classes(self, vertices: Vertices) -> tuple[Array, Array]:
        """Describes the vertices as `ByDegrees` wants them."""
        by_way = np.zeros((len(self._classifications), len(vertices)), np.uint32)
        for row, classes in zip(by_way, self._classifications if len(vertices) else (), strict=False):
            row[:] = classes.of(vertices.degrees, vertices.groups)
        return vertices.degrees[: by_way.size].astype(np.float64).view(np.int64), by_way

    def batches(self) -> Iterator[tuple[Arrival, Sums]]:
        """Counts each batch of visitors, and gives it with its sums."""
        for arrival in self._receiver.arrivals(self._loops):
            sums = self._empty_sums(arrival)
            self._loops.add_triangles(self._receiver.edges, arrival.batch, sums)
            yield arrival, sums

    def _empty_sums(self, arrival: Arrival) -> Sums:
        visitors, by_degrees, by_links, by_weights = arrival.owners, None, None, None
        if self._classifications:
            degrees, classes = self._degrees_and_classes(visitors)
            by_degrees = ByDegrees(self._degrees, degrees, self._classes, classes, self.by_ratio, self.repeats)
        if self._counts_links:
            at_visitors = np.zeros((len(visitors), self._weights.shape[2]), np.int64)
            by_links = ByLinks(self.by_links, self._weights, self._by_direction, at_visitors)
        if (weighing := self._weighing) is not None:
            roots = self._edge_roots, weighing.roots(arrival.runs.weights), np.zeros(len(self._by_weight))
            sums = self._by_weight, np.zeros((len(visitors), weighing.columns), np.int64)
            by_weights = ByWeights(*roots, *sums, weighing.mean_digits, weighing.sign_types > 0)
        on_entries = np.zeros(len(arrival.batch.members), np.int32) if self._counts_entries else None
        return Sums(
            Counts(self.on_edges, np.zeros(len(visitors), np.int64)), by_degrees, by_links, by_weights, on_entries
        )

    def corners(self) -> Iterator[Corners]:
        """Counts everything. No vertex is twice in one piece, but its counts from several pieces must be added."""
        for arrival, sums in self.batches():
            further = [part.at_visitors for part in (sums.by_links, sums.by_weights) if part is not None]
            if self._weighing is not None and sums.on_entries is not None:
                ends = (further[-1], arrival.owner_of_entries()), (self._by_weight, arrival.batch.members)
                self._weighing.add_closed(arrival.runs.weights, sums.on_entries, *ends)
            yield _in_triangles(arrival.owners, sums.counts.at_visitors, *further)
        if self._weighing is not None:
            edges = self._receiver.edges
            lower_ends = np.repeat(np.arange(len(self._by_weight), dtype=np.uint32), np.diff(edges.offsets))
            ends = (self._by_weight, lower_ends), (self._by_weight, edges.upper_ends)
            self._weighing.add_closed(self._receiver.edge_weights, self.on_edges, *ends)
        yield _in_triangles(self._receiver.vertices, self._at_vertices(), self._by_direction, self._by_weight)

    def _at_vertices(self) -> Array:
        """A triangle on the edge v-w is one at v and one at w. No task has 2**53 of them, so floats add exactly."""
        edges = self._receiver.edges
        sizes = np.diff(edges.offsets)
        totals = np.zeros(len(sizes))
        for piece in slices_by_weight(sizes, thresholds.current.bulk_items):
            held = slice(edges.offsets[piece.start], edges.offsets[piece.stop])
            for ends in (np.repeat(np.arange(piece.start, piece.stop), sizes[piece]), edges.upper_ends[held]):
                totals += np.bincount(ends, self.on_edges[held], len(totals))
        return totals.astype(np.int64)


def _in_triangles(vertices: Vertices, triangles: Array, *further: Array) -> Corners:
    involved = np.flatnonzero(triangles)
    return Corners(vertices.take(involved), np.column_stack([one[involved] for one in (triangles, *further)]))
