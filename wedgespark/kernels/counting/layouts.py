"""The arrays that the inner loops of triangle counting read and write. Numba takes these tuples as they are.

A task numbers its vertices in rank order, and a triangle is u < v < w. Positions and numbers are `uint32`, which
spares each compiled look-up the test for a negative index.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wedgespark.kernels.arrays import Array


class Edges(NamedTuple):
    """The resident edges v-w. Those of the vertex v lie from `offsets[v]` up to `offsets[v + 1]`."""

    offsets: Array
    upper_ends: Array


class VisitorRuns(NamedTuple):
    """The lists of some visitors as they arrive. Each has an ascending run for each of the task's colours."""

    offsets: Array
    members: Array
    runs_per_list: int


class Batch(NamedTuple):
    """The lists of some visitors u, end to end. An entry is one member of one list.

    An entry that names v is a visit to v. Its candidates for w are the entries of the same list that rank above v and
    have the task's other colour. The last four arrays have an item for each visit, and are grouped by v.
    """

    members: Array
    visited: Array  # These are the vertices v, ascending.
    visit_offsets: Array
    entries: Array
    visitors: Array  # This is the position of u among the batch's visitors.
    candidate_starts: Array
    candidate_ends: Array


class ByDegrees(NamedTuple):
    """What a summary needs of a triangle's three corners together. Classes have a row for each classification."""

    degrees: Array  # These are the bits of `float64`s, which give the logarithm of a ratio without a division.
    visitor_degrees: Array
    classes: Array
    visitor_classes: Array
    by_ratio: Array  # Bin i has the triangles with 2**i <= highest degree / lowest degree < 2**(i + 1).
    repeats: Array  # For each class, this counts the corners that are not their triangle's first in the class.


class Counts(NamedTuple):
    """What the loops count without listing a triangle. A part that is None is not wanted, and is not even compiled."""

    on_edges: Array  # These are the triangles on each resident edge v-w.
    at_visitors: Array
    on_entries: Array | None  # These are the triangles on the edges u-v and u-w.
    by_degrees: ByDegrees | None


class Closed(NamedTuple):
    """Some of a batch's triangles, grouped by the visit of u to v. Those of one visit come by ascending w."""

    visits: Array
    sizes: Array
    entries: Array  # For each triangle, this is the batch's entry for u-w.
    edges: Array  # For each triangle, this is the resident edge v-w.

    def corners(self, batch: Batch) -> tuple[Array, Array, Array]:
        """Gives each triangle's position of u among the batch's visitors, and its numbers of v and w."""
        u, v = batch.visitors[self.visits], batch.members[batch.entries[self.visits]]
        return np.repeat(u, self.sizes), np.repeat(v, self.sizes), batch.members.take(self.entries)

    def sides(self, batch: Batch, column: EdgeColumn) -> tuple[Array, Array, Array]:
        """Gives each triangle's values of u-v, u-w and v-w."""
        to_v = np.repeat(column.on_entries[batch.entries[self.visits]], self.sizes)
        return to_v, column.on_entries.take(self.entries), column.on_edges.take(self.edges)


class EdgeColumn(NamedTuple):
    """A value for each entry of a batch, and for each resident edge."""

    on_entries: Array
    on_edges: Array


class CornerSums(NamedTuple):
    """A row of integer sums for each of a batch's visitors, and for each of the task's own vertices."""

    at_visitors: Array
    at_vertices: Array
