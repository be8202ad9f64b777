"""The inner loops of exact counting, for Numba. Only `loops.py` imports this, and only if Numba is there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wedgespark.kernels.arrays import Array, offsets_of
from wedgespark.kernels.counting.cliques import BitRows
from wedgespark.kernels.counting.cycles import FanBlock
from wedgespark.kernels.counting.layouts import Batch, ByDegrees, ByLinks, ByWeights, Counts, Edges, Sums, VisitorRuns
from wedgespark.kernels.counting.peeling import Adjacency
from wedgespark.kernels.exact_sums import DIGIT_BITS
from wedgespark.kernels.jit import compiled, inlined

_ONE = np.uint32(1)
_DIGIT_BASE = float(1 << DIGIT_BITS)
_NO_VISIT = np.uint64(0xFFFFFFFF)


class _Scratch(NamedTuple):
    link_to: Array  # For each vertex w, this is the link from the current v to it, or 0.
    shared: Array  # For each vertex w, this counts the visitors that list both v and w.
    closers: Array  # These are the entries that close the current visit.


def batch_of(visitors: VisitorRuns, has_edges: Array) -> Batch:
    starts, per_vertex = np.empty(len(visitors.members), np.uint32), np.zeros(len(has_edges), np.uint32)
    _find_candidates(visitors, has_edges, starts, per_vertex)
    visited = np.flatnonzero(per_vertex != 0)
    offsets = offsets_of(per_vertex[visited]).astype(np.uint32)
    per_vertex[visited] = offsets[:-1]
    visits = np.empty((offsets[-1], 4), np.uint32)  # A visit's four numbers lie together, and cost one cache miss.
    _place_visits(visitors, starts, per_vertex, visits)
    return Batch(visitors.members, visitors.links, visited.astype(np.uint32), offsets, *np.ascontiguousarray(visits.T))


@compiled
def _find_candidates(visitors: VisitorRuns, has_edges: Array, starts: Array, per_vertex: Array) -> None:
    """Notes where each entry's candidates start, if it is worth a visit, and counts the visits to each v."""
    for run in range(len(visitors.offsets) - 1):
        other_run = run ^ (visitors.runs_per_list - 1)
        start, end = np.uint64(visitors.offsets[other_run]), np.uint64(visitors.offsets[other_run + 1])
        for entry in range(np.uint64(visitors.offsets[run]), np.uint64(visitors.offsets[run + 1])):
            v = visitors.members[entry]
            while start < end and visitors.members[start] <= v:
                start += _ONE
            is_visit = start < end and has_edges[v]
            starts[entry] = start if is_visit else _NO_VISIT
            per_vertex[v] += is_visit


@compiled
def _place_visits(visitors: VisitorRuns, starts: Array, next_place: Array, visits: Array) -> None:
    for run in range(len(visitors.offsets) - 1):
        u, end = run // visitors.runs_per_list, visitors.offsets[(run ^ (visitors.runs_per_list - 1)) + 1]
        for entry in range(np.uint64(visitors.offsets[run]), np.uint64(visitors.offsets[run + 1])):
            if starts[entry] != _NO_VISIT:
                at = next_place[visitors.members[entry]]
                next_place[visitors.members[entry]] = at + _ONE
                visits[at, 0], visits[at, 1], visits[at, 2], visits[at, 3] = entry, u, starts[entry], end


def add_triangles(edges: Edges, batch: Batch, sums: Sums) -> None:
    vertices, most_candidates = len(edges.offsets), (batch.candidate_ends - batch.candidate_starts).max(initial=0)
    closers = np.empty(int(most_candidates) + 1, np.uint32)
    _add_triangles(edges, batch, _Scratch(np.zeros(vertices, np.uint8), np.zeros(vertices, np.int32), closers), *sums)


@compiled
def _add_triangles(
    edges: Edges,
    batch: Batch,
    scratch: _Scratch,
    counts: Counts,
    by_degrees: ByDegrees | None,
    by_links: ByLinks | None,
    by_weights: ByWeights | None,
    on_entries: Array | None,
) -> None:
    """Marks the upper neighbours of each vertex v. Each visitor u that lists v and a marked w makes a triangle."""
    for at in range(len(batch.visited)):
        v = batch.visited[at]
        for edge in range(edges.offsets[v], edges.offsets[v + _ONE]):
            scratch.link_to[edges.upper_ends[edge]] = edges.links[edge]
            if by_weights is not None:
                by_weights.root_to[edges.upper_ends[edge]] = by_weights.edge_roots[edge]

        for visit in range(batch.visit_offsets[at], batch.visit_offsets[at + 1]):
            u, found = batch.visitors[visit], np.uint64(0)
            for entry in range(batch.candidate_starts[visit], batch.candidate_ends[visit]):
                # The processor could not guess a branch here, so every candidate is written and only a hit is kept.
                scratch.closers[found] = entry
                found += np.uint64(scratch.link_to[batch.members[entry]] != 0)
            if not found:
                continue
            counts.at_visitors[u] += found
            if by_degrees is None:
                for closer in range(found):
                    scratch.shared[batch.members[scratch.closers[closer]]] += 1
            if by_degrees is not None:
                _add_by_degrees(by_degrees, batch, scratch, found, u, v)
            if by_links is not None:
                _add_by_links(by_links, batch, scratch, found, visit, v)
            if by_weights is not None:
                _add_by_weights(by_weights, batch, scratch, found, visit, v)
            if on_entries is not None:
                on_entries[batch.entries[visit]] += found
                for closer in range(found):
                    on_entries[scratch.closers[closer]] += 1

        for edge in range(edges.offsets[v], edges.offsets[v + _ONE]):
            w = edges.upper_ends[edge]
            counts.on_edges[edge] += scratch.shared[w]
            scratch.link_to[w] = scratch.shared[w] = 0


@inlined
def _add_by_degrees(sums: ByDegrees, batch: Batch, scratch: _Scratch, found: int, u: int, v: int) -> None:
    """It also counts `shared`, since a loop of its own for that would add a tenth to the time."""
    low, high = min(sums.visitor_degrees[u], sums.degrees[v]), max(sums.visitor_degrees[u], sums.degrees[v])
    for way in range(len(sums.classes)):
        of_u, of_v, like_u, like_v = sums.visitor_classes[way, u], sums.classes[way, v], 0, 0
        for closer in range(found):
            w = batch.members[scratch.closers[closer]]
            like_u += sums.classes[way, w] == of_u
            like_v += sums.classes[way, w] == of_v
            if way == 0:
                scratch.shared[w] += 1
                # The difference of two floats' bits starts with the logarithm of their ratio.
                sums.by_ratio[np.uint64(max(high, sums.degrees[w]) - min(low, sums.degrees[w])) >> 52] += 1
        sums.repeats[way, of_u] += like_u
        sums.repeats[way, of_v] += np.int64(found) if of_u == of_v else like_v


@inlined
def _add_by_links(sums: ByLinks, batch: Batch, scratch: _Scratch, found: int, visit: int, v: int) -> None:
    u, link_to_v = batch.visitors[visit], batch.links[batch.entries[visit]]
    for closer in range(found):
        entry = scratch.closers[closer]
        w = batch.members[entry]
        links = link_to_v << 4 | batch.links[entry] << 2 | scratch.link_to[w]
        sums.triangles[links] += 1
        for measure in range(sums.weights.shape[2]):
            sums.at_visitors[u, measure] += sums.weights[links, 0, measure]
            sums.at_vertices[v, measure] += sums.weights[links, 1, measure]
            sums.at_vertices[w, measure] += sums.weights[links, 2, measure]


@inlined
def _add_by_weights(sums: ByWeights, batch: Batch, scratch: _Scratch, found: int, visit: int, v: int) -> None:
    u, to_v = batch.visitors[visit], sums.entry_roots[batch.entries[visit]]
    for closer in range(found):
        w, to_w = batch.members[scratch.closers[closer]], sums.entry_roots[scratch.closers[closer]]
        rest = abs(to_v * to_w * sums.root_to[w])
        if sums.counts_signs and rest:
            column = sums.mean_digits + (to_v < 0) + (to_w < 0) + (sums.root_to[w] < 0)
            _add_at_corners(sums, u, v, w, np.uint64(column), np.int64(1))
        for place in range(np.uint64(sums.mean_digits)):
            digit = np.int64(rest * _DIGIT_BASE)
            rest = rest * _DIGIT_BASE - digit
            _add_at_corners(sums, u, v, w, place, digit)


@inlined
def _add_at_corners(sums: ByWeights, u: int, v: int, w: int, column: int, amount: np.int64) -> None:
    sums.at_visitors[u, column] += amount
    sums.at_vertices[v, column] += amount
    sums.at_vertices[w, column] += amount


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


def cycles_at_corners(block: FanBlock) -> tuple[Array, Array]:
    at_ends, at_fans = np.zeros(block.vertices, np.int64), np.zeros(len(block.v_offsets) - 1, np.int64)
    _add_at_cycle_corners(
        block, np.zeros(block.vertices, np.int32), np.empty(block.vertices + 1, np.uint32), at_ends, at_fans
    )
    return at_ends, at_fans


@compiled
def _add_at_cycle_corners(block: FanBlock, wedges_to: Array, reached: Array, at_ends: Array, at_fans: Array) -> None:
    """Any two of the c wedges from x to v make a cycle. So x and v are on c(c - 1)/2, and each middle is on c - 1."""
    for at in range(len(block.xs)):
        x, count = block.xs[at], np.uint64(0)
        for is_counting in (True, False):
            for place in range(block.x_offsets[at], block.x_offsets[at + 1]):
                fan, cycles = block.fans[place], 0
                first, entry = np.uint64(block.v_offsets[fan]), np.uint64(block.v_offsets[fan + _ONE])
                while entry > first and block.vs[entry - _ONE] > x:
                    entry -= _ONE
                    v = block.vs[entry]
                    if is_counting:
                        reached[count] = v
                        count += np.uint64(wedges_to[v] == 0)
                        wedges_to[v] += 1
                    else:
                        cycles += wedges_to[v] - 1
                if cycles:
                    at_fans[fan] += cycles
        for v in reached[:count]:
            cycles = np.int64(wedges_to[v]) * (wedges_to[v] - 1) >> 1
            at_ends[x] += cycles
            at_ends[v] += cycles
            wedges_to[v] = 0


def peel(graph: Adjacency, supports: Array, needed: int) -> None:
    queue, doomed = np.empty(len(supports), np.int32), np.flatnonzero(supports < needed)
    queue[: len(doomed)] = doomed
    _peel(graph, supports, needed, queue, len(doomed), np.zeros(len(supports), bool))


@compiled
def _peel(graph: Adjacency, supports: Array, needed: int, queue: Array, end: int, is_gone: Array) -> None:
    """Removes one edge at a time. Each of its triangles is lost to two other edges, which may join the queue."""
    done = 0
    while done < end:
        edge, done = queue[done], done + 1
        is_gone[edge] = True
        one, other = graph.ends[0, edge], graph.ends[1, edge]
        entry, low, last = graph.offsets[one], graph.offsets[other], graph.offsets[other + 1] - 1
        while supports[edge] > 0 and entry < graph.offsets[one + 1]:
            third, second_edge, entry = graph.neighbors[entry], graph.edges[entry], entry + 1
            if is_gone[second_edge]:
                continue
            size = last - low + 1
            while size > 1:
                low += (size >> 1) * (graph.neighbors[low + (size >> 1)] <= third)
                size -= size >> 1
            if graph.neighbors[low] == third and not is_gone[graph.edges[low]]:
                supports[edge] -= 1
                for loser in (second_edge, graph.edges[low]):
                    supports[loser] -= 1
                    if supports[loser] == needed - 1:
                        queue[end], end = loser, end + 1


def count_cliques(rows: BitRows) -> int:
    return int(_count_cliques(rows, np.zeros(rows.words, np.uint64)))


@compiled
def _count_cliques(rows: BitRows, words: Array) -> int:
    """Sets a bit for each link v-w. Then each bit that the rows of v and w share is a fourth corner."""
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
