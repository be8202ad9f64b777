"""Closing a batch of visitors against the resident edges, in NumPy. `compiled.py` does the same in plain loops.

NumPy cannot loop over the vertices v, so it takes them a tile at a time. A tile is a matrix with a row for each v and
a column for each of their upper neighbours, in which all the candidates for w are looked up at once.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wedgespark.kernels.arrays import Array, offsets_of, ranges, slices_by_weight, starts_run
from wedgespark.kernels.counting.layouts import Batch, ByDegrees, ByLinks, Edges, Sums
from wedgespark.kernels.directed import wedge_links
from wedgespark.kernels.tallies import degree_ratios, repeated

_WEDGES_AT_ONCE = 1 << 16
_TRIANGLES_AT_ONCE = 1 << 20
# These two keep a tile to a few megabytes.
_TILE_ROWS = 256
_TILE_EDGES = 8192


class Closed(NamedTuple):
    """Triangles, each as its three edges: two entries of the batch, and a resident edge."""

    to_v: Array
    to_w: Array
    v_to_w: Array

    def corners(self, batch: Batch) -> tuple[Array, Array, Array]:
        """The position of u among the batch's visitors, and the numbers of v and w."""
        visitors = batch.run_of.take(self.to_v) >> batch.partner_bit
        return visitors, batch.members.take(self.to_v), batch.members.take(self.to_w)

    def links(self, edges: Edges, batch: Batch) -> Array:
        return np.asarray(wedge_links(batch.links[self.to_v], batch.links[self.to_w]) | edges.links[self.v_to_w])


def add_triangles(edges: Edges, batch: Batch, sums: Sums) -> None:
    for closed in triangles(edges, batch):
        u, v, w = closed.corners(batch)
        _count(sums.counts.on_edges, closed.v_to_w)
        _count(sums.counts.at_visitors, u)
        if sums.by_degrees is not None:
            _add_by_degrees(sums.by_degrees, u, v, w)
        if sums.by_links is not None:
            _add_by_links(sums.by_links, closed.links(edges, batch), u, v, w)
        if sums.on_entries is not None:
            _count(sums.on_entries, np.append(closed.to_v, closed.to_w))


def _count(totals: Array, positions: Array, weights: Array | None = None) -> None:
    """Only the span of the positions is touched, which is often far shorter than the totals."""
    first = positions.min()
    counts = np.bincount(positions - first, weights)
    totals[first : first + len(counts)] += counts.astype(totals.dtype)


def _add_by_degrees(sums: ByDegrees, u: Array, v: Array, w: Array) -> None:
    sums.by_ratio[:] += degree_ratios([sums.visitor_degrees.take(u), sums.degrees.take(v), sums.degrees.take(w)])
    for classes, visitor_classes, repeats in zip(sums.classes, sums.visitor_classes, sums.repeats, strict=True):
        repeats += repeated([visitor_classes.take(u), classes.take(v), classes.take(w)], len(repeats))


def _add_by_links(sums: ByLinks, links: Array, u: Array, v: Array, w: Array) -> None:
    _count(sums.triangles, links)
    for measure in range(sums.weights.shape[2]):
        for corner, (totals, vertices) in enumerate(
            ((sums.at_visitors, u), (sums.at_vertices, v), (sums.at_vertices, w))
        ):
            _count(totals[:, measure], vertices, sums.weights[:, corner, measure].take(links))


def triangles(edges: Edges, batch: Batch) -> Iterator[Closed]:
    """The batch's triangles, in pieces of bounded size. Those of one visit come together, by ascending w."""
    waiting: list[Closed] = []
    size = 0
    for closed in _by_tiles(edges, batch):
        waiting.append(closed)
        size += len(closed.to_v)
        if size >= _TRIANGLES_AT_ONCE:
            yield Closed(*map(np.concatenate, zip(*waiting, strict=True)))
            waiting, size = [], 0
    if size:
        yield Closed(*map(np.concatenate, zip(*waiting, strict=True)))


def _candidates(batch: Batch) -> tuple[Array, Array]:
    """For each entry, where its candidates for w start among the entries, and how many they are."""
    in_order = batch.run_of.astype(np.int64) << 32 | batch.members
    starts = np.searchsorted(in_order, in_order ^ batch.partner_bit << 32, "right")
    return starts, batch.offsets[1:].take(batch.run_of ^ batch.partner_bit) - starts


def _by_tiles(edges: Edges, batch: Batch) -> Iterator[Closed]:
    starts, counts = _candidates(batch)
    visits, vertices = batch.visits, batch.members.take(batch.visits)
    useful = np.flatnonzero(
        (counts.take(visits) > 0) & (edges.offsets[1:].take(vertices) > edges.offsets.take(vertices))
    )
    visits, is_new = visits[useful].astype(np.int64), starts_run(vertices[useful])
    vertices, row_of, visit_offsets = (
        vertices[useful[is_new]],
        np.cumsum(is_new) - 1,
        np.flatnonzero(np.append(is_new, True)),
    )
    sizes = (edges.offsets[vertices + 1] - edges.offsets[vertices]).astype(np.int64)

    is_first_row = starts_run(offsets_of(sizes)[:-1] // _TILE_EDGES) | (sizes > _TILE_EDGES)
    is_first_row[::_TILE_ROWS] = True
    column_of, matrix = np.zeros(len(edges.offsets), np.int32), np.zeros(0, np.uint16)
    for first, end in pairwise(np.flatnonzero(np.append(is_first_row, True)).tolist()):
        tile_edges = ranges(edges.offsets[vertices[first:end]], sizes[first:end])
        # Column 0 stays empty, for every vertex that is no neighbour. A cell counts its edge from 1 within the tile.
        neighbors, width = edges.upper_ends.take(tile_edges), len(tile_edges) + 1
        column_of[neighbors] = np.arange(1, width)
        cells = np.repeat(np.arange(end - first) * width, sizes[first:end]) + column_of[neighbors]
        if len(matrix) < (end - first) * width or width > np.iinfo(matrix.dtype).max:
            matrix = np.zeros((end - first) * width, np.min_scalar_type(max(width, 1 << 15)))
        matrix[cells] = np.arange(1, width)

        in_tile = slice(visit_offsets[first], visit_offsets[end])
        tile_visits, row_starts = visits[in_tile], ((row_of[in_tile] - first) * width).astype(np.int32)
        tile_counts = counts.take(tile_visits)
        for piece in slices_by_weight(tile_counts, _WEDGES_AT_ONCE):
            to_w = ranges(starts.take(tile_visits[piece]), tile_counts[piece])
            asked = column_of.take(batch.members.take(to_w))
            asked += np.repeat(row_starts[piece], tile_counts[piece])
            found = matrix.take(asked)
            closed = np.flatnonzero(found != 0)
            to_v = np.repeat(tile_visits[piece], tile_counts[piece])
            yield Closed(to_v.take(closed), to_w.take(closed), tile_edges.take(found.take(closed) - 1))
        matrix[cells] = 0
        column_of[neighbors] = 0
