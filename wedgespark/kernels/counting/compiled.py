"""The inner loops of exact counting, for Numba. Only `loops.py` imports this, and only if Numba is there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wedgespark.kernels.arrays import Array
from wedgespark.kernels.counting.cliques import BitRows
from wedgespark.kernels.counting.cycles import FanBlock
from wedgespark.kernels.counting.layouts import Batch, ByDegrees, ByLinks, Counts, Edges, Sums
from wedgespark.kernels.jit import compiled, inlined

_ONE = np.uint32(1)
_NO_EDGE = np.iinfo(np.uint32).max


class _Scratch(NamedTuple):
    edge_to: Array  # For each vertex w, this is the last resident edge v-w that was marked.
    passed: Array  # For each run, this is its first entry above the current v.
    closers: Array  # These are the entries that close the current visit.


def add_triangles(edges: Edges, batch: Batch, sums: Sums) -> None:
    longest_run = int(np.diff(batch.offsets).max(initial=0))
    edge_to = np.full(len(edges.offsets), _NO_EDGE, np.uint32)
    _add_triangles(edges, batch, _Scratch(edge_to, batch.offsets.copy(), np.empty(longest_run + 1, np.uint32)), *sums)


@compiled
def _add_triangles(
    edges: Edges,
    batch: Batch,
    scratch: _Scratch,
    counts: Counts,
    by_degrees: ByDegrees | None,
    by_links: ByLinks | None,
    on_entries: Array | None,
) -> None:
    """For each vertex v, mark its edges v-w. Then for each visitor u that lists v, find the marked w that u lists."""
    for at in range(len(batch.visited)):
        v = batch.visited[at]
        first_edge, end_edge = edges.offsets[v], edges.offsets[v + _ONE]
        if first_edge == end_edge:
            continue
        for edge in range(first_edge, end_edge):
            scratch.edge_to[edges.upper_ends[edge]] = edge
        for visit in range(batch.visit_offsets[at], batch.visit_offsets[at + 1]):
            to_v = batch.visits[visit]
            found = _find_closers(batch, scratch, to_v, v, first_edge, end_edge)
            if not found:
                continue
            u = np.uint32(batch.run_of[to_v] >> batch.partner_bit)
            counts.at_visitors[u] += found
            for closer in range(found):
                counts.on_edges[scratch.edge_to[batch.members[scratch.closers[closer]]]] += 1
            if by_degrees is not None:
                _add_by_degrees(by_degrees, batch, scratch, found, u, v)
            if by_links is not None:
                _add_by_links(by_links, edges, batch, scratch, found, to_v, u)
            if on_entries is not None:
                on_entries[to_v] += found
                for closer in range(found):
                    on_entries[scratch.closers[closer]] += 1


@inlined
def _find_closers(batch: Batch, scratch: _Scratch, to_v: int, v: int, first_edge: int, end_edge: int) -> np.uint64:
    """Puts the entries that close a visit in `closers`, and returns their number."""
    run = np.uint32(batch.run_of[to_v] ^ batch.partner_bit)
    start, end = np.uint64(scratch.passed[run]), np.uint64(batch.offsets[run + _ONE])
    while start < end and batch.members[start] <= v:
        start += _ONE
    scratch.passed[run] = start
    found = np.uint64(0)
    for to_w in range(start, end):
        # The processor could not guess a branch here. An earlier v's mark lies outside the range, so none is cleared.
        scratch.closers[found] = to_w
        found += np.uint64(scratch.edge_to[batch.members[to_w]] - first_edge < end_edge - first_edge)
    return found


@inlined
def _add_by_degrees(sums: ByDegrees, batch: Batch, scratch: _Scratch, found: int, u: int, v: int) -> None:
    low, high = min(sums.visitor_degrees[u], sums.degrees[v]), max(sums.visitor_degrees[u], sums.degrees[v])
    for closer in range(found):
        degree = sums.degrees[batch.members[scratch.closers[closer]]]
        # The difference of two floats' bits starts with the logarithm of their ratio.
        spread = np.float64(max(high, degree)).view(np.uint64) - np.float64(min(low, degree)).view(np.uint64)
        sums.by_ratio[spread >> np.uint64(52)] += 1
    for way in range(len(sums.classes)):
        of_u, of_v, like_u, like_v = sums.visitor_classes[way, u], sums.classes[way, v], 0, 0
        for closer in range(found):
            of_w = sums.classes[way, batch.members[scratch.closers[closer]]]
            like_u += of_w == of_u
            like_v += of_w == of_v
        sums.repeats[way, of_u] += like_u
        sums.repeats[way, of_v] += np.int64(found) if of_u == of_v else like_v


@inlined
def _add_by_links(sums: ByLinks, edges: Edges, batch: Batch, scratch: _Scratch, found: int, to_v: int, u: int) -> None:
    for closer in range(found):
        to_w = scratch.closers[closer]
        v, w = batch.members[to_v], batch.members[to_w]
        links = batch.links[to_v] << 4 | batch.links[to_w] << 2 | edges.links[scratch.edge_to[w]]
        sums.triangles[links] += 1
        for measure in range(sums.weights.shape[2]):
            sums.at_visitors[u, measure] += sums.weights[links, 0, measure]
            sums.at_vertices[v, measure] += sums.weights[links, 1, measure]
            sums.at_vertices[w, measure] += sums.weights[links, 2, measure]


def count_cycles(block: FanBlock) -> Array:
    found = np.zeros(len(block.xs), np.int64)
    _count_cycles(block, np.zeros(block.vertices, np.int32), found)
    return found


@compiled
def _count_cycles(block: FanBlock, wedges_to: Array, found: Array) -> None:
    """For each x, a wedge to a v above it makes a cycle with each earlier wedge to that v."""
    for at in range(len(block.xs)):
        x, cycles = block.xs[at], 0
        for is_counting in (True, False):  # The second walk clears the counts.
            for place in range(block.x_offsets[at], block.x_offsets[at + 1]):
                fan = block.fans[place]
                first, entry = np.uint64(block.v_offsets[fan]), np.uint64(block.v_offsets[fan + _ONE])
                while entry > first and block.vs[entry - _ONE] > x:
                    entry -= _ONE
                    v = block.vs[entry]
                    cycles += wedges_to[v] * is_counting
                    wedges_to[v] = (wedges_to[v] + 1) * is_counting
        found[at] = cycles


def count_cliques(rows: BitRows) -> int:
    return int(_count_cliques(rows, np.zeros(rows.words, np.uint64)))


@compiled
def _count_cliques(rows: BitRows, words: Array) -> int:
    """Set a bit for each link v-w. Then each bit that the rows of v and w share is a fourth corner."""
    for at in range(len(rows.addresses)):
        v = rows.addresses[at]
        for link in range(rows.offsets[at], rows.offsets[at + 1]):
            w = v + rows.steps[link]
            words[rows.origins[v] + (w >> 6)] |= np.uint64(1) << np.uint64(w & 63)
    cliques = 0
    for at in range(len(rows.addresses)):
        v = rows.addresses[at]
        for link in range(rows.offsets[at], rows.offsets[at + 1]):
            w = v + rows.steps[link]
            for word in range(max(rows.first_words[v], rows.first_words[w]), min(rows.end_words[v], rows.end_words[w])):
                cliques += _bits_in(words[rows.origins[v] + word] & words[rows.origins[w] + word])
    return cliques


@inlined
def _bits_in(word: np.uint64) -> int:
    """The compiler knows this loop, and makes one instruction of it."""
    bits = 0
    while word:
        word &= word - np.uint64(1)
        bits += 1
    return bits
