"""Counts for every edge. The tasks of the exchange send each one back to its edge's address, in a further shuffle.

An edge belongs to the shard of its lower-ranked end, whose upward list is short even if the other end is a hub.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from wedgespark.engines.base import Flow, Message
from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import (
    Array,
    exact_sum,
    joined,
    narrowed,
    order_by_prefix,
    pair_count,
    positions_by,
    ranges,
    slices,
    slices_by_weight,
    starts_run,
)
from wedgespark.kernels.counting import exchange
from wedgespark.kernels.counting.counter import TriangleCounter
from wedgespark.kernels.counting.exchange import ColouredLists, EdgeCounts
from wedgespark.kernels.counting.grid import Grid
from wedgespark.kernels.counting.loops import Loops
from wedgespark.kernels.counting.receiving import Receiver
from wedgespark.kernels.ids import keys
from wedgespark.kernels.shards.view import ShardView, Vertices
from wedgespark.measures.counting import shuffles
from wedgespark.support import thresholds

_LISTS, _UPPER_ENDS, _COUNTS = range(3)  # They arrive in this order.


class HomeLists(NamedTuple):
    """Consecutive upward lists of a shard, sent to the task that adds up its counts."""

    address: int
    owners: Vertices
    sizes: Array
    members: Array
    weights: Array | None


class CountedEdges(NamedTuple):
    """Edges with their triangles. Their ends are positions among the vertices. Without weights, `weights` is empty."""

    vertices: Vertices
    lower: Array
    upper: Array
    triangles: Array
    weights: Array

    def take(self, positions: Array) -> CountedEdges:
        """Packs some of the edges for a message, with only their own vertices and no weights."""
        ends = np.concatenate([self.lower[positions], self.upper[positions]])
        order = order_by_prefix(ends.astype(np.uint32))
        is_new, places = starts_run(ends[order]), np.empty(len(ends), np.int32)
        places[order] = np.cumsum(is_new, dtype=np.int32) - 1
        lower, upper = np.split(narrowed(places), 2)
        vertices = self.vertices.take(ends[order[is_new]]).compact()
        return CountedEdges(vertices, lower, upper, narrowed(self.triangles[positions]), self.weights[:0])


def flow(graph: Graph, *, names: bool) -> Flow:
    """Brings each shard's edges and their counts to one task, where `by_shard` reads them."""
    grid = shuffles.grid_of(graph)
    counts = shuffles.counted(graph, grid, exchange.Cargo(addresses=True), _count)
    described = shuffles.sent(graph, partial(_describe, grid=grid, shards=graph.shards), names=names)
    return shuffles.sent_home(graph, counts.union(described))


def patterns_on_edges(graph: Graph) -> tuple[int, int, int]:
    """Counts the triangles, the pairs of them that share an edge, and the ways to give one of them a tail."""

    def add_up(messages: Iterator[Message]) -> Iterator[Message]:
        for vertices, lower, upper, triangles, _ in by_shard(messages):
            tails = vertices.degrees[lower].astype(np.int64) + vertices.degrees[upper] - 4
            sums = triangles.astype(np.int64), pair_count(triangles), triangles * tails
            yield Message(0, "sums", list(map(exact_sum, sums)))

    with graph.engine.stage("count the triangles on edges"):
        corners, diamonds, tails = map(
            sum, zip(*(one.data for one in flow(graph, names=False).map(add_up).collect()), strict=True)
        )
    return corners // 3, diamonds, tails // 2  # Each corner of a triangle lies on two of its edges.


def _count(receiver: Receiver, loops: Loops) -> Iterator[Message]:
    counter = TriangleCounter(receiver, loops, on_entries=True)
    for arrival, sums in counter.batches():
        assert sums.on_entries is not None
        yield from (shuffles.message(home, reply, _COUNTS) for home, reply in arrival.runs.replies(sums.on_entries))
    yield from (shuffles.message(home, reply, _COUNTS) for home, reply in receiver.resident_replies(counter.on_edges))


def _describe(index: int, view: ShardView, *, grid: Grid, shards: int) -> Iterator[Message]:
    """A shard sends itself its lists. It describes to other shards only the upper ends of edges."""
    lists = ColouredLists.of(view, grid)
    sizes = np.diff(lists.offsets)
    lower_ends = np.flatnonzero(sizes)
    for owners in (
        lower_ends[piece] for piece in slices_by_weight(sizes[lower_ends], thresholds.current.message_items)
    ):
        first, end = int(lists.offsets[owners[0]]), int(lists.offsets[owners[-1] + 1])
        members = view.shard.compact_neighbor_keys(lists.positions[first:end])
        weights = None if view.shard.weights is None else view.shard.weights[lists.positions[first:end]]
        home = HomeLists(first, view.vertices(owners).compact(), narrowed(sizes[owners]), members, weights)
        yield shuffles.message(index, home, _LISTS)
    upper_ends, their_shards = exchange.neighbor_ranges(view, sizes < view.shard.degrees, shards)
    for shard, at in positions_by(their_shards, shards):
        for piece in slices(len(at), thresholds.current.message_items):
            yield shuffles.message(shard, view.vertices(upper_ends[at[piece]]).compact(), _UPPER_ENDS)


def triangles_on_edges(lists: Sequence[HomeLists], replies: Iterator[EdgeCounts]) -> Array:
    """Returns the triangle count of each of a shard's edges, by address."""
    counts = np.zeros(sum(len(part.members) for part in lists), np.int32)
    for reply in replies:
        counts[ranges(reply.addresses, reply.sizes)] += reply.counts.astype(np.int32)
    return counts


def by_shard(messages: Iterator[Message]) -> Iterator[CountedEdges]:
    for received in shuffles.by_task(messages):
        lists, received = shuffles.leading(HomeLists, received)
        upper_ends, replies = shuffles.leading(Vertices, received)
        counts = triangles_on_edges(lists, replies)
        if lists:
            lists.sort(key=attrgetter("address"))
            numbers = keys.KeyNumbers(np.concatenate([keys.expand(part.keys) for part in upper_ends]))
            upper = np.concatenate([numbers.of(part.members) for part in lists])
            assert upper.max() < len(numbers), "an edge's upper end was not described"
            sizes = np.concatenate([part.sizes for part in lists], dtype=np.int64)
            lower = np.repeat(np.arange(len(numbers), len(numbers) + len(sizes), dtype=np.int32), sizes)
            vertices = Vertices.concatenate([*upper_ends, *(part.owners for part in lists)])
            weights = joined([part.weights for part in lists if part.weights is not None], np.float64)
            del lists, upper_ends
            yield CountedEdges(vertices, lower, upper, counts, weights)
