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


class Batch(NamedTuple):
    """The runs of some visitors u. An entry is one member of one run, and each run ascends.

    An entry that names v is a visit to v. The candidates for w are the higher members of the same list's other run,
    which is number `run ^ partner_bit`. A task with one colour has one run for each list, and its bit is 0.
    """

    offsets: Array
    members: Array
    links: Array
    run_of: Array  # This has the run of each entry.
    partner_bit: int
    visited: Array  # These are the vertices v, ascending.
    visit_offsets: Array
    visits: Array  # These are all the entries, grouped by v.


class Counts(NamedTuple):
    """The triangles on each resident edge v-w, and at each visitor u of the batch."""

    on_edges: Array
    at_visitors: Array


class ByDegrees(NamedTuple):
    """What a summary needs of a triangle's three corners together. Classes have a row for each classification."""

    degrees: Array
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


class Sums(NamedTuple):
    """Everything that a loop adds to. A part that is None is not wanted, and is not even compiled."""

    counts: Counts
    by_degrees: ByDegrees | None
    by_links: ByLinks | None
    on_entries: Array | None  # These are the triangles on the edges u-v and u-w.
