"""The arrays that the inner loops of triangle counting read and write. Numba takes these tuples as they are.

A task numbers its vertices in rank order, and a triangle is u < v < w. Positions and numbers are `uint32`, which
spares each compiled look-up the test for a negative index.
"""

from __future__ import annotations

from typing import NamedTuple

from wedgespark.kernels.arrays import Array


class Edges(NamedTuple):
    """The resident edges v-w. Those of the vertex v lie from `offsets[v]` up to `offsets[v + 1]`."""

    offsets: Array
    upper_ends: Array
    links: Array


class VisitorRuns(NamedTuple):
    """The lists of some visitors as they arrive. Each has an ascending run for each of the task's colours."""

    offsets: Array
    members: Array
    links: Array
    runs_per_list: int


class Batch(NamedTuple):
    """The lists of some visitors u, end to end. An entry is one member of one list.

    An entry that names v is a visit to v. Its candidates for w are the entries of the same list that rank above v and
    have the task's other colour. The last four arrays have an item for each visit, and are grouped by v.
    """

    members: Array
    links: Array
    visited: Array  # These are the vertices v, ascending.
    visit_offsets: Array
    entries: Array
    visitors: Array  # This is the position of u among the batch's visitors.
    candidate_starts: Array
    candidate_ends: Array


class Counts(NamedTuple):
    """The triangles on each resident edge v-w, and at each visitor u of the batch."""

    on_edges: Array
    at_visitors: Array


class ByDegrees(NamedTuple):
    """What a summary needs of a triangle's three corners together. Classes have a row for each classification."""

    degrees: Array  # These are the bits of `float64`s, which give the logarithm of a ratio without a division.
    visitor_degrees: Array
    classes: Array
    visitor_classes: Array
    by_ratio: Array  # Bin i has the triangles with 2**i <= highest degree / lowest degree < 2**(i + 1).
    repeats: Array  # For each class, this counts the corners that are not their triangle's first in the class.


class ByLinks(NamedTuple):
    """What directions add. The links of u-v, u-w and v-w make one number, with two bits each."""

    triangles: Array  # This is indexed by that number.
    weights: Array  # These are the CORNER_WEIGHTS that are wanted, perhaps none. The next two have a column for each.
    at_vertices: Array
    at_visitors: Array


class ByWeights(NamedTuple):
    """What weights add. The roots are the signed cube roots of `Weighing.roots`, and the sums have its columns."""

    edge_roots: Array
    entry_roots: Array
    root_to: Array  # The compiled loop keeps here, for each vertex w, the root of the edge from the current v.
    at_vertices: Array
    at_visitors: Array
    mean_digits: int
    counts_signs: bool


class Sums(NamedTuple):
    """Everything that a loop adds to. A part that is None is not wanted, and is not even compiled."""

    counts: Counts
    by_degrees: ByDegrees | None
    by_links: ByLinks | None
    by_weights: ByWeights | None
    on_entries: Array | None  # These are the triangles on the edges u-v and u-w.
