"""A row for every edge. The tasks of the exchange send each count back to its edge's address, in a further shuffle.

An edge belongs to the shard of its lower-ranked end, whose upward list is short even if the other end is a hub.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from wedgespark.engines.base import Message, Table
from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import Array, joined, narrowed, positions_by, ranges, slices, slices_by_weight
from wedgespark.kernels.arrow_batches import batches
from wedgespark.kernels.counting import exchange
from wedgespark.kernels.counting.counter import TriangleCounter
from wedgespark.kernels.counting.exchange import ColouredLists, EdgeCounts
from wedgespark.kernels.counting.grid import Grid
from wedgespark.kernels.counting.loops import Loops
from wedgespark.kernels.counting.receiving import Receiver
from wedgespark.kernels.ids import keys
from wedgespark.kernels.ids.form import IdForm
from wedgespark.kernels.ids.names import to_arrow, to_numpy
from wedgespark.kernels.shards.view import ShardView, Vertices
from wedgespark.measures.counting import shuffles

_ROWS_AT_ONCE = 1 << 18
_LISTS, _UPPER_ENDS, _COUNTS = range(3)  # They arrive in this order.


class HomeLists(NamedTuple):
    """Consecutive upward lists of a shard, sent to the task that makes its rows."""

    address: int
    owners: Vertices
    sizes: Array
    members: Array
    weights: Array | None


def edge_triangles(graph: Graph) -> Table:
    weight = {} if graph.provenance.weighting is None else {"weight": pa.float64()}
    schema = graph.ids.schema(["src", "dst"], triangles=pa.int64(), jaccard=pa.float64(), **weight)
    grid = shuffles.grid_of(graph)
    counts = shuffles.counted(graph, grid, exchange.Cargo(addresses=True), _count)
    everything = counts.union(shuffles.sent(graph, partial(_describe, grid=grid, shards=graph.shards), names=True))
    return shuffles.sent_home(graph, everything).table(partial(_rows, form=graph.ids, schema=schema), schema)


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
    for owners in (lower_ends[piece] for piece in slices_by_weight(sizes[lower_ends], exchange.MESSAGE_ENTRIES)):
        first, end = int(lists.offsets[owners[0]]), int(lists.offsets[owners[-1] + 1])
        members = view.shard.compact_neighbor_keys(lists.positions[first:end])
        weights = None if view.shard.weights is None else view.shard.weights[lists.positions[first:end]]
        home = HomeLists(first, view.vertices(owners).compact(), narrowed(sizes[owners]), members, weights)
        yield shuffles.message(index, home, _LISTS)
    upper_ends, their_shards = exchange.neighbor_ranges(view, sizes < view.shard.degrees, shards)
    for shard, at in positions_by(their_shards, shards):
        for piece in slices(len(at), exchange.MESSAGE_ENTRIES):
            yield shuffles.message(shard, view.vertices(upper_ends[at[piece]]).compact(), _UPPER_ENDS)


def triangles_on_edges(lists: Sequence[HomeLists], replies: Iterator[EdgeCounts]) -> Array:
    """Returns the triangle count of each of a shard's edges, by address."""
    counts = np.zeros(sum(len(part.members) for part in lists), np.int32)
    for reply in replies:
        counts[ranges(reply.addresses, reply.sizes)] += reply.counts.astype(np.int32)
    return counts


def _rows(messages: Iterator[Message], *, form: IdForm, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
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
            yield from _edge_rows(vertices, form, lower, upper, counts, weights, schema)


def _edge_rows(
    vertices: Vertices, form: IdForm, lower: Array, upper: Array, counts: Array, weights: Array, schema: pa.Schema
) -> Iterator[pa.RecordBatch]:
    import pyarrow.compute as pc

    columns = form.columns(vertices.ids)
    # The smaller id comes first. A two-mode graph's last column is the side, so there the left end does.
    is_text = not pa.types.is_integer(columns[-1].type)
    order = to_numpy(pc.rank(columns[-1]), np.uint64) if is_text else to_numpy(columns[-1], np.int64)
    for piece in slices(len(counts), _ROWS_AT_ONCE):
        one, other, triangles = lower[piece], upper[piece], counts[piece]
        is_turned = order.take(one) > order.take(other)
        ends = to_arrow(np.where(is_turned, other, one)), to_arrow(np.where(is_turned, one, other))
        either = vertices.degrees.take(one) + vertices.degrees.take(other) - triangles
        ids = [column.take(end) for end in ends for column in columns]
        yield from batches([*ids, triangles, triangles / either, *([weights[piece]] if len(weights) else [])], schema)
