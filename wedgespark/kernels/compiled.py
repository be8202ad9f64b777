"""The inner loops of exact counting, for Numba. Only `loops.py` imports this, and only if Numba is there.

Each loop has one signature, so it is compiled once in a process. Nothing is cached on disk: this file may lie in a zip
or on a read-only disk. Positions are unsigned, which spares every look-up the test for a negative index.
"""

from __future__ import annotations

import gc
import threading
from collections.abc import Callable

import numba
import numpy as np

from wedgespark.kernels.arrays import Array, offsets_of, runs
from wedgespark.kernels.closing import Batch, LocalLists, Sums
from wedgespark.kernels.cycles import Block
from wedgespark.kernels.directed import CORNER_WEIGHTS

_ONE = np.uint32(1)
_COMPILING = threading.Lock()


class _Compiled:
    def __init__(self, function: Callable[..., None]) -> None:
        # The loops allocate nothing, and without reference counting they compile in half the time.
        self.loop = numba.njit(nogil=True, error_model="numpy", _nrt=False)(function)

    def __call__(self, *arrays: Array) -> None:
        with _COMPILING:
            if not self.loop.signatures and gc.isenabled():
                gc.disable()  # the collector would take a quarter of the compiler's time
                try:
                    self.loop.compile(tuple(map(numba.typeof, arrays)))
                finally:
                    gc.enable()
        self.loop(*arrays)


def unsigned(values: Array) -> Array:
    return np.require(values.view(np.uint32) if values.itemsize == 4 else values, np.uint32, ["C", "W"])


def add_up(residents: LocalLists, batch: Batch, degrees: Array, classes: Array, sums: Sums) -> None:
    rows, visits = runs(batch.rows)
    _count_triangles(
        *map(
            unsigned, (residents.owners[rows], residents.offsets[rows], residents.offsets[rows + 1], residents.members)
        ),
        residents.links,
        *map(
            unsigned,
            (
                offsets_of(visits),
                batch.middles,
                batch.owners[batch.middles],
                batch.ends[batch.middles],
                batch.visitors.members,
            ),
        ),
        batch.visitors.links,
        degrees.astype(np.float64).view(np.int64),
        classes,
        CORNER_WEIGHTS,
        np.zeros(len(degrees) + 1, np.uint8),
        np.zeros(len(degrees) + 1, np.int32),
        np.empty(int(np.diff(batch.visitors.offsets).max(initial=0)) + 1, np.uint32),
        *sums,
    )


@_Compiled
def _count_triangles(
    residents: Array,
    own_starts: Array,
    own_ends: Array,
    own_members: Array,
    own_links: Array,
    visit_offsets: Array,
    middles: Array,
    owners: Array,
    ends: Array,
    members: Array,
    links: Array,
    magnitudes: Array,
    classes: Array,
    weights: Array,
    link_to: Array,
    shared_with: Array,
    hits: Array,
    per_vertex: Array,
    by_links: Array,
    by_degree_ratio: Array,
    repeats: Array,
    weighted: Array,
    on_residents: Array,
    on_visitors: Array,
) -> None:
    """For each resident v: mark its upward neighbours, then walk what follows v on each visitor's list."""
    for row in range(len(residents)):
        v = residents[row]
        for entry in range(own_starts[row], own_ends[row]):
            link_to[own_members[entry]] = own_links[entry]

        for visit in range(visit_offsets[row], visit_offsets[row + 1]):
            middle, u, found = middles[visit], owners[visit], np.uint64(0)
            for last in range(middle + _ONE, ends[visit]):  # no branch: the processor could not guess it
                hits[found] = last
                found += np.uint64(link_to[members[last]] != 0)
            if not found:
                continue
            per_vertex[u] += found
            per_vertex[v] += found

            low, high = min(magnitudes[u], magnitudes[v]), max(magnitudes[u], magnitudes[v])
            for kind in range(len(classes)):  # once for the degree bins, and again for groups
                of_u, of_v, like_u, like_v = classes[kind, u], classes[kind, v], 0, 0
                for hit in range(found):
                    w = members[hits[hit]]
                    like_u += classes[kind, w] == of_u
                    like_v += classes[kind, w] == of_v
                    if kind == 0:
                        shared_with[w] += 1
                        # The difference of two floats' bits starts with the logarithm of their ratio.
                        by_degree_ratio[np.uint64(max(high, magnitudes[w]) - min(low, magnitudes[w])) >> 52] += 1
                repeats[kind, of_u] += like_u
                repeats[kind, of_v] += np.int64(found) if of_u == of_v else like_v
            if not len(classes):
                for hit in range(found):
                    shared_with[members[hits[hit]]] += 1
            if len(on_visitors):
                on_visitors[middle] += found
                for hit in range(found):
                    on_visitors[hits[hit]] += 1
            if len(by_links):
                for hit in range(found):
                    w = members[hits[hit]]
                    all_links = links[middle] << 4 | links[hits[hit]] << 2 | link_to[w]
                    by_links[all_links] += 1
                    for measure in range(len(weighted)):
                        weighted[measure, u] += weights[all_links, 0, measure]
                        weighted[measure, v] += weights[all_links, 1, measure]
                        weighted[measure, w] += weights[all_links, 2, measure]

        for entry in range(own_starts[row], own_ends[row]):
            w = own_members[entry]
            per_vertex[w] += shared_with[w]
            if len(on_residents):
                on_residents[entry] += shared_with[w]
            link_to[w] = shared_with[w] = 0


def count_cycles(block: Block) -> Array:
    found = np.zeros(len(block.xs), np.int64)
    _count_cycles(*map(unsigned, block[:-1]), np.zeros(block.vertices, np.int32), found)
    return found


@_Compiled
def _count_cycles(
    xs: Array, x_offsets: Array, lists: Array, v_offsets: Array, vs: Array, wedges_to: Array, found: Array
) -> None:
    """For each x: a wedge to a v above it makes a cycle with each earlier wedge to that v."""
    for at in range(len(xs)):
        x, cycles = xs[at], 0
        for is_counting in (True, False):  # the second walk clears the counts
            for fan in range(x_offsets[at], x_offsets[at + 1]):
                first, entry = np.uint64(v_offsets[lists[fan]]), np.uint64(v_offsets[lists[fan] + _ONE])
                while entry > first and vs[entry - _ONE] > x:
                    entry -= _ONE
                    v = vs[entry]
                    cycles += wedges_to[v] * is_counting
                    wedges_to[v] = (wedges_to[v] + 1) * is_counting
        found[at] = cycles
